from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from seisdenoise.cli.console import Console, show, show_json
from seisdenoise.cli.flags import FILE, job_flags, with_flags
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.job.build_reading import build_geometry_options, build_read_options
from seisdenoise.job.options import READ_OPTIONS
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.layout import ReadOptions
from seisdenoise.survey import summary
from seisdenoise.survey.survey import GeometryOptions, Survey
from seisdenoise.survey.survey_headers import read_survey

FORMAT_VERSION = 1


def _lines(survey: Survey, data: dict[str, Any]) -> Iterator[str]:
    (file,) = survey.files
    amplitude, (earliest, latest) = data["amplitude"], data["delay_ms"]
    part = (
        "" if amplitude["traces_read"] == data["traces"] else f" (in {amplitude['traces_read']:,} evenly spaced traces)"
    )
    yield f"{file.name}: {file.layout.describe()}"
    yield f"reader: {file.reader}" + f", because {file.segyio_obstacle}" * bool(file.segyio_obstacle)
    yield from (f"samples: {fact}" for fact in file.habits.describe())
    yield from (f"geometry: {fact}" for fact in (survey.describe(), *survey.remarks))
    yield f"data kind: {survey.data_kind} (--data-kind overrides)"
    yield f"recording delay: {earliest:g}{f' to {latest:g}' * (latest != earliest)} ms"
    marked = f"{data['dead_traces']:,} marked dead, {data['auxiliary_traces']:,} auxiliary"
    yield f"traces: {marked}, {amplitude['zero_traces']:,} all zero{part}"
    if amplitude["rms"] is not None:
        yield f"amplitude: {amplitude['min']:.6g} to {amplitude['max']:.6g}, RMS {amplitude['rms']:.6g}{part}"
    if amplitude["bad_samples"]:
        yield f"NaN or infinite: {amplitude['bad_samples']:,} samples; filtering needs --bad-samples zero"
    yield "\nHeader keys that vary:" if data["headers"] else "\nNo header key varies."
    for key in data["headers"]:
        place = f"{key['byte']:>3}-{key['byte'] + key['width'] - 1:<3}"
        yield f"  {key['key']:<10} bytes {place} {key['min']:>11} to {key['max']}"
    if data["text"]["lines"]:
        yield f"\nText header ({data['text']['encoding']}):"
        yield from (f"  {line}" for line in data["text"]["lines"])


def _described(path: str, reading: ReadOptions, geometry: GeometryOptions) -> tuple[Survey, dict[str, Any]]:
    console = Console()
    file = TraceFile.open(Path(path), reading, console.warn)
    if file.layout.interval_s is None:
        console.warn(f"{file.name}: no header gives the sample interval; filtering needs --dt")
    if problem := file.transformed_traces_problem():
        console.warn(problem)
    survey = read_survey([file], geometry, console.warn)
    headers, marked = summary.header_data(file)
    data = {
        "version": FORMAT_VERSION,
        **summary.layout_data(file),
        "delay_ms": [round(1000 * delay, 6) for delay in survey.delay_range_s],
        "geometry": summary.geometry_data(survey),
        "dead_traces": marked["dead"],
        "auxiliary_traces": marked["auxiliary"],
        "amplitude": summary.amplitude_data(file),
        "headers": headers,
        "text": summary.text_data(file),
        "warnings": console.warnings,
    }
    return survey, data


@click.command("info")
@click.argument("paths", metavar="FILE...", type=FILE, nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print JSON: an object for one file, or a list for several")
@job_flags(READ_OPTIONS)
def command(paths: tuple[str, ...], as_json: bool, **flags: Any) -> int:
    """Show what is in each SEG-Y or SU file, and how it will be read."""
    entries, found, code = with_flags(flags).value, list[dict[str, Any]](), 0
    reading, geometry = build_read_options(entries), build_geometry_options(entries)
    for path in paths:
        try:
            survey, data = _described(path, reading, geometry)
        except SeisdenoiseError as error:
            if not paths[1:]:
                raise
            Console().show_error(str(error))
            data, code = {"version": FORMAT_VERSION, "path": path, "error": str(error)}, max(code, error.exit_code)
        else:
            if not as_json:
                show([*[""] * bool(found), *_lines(survey, data)])
        found.append(data)
    if as_json:
        show_json(found if paths[1:] else found[0])
    return code
