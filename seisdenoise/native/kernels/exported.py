"""The kernels that `call_kernel` can run."""

from seisdenoise.native.kernels import covariance, dips, fourier, irls, lanczos, noise_level, prediction, shrinkage

KERNELS = (
    lanczos.decompose,
    lanczos.rebuild,
    irls.robust_factorise,
    prediction.predict,
    fourier.to_spectra,
    fourier.subtract_spectra,
    fourier.window_powers,
    noise_level.refine_level,
    dips.keep_dips,
    shrinkage.shrink_windows,
    covariance.solve_covariance,
)
