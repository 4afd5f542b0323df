"""Which header words, beyond the usual ones, could arrange a file's traces. A sample of the headers decides."""

import numpy as np

from seisdenoise.segy.key_storage import EVENLY_SPACED, evenness, key_as_stored
from seisdenoise.segy.keys import CDP_X, CROSSLINE, HEADER_BYTES, INLINE, RECEIVER_X, SOURCE_X, HeaderKey, standard_keys
from seisdenoise.segy.layout import Layout
from seisdenoise.survey.grid import Keys
from seisdenoise.survey.lattice import fit_lattice

# Each word that is kept costs 4 bytes a trace while the geometry is detected.
MOST_WORDS, MOST_COORDINATE_PAIRS = 12, 2
# The trace code, delay, sample count, interval and weighting factor describe a trace, not its place.
_NOT_POSITIONS = {29, 30, 109, 110, 115, 116, 117, 118, 169, 170}
_USUAL_COORDINATES = [key.byte for key in (CDP_X, SOURCE_X, RECEIVER_X)]


def _word(byte: int, width: int) -> HeaderKey:
    standard = standard_keys().get(byte)
    if standard and standard.width == width:
        return standard
    return HeaderKey(byte, width, f"{byte}:{width}" if standard or width != 4 else str(byte))


def _varying_words(headers: np.ndarray) -> list[HeaderKey]:
    """The standard's own fields first, then others of 4 bytes on their boundaries, then the rest."""
    varying = {int(index) + 1 for index in np.flatnonzero((headers != headers[0]).any(axis=0))}
    words = [_word(byte, width) for width in (4, 2) for byte in range(1, HEADER_BYTES + 2 - width, 2)]
    spans = {word: set(range(word.byte, word.byte + word.width)) for word in words}
    words = [word for word, span in spans.items() if span & varying and not span & _NOT_POSITIONS]
    return sorted(words, key=lambda word: (word.name[0].isdigit(), word.width == 4 and word.byte % 4 != 1))


def _grouping(values: np.ndarray) -> tuple[int, bytes]:
    """The number of distinct values, and a form that is equal for words which group the traces alike."""
    distinct, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return len(distinct), first[inverse].astype(np.int32).tobytes()


def _is_standard_cube(headers: np.ndarray, layout: Layout) -> bool:
    lines = [key.read(headers, layout.order) for key in (INLINE, CROSSLINE)]
    all_repeat = all(1 < len(np.unique(values)) <= len(headers) / 2 for values in lines)
    return all_repeat and len(np.unique(lines[0] + 1j * lines[1])) == len(headers)


def repeating_words(headers: np.ndarray, layout: Layout, usual: Keys) -> Keys:
    """Words whose values recur, as line, gather and component numbers do: one for each grouping that is not `usual`."""
    if _is_standard_cube(headers, layout):
        return ()
    known = {_grouping(key.read(headers, layout.order))[1] for key in usual}
    chosen: dict[bytes, tuple[HeaderKey, float]] = {}
    for word in _varying_words(headers):
        count, grouping = _grouping(word.read(headers, layout.order))
        if 1.5 * count <= len(headers) and grouping not in known:
            even = evenness(key_as_stored(word, headers, layout).read(headers, layout.order))
            # Half of a float groups the traces as the whole does, but its steps are uneven.
            if grouping not in chosen or even > chosen[grouping][1]:
                chosen[grouping] = word, even
    return tuple(word for word, _ in sorted(chosen.values(), key=lambda entry: entry[1] < EVENLY_SPACED))[:MOST_WORDS]


def coordinate_pairs(headers: np.ndarray, layout: Layout) -> list[Keys]:
    """Adjacent words that give each trace its own point of a regular grid on the map."""
    if _is_standard_cube(headers, layout):
        return []
    varying = {word.byte: word for word in _varying_words(headers) if word.width == 4 and word.byte % 4 == 1}
    pairs: dict[bytes, Keys] = {}
    for byte in sorted(varying, key=lambda byte: (byte not in _USUAL_COORDINATES, byte != CDP_X.byte, byte)):
        if byte + 4 in varying and len(pairs) < MOST_COORDINATE_PAIRS:
            pair = varying[byte], varying[byte + 4]
            x, y = (key_as_stored(key, headers, layout).read(headers, layout.order).astype(float) for key in pair)
            points = x + 1j * y
            counts_traces = any(np.ptp(np.diff(values)) == 0 for values in (x, y))
            if not counts_traces and len(np.unique(points)) > 0.9 * len(points) and fit_lattice(points):
                pairs.setdefault(points.tobytes(), pair)
    return list(pairs.values())
