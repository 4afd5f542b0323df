import numpy as np
import pytest

from seisdenoise.numerics.local_fourier import space_frame, space_windows, time_frame
from tests.support import by_kernels, close


@pytest.mark.parametrize("shape", [(1,), (2, 9), (37,), (5, 20), (6, 3, 7)])
def test_the_transform_is_inverted_exactly(shape):
    data = np.random.default_rng(0).normal(size=(*shape, 77)).astype("f4")
    time = time_frame(77, 24)
    spectra = time.forward(data)
    total = np.zeros_like(spectra)
    for window in space_windows([space_frame(n, 8) for n in shape]):
        window.add(window.forward(spectra), total)
    assert close(time.inverse(total), data)


@pytest.mark.parametrize(("length", "size"), [(77, 24), (5, 8), (600, 12), (200, 72)])
def test_the_windows_share_out_the_energy_of_a_trace(length, size):
    traces, time = np.random.default_rng(0).normal(size=(3, length)).astype("f4"), time_frame(length, size)
    assert close(time.hop * time.powers(traces).sum(axis=1), (traces**2).sum(axis=1))
    assert close(by_kernels(time.powers, traces), time.powers(traces))
