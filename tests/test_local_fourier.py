import numpy as np
import pytest

from seisdenoise.local_fourier import space_frame, space_windows, time_frame
from tests.support import close


@pytest.mark.parametrize("shape", [(1,), (2, 9), (37,), (5, 20), (6, 3, 7)])
def test_the_transform_is_inverted_exactly(shape):
    data = np.random.default_rng(0).normal(size=(*shape, 77)).astype("f4")
    time = time_frame(77, 24)
    spectra = time.forward(data)
    total = np.zeros_like(spectra)
    for window in space_windows([space_frame(n, 8) for n in shape]):
        window.add(window.forward(spectra), total)
    assert close(time.inverse(total), data)
