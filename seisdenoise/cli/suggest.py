import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from seisdenoise.cli.console import Console, show, show_json
from seisdenoise.cli.flags import FILE, job_flags, with_flags
from seisdenoise.diagnosis.trials import Diagnosis, Finding, diagnose
from seisdenoise.errors import JobError, SeisdenoiseError, printable
from seisdenoise.job.build import build_job
from seisdenoise.job.dump import job_data, literal
from seisdenoise.job.model import PIPE, Job
from seisdenoise.job.nodes import Node
from seisdenoise.job.options import READ_OPTIONS
from seisdenoise.methods import DEFAULT_METHOD, METHODS
from seisdenoise.native.loader import load_kernels
from seisdenoise.segy.files import TraceFile
from seisdenoise.survey.summary import geometry_data

FORMAT_VERSION = 1
# Noise that is a smaller part of the local power than this is not worth a line of the job.
MENTIONED_SHARE = 0.003
_READING_KEYS = ("endian", "format", "dt", "bad_samples", "nulls", "level", "weighting", "trace_codes", "geometry")


def _step(finding: Finding) -> dict[str, Any]:
    return {"method": finding.method} | ({"geometry": {"gather": ["ffid"]}} if finding.by_shot else {})


def _job(job: Job, diagnosis: Diagnosis) -> dict[str, Any]:
    """The products have bare names, and so come to lie beside the job file."""
    source, stated = job.inputs[0], job_data(job)
    stem, suffix = (literal(re.sub("[\x00-\x1f]", "_", part)) for part in (source.stem, source.suffix))
    return {
        "input": stated["input"],
        "output": f"./{stem}_denoised{suffix}",
        "difference": f"./{stem}_noise{suffix}",
        "qc": f"./{stem}_qc.html",
        **{key: stated[key] for key in _READING_KEYS if key in stated},
        "flow": [*(_step(finding) for finding in diagnosis.findings if finding.counts), {"method": DEFAULT_METHOD}],
    }


def _comment(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(printable(text), 110, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")


def _evidence(finding: Finding) -> str:
    search, kind = finding.search, METHODS[finding.method].seeks
    where = f" on {search.hits} of {search.sampled} gathers or windows sampled; at its strongest" * (search.sampled > 1)
    return f"{kind.capitalize()}{where}: {search.detection.evidence if search.detection else ''}."


def _lines(job: dict[str, Any], diagnosis: Diagnosis) -> Iterator[str]:
    import yaml

    def written(data: object, **style: Any) -> str:
        return yaml.safe_dump(data, sort_keys=False, width=10**6, **style).rstrip()

    file, findings = diagnosis.survey.files[0], diagnosis.findings
    yield from _comment(
        f"A job for {Path(file.name).name}, from {diagnosis.traces_sampled:,} of its {file.layout.traces:,} traces."
    )
    yield from _comment(f"It is {diagnosis.survey.describe()}.")
    yield from _comment("Save this as job.yaml, run 'seisdenoise run job.yaml', and open the report.")
    yield written({key: value for key, value in job.items() if key != "flow"}, default_flow_style=False)
    yield "flow:"
    reasons = [*(_evidence(finding) for finding in findings if finding.counts), "Random noise, bursts and bad traces."]
    for step, reason in zip(job["flow"], reasons, strict=True):
        yield from _comment(reason, "  ")
        yield f"  - {written(step, default_flow_style=True)}"
    for finding in findings:
        if not finding.counts and finding.share >= MENTIONED_SHARE:
            yield from _comment(f"Too slight for a step of '{finding.method}'. {_evidence(finding)}")
    if absent := [METHODS[finding.method].seeks for finding in findings if finding.share < MENTIONED_SHARE]:
        yield from _comment(f"Not found, or negligible: {', '.join(absent)}.")


def _finding_data(finding: Finding) -> dict[str, Any]:
    strongest = finding.search.detection
    return {
        "noise": METHODS[finding.method].seeks,
        "method": finding.method,
        "suggested": finding.counts,
        "panels": finding.search.sampled,
        "panels_with_noise": finding.search.hits,
        "share_of_power": round(finding.share, 4),
        **(strongest._asdict() if strongest else {}),
    }


@click.command("suggest")
@click.argument("source", metavar="IN", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="Print the findings and the job as JSON")
@job_flags(READ_OPTIONS)
def command(source: str, as_json: bool, **flags: Any) -> None:
    """Sample IN, and print a job with a step for each kind of noise that is found.

    seisdenoise suggest in.sgy > job.yaml && seisdenoise run job.yaml
    """
    if Path(source) == PIPE:
        raise JobError("suggest: needs a file, not a pipe; save some of the stream first")
    root, console = with_flags(flags), Console()
    root.value |= {"input": Node(source, "IN"), "output": Node("output", "IN")}
    job = build_job(root)
    file = TraceFile.open(job.inputs[0], job.reading, console.warn)
    if problem := file.transformed_traces_problem():
        raise SeisdenoiseError(problem)
    load_kernels(console.note)
    diagnosis = diagnose(file, job.geometry, console.warn)
    suggested = _job(job, diagnosis)
    if not as_json:
        return show(_lines(suggested, diagnosis))
    show_json(
        {
            "version": FORMAT_VERSION,
            "geometry": geometry_data(diagnosis.survey),
            "traces_sampled": diagnosis.traces_sampled,
            "findings": [_finding_data(finding) for finding in diagnosis.findings if finding.search.hits],
            "job": suggested,
            "warnings": console.warnings,
        }
    )
