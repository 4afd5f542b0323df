"""The kernels that `native.call` can run."""

from seisdenoise.lowrank.kernels import gains, irls, lanczos, prediction

KERNELS = (lanczos.decompose, lanczos.rebuild, irls.robust_factorise, prediction.predict, gains.shrink)
