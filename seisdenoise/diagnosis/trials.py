"""Which kinds of noise a survey has. The methods themselves are run on a sample, in a processor's order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from seisdenoise.engine.job_plan import sampling_of
from seisdenoise.engine.trace_source import Source
from seisdenoise.engine.worker_tasks import one_blas_thread
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.flow.block import Block
from seisdenoise.flow.decision import decided_on_gathers
from seisdenoise.flow.fitted_steps import fit_steps
from seisdenoise.flow.in_memory import filter_gather
from seisdenoise.flow.watch import Watch
from seisdenoise.job.build_flow import build_flow
from seisdenoise.job.nodes import Node
from seisdenoise.methods.base import Decision
from seisdenoise.numerics.smoothing import block_means
from seisdenoise.reporter import Warn
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.keys import FFID
from seisdenoise.survey.data_kind import SHOT_GATHER, STACK
from seisdenoise.survey.survey import GeometryOptions, Survey
from seisdenoise.survey.survey_headers import SurveyHeaders

# The instrument's noise comes first, since any step that mixes traces or varies with time would distort it.
ORDER = ("stripes", "hum", "swell", "linear-noise", "footprint")
# More pieces find rarer noise, and take longer.
MOST_PIECES, PIECE_SAMPLES, SAMPLED_SAMPLES = 8, 15 * 10**5, 5 * 10**6
LEAST_SHOT_TRACES, CUBE_PIECE_LINES = 12, 48
# A false alarm is worse than a miss. Noise counts if it is on this part of the panels, and is this part of the local
# power on average over the whole sample; so a tone on one channel of fifty does not.
LEAST_PANELS, LEAST_SHARE = 0.25, 0.03


@dataclass(frozen=True)
class Finding:
    method: str
    search: Decision
    share: float
    by_shot: bool  # its step needs another domain than the file's own

    @property
    def counts(self) -> bool:
        return self.search.hits >= LEAST_PANELS * self.search.sampled and self.share >= LEAST_SHARE


@dataclass(frozen=True)
class Diagnosis:
    survey: Survey
    findings: list[Finding]  # of each kind that was sought
    traces_sampled: int


def _pieces(survey: Survey) -> Iterator[np.ndarray]:
    """The trace numbers of gathers or of parts of a line or cube, spread over the survey."""
    geometry, samples = survey.geometry, survey.files[0].layout.samples
    sizes = geometry.shapes.prod(axis=1)
    full = np.flatnonzero(2 * sizes >= sizes.max(initial=0))
    if not full.size:
        return
    is_volume = survey.data_kind == STACK and geometry.shapes.shape[1] > 1
    room = CUBE_PIECE_LINES**2 if is_volume else max(PIECE_SAMPLES // samples, 32)
    available = len(full) * math.ceil(sizes.max() / room)
    count = int(np.clip(SAMPLED_SAMPLES // (min(room, sizes.max()) * samples), 2, MOST_PIECES).clip(max=available))
    for middle in (np.arange(count) + 0.5) / count:
        gather = int(full[int(middle * len(full))])
        shape, left, place = geometry.shape(gather), room, list[slice]()
        for axis in range(len(shape)) if is_volume else reversed(range(len(shape))):
            width = min(shape[axis], max(left, 1), CUBE_PIECE_LINES if is_volume else room)
            start = int(np.clip(middle * shape[axis] - width / 2, 0, shape[axis] - width))
            left //= width
            place.insert(len(place) * is_volume, slice(start, start + width))
        yield survey.cells(gather, tuple(place))[:1]


def _local_share(before: np.ndarray, after: np.ndarray) -> float:
    """The mean part of the power that was removed. Loud and quiet stretches count alike."""
    unit = float(abs(before).max()) or 1.0
    block = int(np.clip(before.shape[-1] // 16, 1, 64))
    whole, removed = (block_means(x, x, block) for x in (before / unit, (before - after) / unit))
    return float(np.mean(np.minimum(removed, whole)[whole > 0] / whole[whole > 0])) if whole.any() else 0.0


def _sought(method: str, survey: Survey, blocks: list[Block], by_shot: bool) -> tuple[Finding, list[Block]]:
    """The finding, and the blocks without that noise."""
    flow = build_flow(Node.of({"flow": [method]}, "suggest").value, "suggest")
    steps, watch, shares, cleaned = fit_steps(flow, sampling_of(survey)), Watch(), [], []
    steps = (decided_on_gathers(steps[0], blocks),) if blocks else steps
    for block in blocks:
        result = filter_gather(steps, block)
        watch += result.watch
        shares.append(_local_share(block.current, result.samples))
        cleaned.append(replace(block, current=result.samples))
    search = steps[0].decision or Decision(0, 0, None)
    return Finding(method, search, float(np.mean(shares or [0])), by_shot), cleaned


def _shots(headers: SurveyHeaders, survey: Survey, options: GeometryOptions) -> Survey | None:
    """The file's shots, if it is raw data that is sorted into gathers of another kind."""
    if survey.data_kind in (STACK, SHOT_GATHER) or not options.detects or not headers.tables[0].varies(FFID):
        return None
    try:
        shots = headers.survey(replace(options, gather=(FFID,)), lambda _warning: None)
    except SeisdenoiseError:
        return None
    is_useful = shots.data_kind == SHOT_GATHER and np.median(shots.geometry.shapes.prod(axis=1)) >= LEAST_SHOT_TRACES
    return shots if is_useful else None


def _kinds_in(survey: Survey) -> tuple[str, ...]:
    if survey.data_kind != STACK:
        return ORDER[:-1]
    # Raw records and radar lines often carry the headers of a stacked line.
    return ORDER[-1:] if survey.geometry.shapes.shape[1] > 1 else ORDER


@one_blas_thread()
def diagnose(file: TraceFile, options: GeometryOptions, warn: Warn) -> Diagnosis:
    headers = SurveyHeaders.read([file], [options], warn)
    survey = headers.survey(options, warn)
    # All of these kinds belong to a shot, or to the moment of its recording.
    shots = _shots(headers, survey, options)
    domain, findings = shots or survey, []
    pieces = list(_pieces(domain))
    blocks = [Source(domain.files).block(cells) for cells in pieces]
    for method in _kinds_in(domain):
        finding, cleaned = _sought(method, domain, blocks, shots is not None)
        findings.append(finding)
        blocks = cleaned if finding.counts else blocks
    return Diagnosis(survey, findings, sum(int(np.count_nonzero(cells >= 0)) for cells in pieces))
