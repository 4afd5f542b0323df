"""The kernels that `call_kernel` can run."""

from seisdenoise.native.kernels import irls, lanczos, prediction, shrinkage

KERNELS = (lanczos.decompose, lanczos.rebuild, irls.robust_factorise, prediction.predict, shrinkage.shrink)
