"""What the user's parameters and the wavelet's length make of the method's windows."""

from dataclasses import dataclass

from seisdenoise.numerics.local_fourier import MIRROR_TRACES, Frame, space_frame, time_frame
from seisdenoise.numerics.lowrank.embedding import Shape
from seisdenoise.numerics.noise_floor import NOISE_SAMPLES, NOISE_TRACES

# The resolution in time of the search for erratic noise, in samples at the nominal wavelet.
OUTLIER_BLOCK = 6
MOST_WINDOW_TRACES = 96


def axis_count(shape: tuple[int, ...]) -> int:
    return max(sum(n > 2 for n in shape), 1)


@dataclass(frozen=True)
class Controls:
    """`stretch` and `widening` scale all windows in time and along each spatial axis."""

    stretch: float
    widening: tuple[float, ...]
    strength: float = 1.0
    erratic: bool = True

    def outlier_block(self, samples: int) -> int:
        return min(max(round(OUTLIER_BLOCK * self.stretch), 2), samples)

    def frame(
        self, shape: Shape, traces: float, samples: int, overhang: bool = True, mirror: int = MIRROR_TRACES
    ) -> Frame:
        """For data of this shape, with windows of a nominal size."""
        *lengths, length = shape
        sizes = [2 * round(min(max(traces * factor, 4), MOST_WINDOW_TRACES) / 2) for factor in self.widening]
        space = tuple(space_frame(n, size, overhang, mirror) for n, size in zip(lengths, sizes, strict=True))
        return Frame(space, time_frame(length, 4 * round(min(max(samples * self.stretch, 8), 2 * length) / 4)))

    def noise_frame(self, shape: Shape) -> Frame:
        return self.frame(shape, NOISE_TRACES[axis_count(shape[:-1])], NOISE_SAMPLES, overhang=False)
