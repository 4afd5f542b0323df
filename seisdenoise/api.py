"""The Python interface."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdenoise.engine.worker_tasks import one_blas_thread
from seisdenoise.errors import JobError, SeisdenoiseError
from seisdenoise.flow.block import Block
from seisdenoise.flow.findings import damage_warnings, method_warnings, trace_and_sample
from seisdenoise.flow.fitted_steps import Sampling, fit_steps
from seisdenoise.flow.in_memory import filter_gather
from seisdenoise.flow.needless import needless_settings
from seisdenoise.flow.trace_times import HeaderSample
from seisdenoise.job import values
from seisdenoise.job.build import build_job
from seisdenoise.job.build_flow import build_flow
from seisdenoise.job.build_reading import build_geometry_options, build_read_options
from seisdenoise.job.document import load_document
from seisdenoise.job.keys import FLOW_KEYS
from seisdenoise.job.nodes import Node
from seisdenoise.job.options import FLOW_OPTIONS, READ_OPTIONS, document_of
from seisdenoise.methods import DEFAULT_METHOD
from seisdenoise.methods.parameters import Parameter
from seisdenoise.reporter import Reporter
from seisdenoise.segy.habit_detection import detect_habits, habit_sample
from seisdenoise.segy.keys import HEADER_BYTES
from seisdenoise.segy.layout import Layout, ReadOptions
from seisdenoise.segy.samples import IEEE, IEEE_DOUBLE
from seisdenoise.segy.traces import Traces
from seisdenoise.survey.data_kind import OTHER_GATHER, STACK, Nature
from seisdenoise.survey.offset_order import offset_order
from seisdenoise.workflow import execute

_INTERVAL = Parameter(float, "", "s", 1e-15, 1e6)
_OPTIONS = (*FLOW_OPTIONS, *(option for option in READ_OPTIONS if option.name in ("null", "level", "data_kind")))


def _checked(array: ArrayLike, joint: bool) -> np.ndarray:
    """(component, *space, time) floats. Masked samples become zeros."""
    try:
        data = np.asarray(np.ma.filled(array, 0))
    except ValueError:
        raise JobError("denoise: the traces differ in length; give a rectangular array") from None
    if data.dtype.kind not in "fiu" or not data.size or not 1 + joint <= data.ndim <= values.MOST_AXES + 1 + joint:
        axes = "component, " * joint + f"1 to {values.MOST_AXES} spatial axes, time"
        raise JobError(f"denoise: the array is {data.dtype} of shape {data.shape}; give real numbers as ({axes})")
    if not (finite := np.isfinite(data)).all():
        where = np.unravel_index(np.argmin(finite), data.shape)
        raise SeisdenoiseError(
            f"denoise: sample {tuple(map(int, where))} is {data[where]}; replace it, as np.nan_to_num does"
        )
    data = data.astype(np.float64 if data.dtype.kind == "f" and data.dtype.itemsize > 4 else np.float32, order="C")
    data = data if joint else data[None]
    return data[:, None] if data.ndim == 2 else data


def _checked_offsets(offsets: ArrayLike, block: Block) -> np.ndarray:
    try:
        given = np.asarray(offsets)
        if given.ndim and given.dtype.kind in "fiu" and np.isfinite(given).all():
            return np.broadcast_to(given, block.delays_s.shape)
    except ValueError:
        pass
    raise JobError(f"denoise: offsets must be finite numbers, one for each trace; give an array of shape {block.shape}")


def _as_traces(data: np.ndarray, reading: ReadOptions) -> Traces:
    """The array as a file with blank headers would give it, so that its nulls and level are found alike."""
    stored = data.reshape(-1, data.shape[-1])
    code = IEEE_DOUBLE if data.dtype == np.float64 else IEEE
    layout = Layout("SEG-Y", "big", code, stored.shape[1], None, HEADER_BYTES, 0, len(stored))
    headers = np.broadcast_to(np.uint8(0), (len(stored), HEADER_BYTES))
    sampled = habit_sample(*stored.shape)
    habits = detect_habits(sampled, headers[sampled], stored[sampled], layout, reading)
    return Traces(layout, habits, np.arange(len(stored)), headers, stored)


def denoise(
    array: ArrayLike, dt: float, method: str = DEFAULT_METHOD, *, offsets: ArrayLike | None = None, **parameters: Any
) -> np.ndarray:
    """Return a filtered copy of one line, cube or gather.

    Time is the last axis of `array`, and `dt` is its interval in seconds. For `mssa-2c` the first axis counts
    components. All-zero traces count as missing. `offsets` gives each trace's offset, in any one unit of length, and
    marks the array as a gather. `parameters` are the method's own, and `tile_traces`, `tile_ms`, `overlap`, `fmin`,
    `fmax`, `outside_band`, `tmin`, `tmax`, `start_time`, `start_velocity`, `start_ramp`, `agc`, `tpow`, `nmo`, `lmo`,
    `mix_back`, `conditioning`, `fill`, `null`, `level` and `data_kind`, in the units of the flags of the same names.

    float64 data gives float64, and all else float32. Raises `SeisdenoiseError` for bad input.
    """
    interval_s = Node(dt, "denoise", "dt").parse(_INTERVAL.parse)
    root = document_of(parameters | {"method": method}, _OPTIONS, lambda _name: "denoise", "denoise")
    entries = root.entries((*FLOW_KEYS, "nulls", "level", "geometry"))
    flow = build_flow(entries, "denoise")
    if flow.steps[0].geometry:
        raise JobError("denoise: an array has no headers to give a geometry; arrange its axes, or use run_job")
    data = _checked(array, flow.steps[0].method.joint)
    components = [_as_traces(component, build_read_options(entries)) for component in data]
    block = Block.of_array(np.stack([traces.values for traces in components]).reshape(data.shape))
    stated_kind, order = build_geometry_options(entries).data_kind, None
    kind = stated_kind or (STACK if offsets is None else OTHER_GATHER)
    if offsets is not None:
        block.positions.offsets[:] = _checked_offsets(offsets, block)
        if len(block.shape) == 1 and "order" in flow.conditioning_of(flow.steps[0]):
            order = offset_order(block.positions.offsets[0], kind)
    numbers = np.arange(block.delays_s.size).reshape(block.delays_s.shape)
    if order is not None:
        block, numbers = block.at((order,)), numbers[:, order]
    last_ms = 1000 * interval_s * (data.shape[-1] - 1)
    sample = HeaderSample("the array", last_ms, block.positions.offsets, np.zeros((0, HEADER_BYTES), np.uint8))
    sampling = Sampling("the array", interval_s, data.shape[-1], block.shape, len(data), headers=lambda: sample)
    steps = fit_steps(flow, replace(sampling, nature=Nature(kind, is_stated=stated_kind is not None)))
    with one_blas_thread():
        result = filter_gather(steps, block, numbers, tries_suspects=True)
    skipped = [f"the array is left unchanged, being {reason}" for reason in result.skipped]
    harm = damage_warnings(result.watch, flow, result.checks, trace_and_sample("the array"))
    for warning in (*needless_settings(flow, steps), *skipped, *method_warnings(result.watch), *harm):
        Reporter().warn(warning)
    filtered = result.samples if order is None else result.samples[:, np.argsort(order)]
    filtered = filtered.reshape(len(data), -1, data.shape[-1])
    stored = [traces.as_stored(own, traces.filled_in(own)) for traces, own in zip(components, filtered, strict=True)]
    return np.stack(stored).reshape(np.shape(array))


def run_job(path: str | os.PathLike[str]) -> dict[str, Any] | None:
    """Run a job file as `seisdenoise run` does, and return its run record (None for a pipe).

    Warnings become Python warnings. Raises `SeisdenoiseError` where the command would fail.
    """
    return execute(build_job(load_document(Path(path)), Path(path)), Reporter())
