"""Decide from the headers whether traces form a line, a cube or gathers."""

import contextlib

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.segy.keys import CDP, CHANNEL, CROSSLINE, FFID, INLINE, OFFSET, SHOT, HeaderKey
from seisdenoise.survey.grid import HOLE, Geometry, GridError, Keys, build_geometry, run_starts
from seisdenoise.survey.header_table import HeaderTable

_BYTE_5, _BYTE_221, _BYTE_225 = (HeaderKey(byte, 4, str(byte)) for byte in (5, 221, 225))
# Where interpretation systems put line numbers, when not at the standard's bytes.
OTHER_LINE_KEYS = ((FFID, CDP), (_BYTE_221, CDP), (_BYTE_221, _BYTE_225), (_BYTE_5, CDP))
GATHER_KEYS = ((INLINE, CROSSLINE), (FFID,), (CDP,), (SHOT,), (OFFSET,), (CHANNEL,))
DETECTION_KEYS = (INLINE, CROSSLINE, FFID, CDP, OFFSET, CHANNEL, SHOT, _BYTE_5, _BYTE_221, _BYTE_225)


def _convincing_cube(table: HeaderTable, axes: Keys, least_occupancy: float) -> Geometry | None:
    if all(map(table.varies, axes)):
        with contextlib.suppress(GridError):
            geometry = build_geometry(table, axes, ())
            filled = geometry.grid(0) != HOLE
            # A crooked line drawn through a survey has no 2 x 2 squares of traces.
            squares = (filled[1:, 1:] & filled[:-1, 1:] & filled[1:, :-1] & filled[:-1, :-1]).sum()
            thick = squares >= 0.05 * filled.sum() or filled.mean() >= 0.25
            if filled.mean() >= least_occupancy and thick and filled.sum() >= 1.5 * max(filled.shape):
                return geometry
    return None


def _rolls_along(table: HeaderTable) -> bool:
    """Shots of a 2-D line have channels that start again while their cdp numbers move on."""
    starts = run_starts(table, (FFID,))
    return table.varies(CHANNEL) and np.ptp(table[CHANNEL][starts]) == 0 and bool(np.diff(table[CDP][starts]).all())


def _cube(table: HeaderTable) -> Geometry | None:
    if standard := _convincing_cube(table, (INLINE, CROSSLINE), 0.05):
        return standard
    # The other bytes have other meanings before stack, where offsets vary.
    for axes in () if table.varies(OFFSET) else OTHER_LINE_KEYS:
        if (cube := _convincing_cube(table, axes, 0.3)) and not (axes == (FFID, CDP) and _rolls_along(table)):
            return cube
    return None


def _repeats(table: HeaderTable, key: HeaderKey) -> bool:
    return table.varies(key) and 1.5 * len(np.unique(table[key])) <= len(table)


def _is_stack(table: HeaderTable) -> bool:
    """One trace per cdp and no sign of a spread. Its ffid may still change only every few traces."""
    return table.varies(CDP) and not (table.varies(OFFSET) or _repeats(table, CDP) or _repeats(table, CHANNEL))


def _gathers(table: HeaderTable) -> Geometry | None:
    if _is_stack(table):
        return None
    counts = {keys: len(run_starts(table, keys)) for keys in GATHER_KEYS if any(map(table.varies, keys))}
    # Keys that hold for two traces at a time are gathers only if the offsets then start again.
    shortest = 1.5 if _repeats(table, OFFSET) and _repeats(table, CDP) else 3
    runs = {
        keys: count for keys, count in counts.items() if count * (2 if keys[0] == INLINE else shortest) <= len(table)
    }
    # Common-offset and common-channel sections visit the same places again and again.
    if not any(_repeats(table, key) for key in (CDP, FFID, SHOT, INLINE, CROSSLINE)):
        runs = {keys: count for keys, count in runs.items() if keys not in ((OFFSET,), (CHANNEL,))}
    if runs:
        return build_geometry(table, (), max(runs, key=runs.__getitem__), consecutive=True)
    # Not sorted by any gather key.
    for gather, axis in (((INLINE, CROSSLINE), OFFSET), ((FFID,), CHANNEL), ((CDP,), OFFSET), ((FFID,), OFFSET)):
        if all(_repeats(table, key) for key in (*gather, axis)):
            with contextlib.suppress(GridError):
                return build_geometry(table, (axis,), gather)
    return None


def find_geometry(name: str, table: HeaderTable, axes: Keys | None, gather: Keys | None) -> Geometry:
    """Follow the user's keys; detect only if both are None. Auxiliary traces get no place."""
    table = table.select(~table.auxiliary)
    if axes is None and not gather:
        return _cube(table) or (_gathers(table) if gather is None else None) or build_geometry(table, (), ())
    try:
        return build_geometry(table, axes or (), gather or ())
    except GridError as error:
        raise SeisdenoiseError(
            f"{name}: {error}; check --axes against 'seisdenoise info', or separate the gathers with --gather"
        ) from None
