"""The run record: what was done to which data, as JSON for scripts and audits."""

import hashlib
import json
import math
from datetime import UTC, datetime
from typing import Any

from seisdenoise.engine.file_run import Outcome
from seisdenoise.engine.job_plan import Plan
from seisdenoise.engine.output.destinations import stamp_of
from seisdenoise.flow.findings import findings_of
from seisdenoise.flow.watch import Search
from seisdenoise.job.dump import job_data
from seisdenoise.job.model import RECORD_FORMAT, RECORD_VERSION, Job
from seisdenoise.qc.measures.gross_damage import LOST, LOUDENED
from seisdenoise.survey.summary import geometry_data, layout_data
from seisdenoise.version import VERSION


def job_signature(job: Job) -> str:
    """Of all that decides the outputs: the job, and the size and time of each file that it reads."""
    stamps = [stamp_of(path) for path in (*job.inputs, *job.flow.files)]
    stated = {key: value for key, value in job_data(job).items() if key not in ("difference", "ranks", "memory")}
    return hashlib.sha256(json.dumps([stated, stamps]).encode()).hexdigest()


def _search_data(search: Search | None) -> dict[str, Any] | None:
    if search is None:
        return None
    strongest = search.strongest and search.strongest._asdict()
    return {"panels": search.panels, "panels_with_noise": search.hits, "strongest": strongest}


def make_record(plan: Plan, outcome: Outcome, warnings: list[str], seconds: float) -> dict[str, Any]:
    tally, job = outcome.progress.tally, job_data(plan.job)
    # Tiles are pinned, so that the job means the same under later defaults.
    for step, planned in zip(job["flow"], plan.steps, strict=True):
        setting = planned.step.setting
        step["tile"] |= {"traces": list(setting.tile_traces), "ms": setting.tile_samples * (1000 * setting.interval_s)}
    removed = tally.removed_energy / tally.input_energy if tally.input_energy else 0.0
    watch = outcome.progress.watch
    damaged = {(damage.step, damage.kind): damage.traces for damage in watch.damage}
    return {
        "format": RECORD_FORMAT,
        "version": RECORD_VERSION,
        "program_version": VERSION,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "job": job,
        "signature": job_signature(plan.job),
        "inputs": [layout_data(file) for file in plan.survey.files],
        "geometry": geometry_data(plan.survey),
        "steps": [
            {
                "method": planned.step.method.name,
                "geometry": geometry_data(planned.survey),
                "findings": findings_of(watch, index),
                "search": _search_data(watch.search_of(index)),
                "traces_with_lost_arrivals": damaged.get((index, LOST), 0),
                "traces_made_louder": damaged.get((index, LOUDENED), 0),
            }
            for index, planned in enumerate(plan.steps)
        ],
        "warnings": warnings,
        "timings": {"total_s": round(seconds, 3), "steps_s": [round(step, 3) for step in outcome.step_seconds]},
        "figures": {
            "energy_removed": removed if math.isfinite(removed) else None,
            "filled_traces": tally.filled_traces,
            "changed_traces": tally.changed_traces,
            "work_units": sum(len(step.units) for step in plan.steps),
            "resumed_units": outcome.resumed_units,
        },
    }


def record_bytes(record: dict[str, Any]) -> bytes:
    return (json.dumps(record, indent=2, allow_nan=False) + "\n").encode()
