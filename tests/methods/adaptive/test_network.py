import numpy as np
import pytest

from seisdenoise.methods.adaptive.cascade import trained_passes
from seisdenoise.methods.adaptive.network import Cells, noise_in
from seisdenoise.native.simd import LANES
from tests.support import close, gaussian


@pytest.mark.parametrize(("shape", "used"), [((16,), 11), ((6, 4), LANES), ((4, 1, 4), 2)])
@pytest.mark.parametrize("coloured", [False, True])
def test_gain_kernel_matches_its_twin(shape, used, coloured):
    rng, size = np.random.default_rng(7), (np.prod(shape), 6, -(-used // LANES) * LANES)
    pilot, floor = gaussian(rng, *size) ** 3, rng.uniform(0.5, 2, size[1:]).astype("f4")
    precision = floor * rng.random(size, "f4") if coloured else floor[None]
    cells = Cells(pilot + gaussian(rng, *size), pilot, precision, rng.random(size[2], "f4") / 4, floor)
    network = trained_passes(1, coloured)[1].network
    fast, exact = (noise_in(cells._replace(data=cells.data.copy()), shape, used, network, s) for s in ("fast", "exact"))
    assert close(fast[..., :used], exact[..., :used], 1e-4)
