"""Stretches of noise alone: the one before the first arrivals, or the one that the user names."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from seisdenoise.methods.adaptive.noise_model.onsets import PLAIN, rise_in, windows_before_onset
from seisdenoise.methods.adaptive.noise_model.zone_contrast import Contrast
from seisdenoise.numerics.compiled_fourier import powers_in
from seisdenoise.numerics.local_fourier import Frame, SpaceWindow, space_frame, space_windows, time_frame
from seisdenoise.numerics.lowrank.embedding import Shape

# By the number of spatial axes. Wider windows see fainter arrivals, and lose more of the zone above steep first breaks.
WINDOW_TRACES = {1: 24, 2: 10, 3: 6, 4: 4}
MOST_SAMPLES = 2048
# Fewer time windows than this say too little, and may be a lull between reflections.
LEAST_WINDOWS = 5
# Arrivals that are missed in some places are faint, and so are found late in the others. First breaks are not faint,
# but leave no zone near the source.
LEAST_SHARE_OF_PLACES, LEAST_SHARE_AT_FIRST_BREAKS = 0.75, 0.4
# With under this share of its power above its white floor, noise is white.
LEAST_COLOURED_SHARE = 0.05
# If none of the first so many places shows a colour, the rest are not searched. Fewer are faster, and miss more.
TRIAL_PLACES = 6
# First breaks are this many times as loud as what comes before, which then cannot be reflections.
FIRST_BREAK = 30.0
# A ridge this high, where the arrivals come later, may be weak reflections under the noise.
DOUBTFUL_RIDGE = 1.6
# The user's word stands unless the rise inside the window is this plain, in this share of the places.
PLAIN_IN_WINDOW, MOST_SHARE_WITH_ARRIVALS = 4 * PLAIN, 0.25
# Nor is a window believed whose ridges scatter this much in time, as those of reflections do.
SCATTER_IN_WINDOW = 0.7


class QuietZone(NamedTuple):
    ends: np.ndarray  # the number of samples of noise alone at the start of each trace
    is_doubtful: bool  # weak reflections may lie under its noise


def _frame(shape: Shape, axes: int, most_size: int = 32) -> Frame:
    *space, samples = shape
    size = 4 * round(min(np.clip(samples / 24, 12, 32), most_size) / 4)
    return Frame(tuple(space_frame(n, WINDOW_TRACES[axes], False) for n in space), time_frame(samples, size))


def _powers(data: np.ndarray, frame: Frame, order: Iterable[int]) -> Iterator[tuple[SpaceWindow, np.ndarray]]:
    """Without the time windows that the trace's ends cut short, so that window k starts at k hops."""
    windows = list(space_windows(frame.space))
    for window in (windows[number] for number in order):
        yield window, powers_in(window, data, frame.time)[..., 1 : data.shape[-1] // frame.time.hop]


def _shows_colour(zone: Contrast, is_raw: bool) -> bool:
    is_noise = not zone.may_be_reflections or (is_raw and zone.rise > FIRST_BREAK)
    return is_noise and zone.coloured >= LEAST_COLOURED_SHARE


def find_quiet_zone(data: np.ndarray, known: np.ndarray | None, axes: int, is_raw: bool) -> QuietZone | None:
    """None unless there is one, and it shows a colour to learn."""
    data = data[..., :MOST_SAMPLES]
    frame = _frame(data.shape, axes)
    if data.shape[-1] < 2 * LEAST_WINDOWS * frame.time.hop:
        return None
    presence = None if known is None else frame.presence(known[..., :MOST_SAMPLES])
    ends, places = np.full(data.shape[:-1], data.shape[-1]), math.prod(frame.grid)
    least_share = LEAST_SHARE_AT_FIRST_BREAKS if is_raw else LEAST_SHARE_OF_PLACES
    contrasts: list[Contrast] = []
    # Steps of the golden ratio spread the first few places over the whole panel.
    order = np.argsort(np.arange(places) * 0.618034 % 1)
    for seen, (window, powers) in enumerate(_powers(data, frame, order), 1):
        # Under a mute, the arrivals start with the data.
        is_muted = presence is not None and presence[window.index][1] < max(0.9 * presence[window.index].max(), 0.3)
        count = 0 if is_muted else windows_before_onset(powers, LEAST_WINDOWS)
        if count:
            contrasts.append(Contrast.between(powers[..., :count], powers[..., count:], frame.shape))
        is_trial = count and len(contrasts) == TRIAL_PLACES
        fails_trial = is_trial and not any(_shows_colour(x, is_raw) for x in (*contrasts, Contrast.usual(contrasts)))
        is_too_rare = seen >= 3 * TRIAL_PLACES and len(contrasts) < least_share * seen / 2
        if fails_trial or is_too_rare or seen - len(contrasts) > places * (1 - least_share):
            return None
        ends[window.place] = np.minimum(ends[window.place], count * frame.time.hop)
    if not ends.any():
        return None
    zone = Contrast.usual(contrasts)
    ends_at_first_breaks = is_raw and zone.rise > FIRST_BREAK
    if len(contrasts) < LEAST_SHARE_OF_PLACES * places and not ends_at_first_breaks:
        return None
    if not _shows_colour(zone, is_raw):
        return None
    return QuietZone(ends, is_doubtful=zone.ridge_height > DOUBTFUL_RIDGE and not ends_at_first_breaks)


def traces_free_of_arrivals(data: np.ndarray, times: slice, axes: int) -> np.ndarray | None:
    """The traces on which a stated window can be believed, or None if it holds arrivals on too many."""
    frame = _frame(data.shape, axes, (times.stop - times.start) // 2)
    first, stop = -(-times.start // frame.time.hop), times.stop // frame.time.hop - 1
    free, rises, contrasts = np.ones(data.shape[:-1], bool), [], []
    for window, powers in _powers(data, frame, range(math.prod(frame.grid))):
        inside, outside = powers[..., first:stop], np.delete(powers, slice(max(first - 1, 0), stop + 1), axis=-1)
        if not inside.any():
            continue
        rises.append(rise_in(inside) > PLAIN_IN_WINDOW)
        free[window.place] &= not rises[-1]
        if outside.size:
            contrasts.append(Contrast.between(inside, outside, frame.shape))
    if rises and np.mean(rises) > MOST_SHARE_WITH_ARRIVALS:
        return None
    if contrasts:
        stretch = Contrast.usual(contrasts)
        # Arrivals that fill the window do not rise in it. They are as loud as any, or come and go.
        comes_and_goes = stretch.fades or stretch.scatter > SCATTER_IN_WINDOW
        if stretch.rise < 1 or (stretch.may_be_reflections and comes_and_goes):
            return None
    return free if free.any() else None
