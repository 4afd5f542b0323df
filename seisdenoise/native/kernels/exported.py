"""The kernels that `call_kernel` can run."""

from seisdenoise.native.kernels import covariance, irls, lanczos, prediction, shrinkage

KERNELS = (
    lanczos.decompose,
    lanczos.rebuild,
    irls.robust_factorise,
    prediction.predict,
    shrinkage.shrink,
    covariance.solve_covariance,
)
