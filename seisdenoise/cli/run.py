from pathlib import Path
from typing import Any

import click

from seisdenoise.cli.console import Console, show
from seisdenoise.cli.flags import DRY_RUN, FILE, ONLY, QUIET, SETTINGS, job_flags, with_flags
from seisdenoise.job.build import build_job
from seisdenoise.job.model import Job
from seisdenoise.job.options import RUN_OPTIONS
from seisdenoise.job.overrides import apply_setting


def carry_out(job: Job, dry_run: bool, quiet: bool) -> None:
    from seisdenoise import workflow

    if dry_run:
        show(workflow.describe(job, Console(quiet)))
    else:
        workflow.execute(job, Console(quiet))


@click.command("run")
@click.argument("job_file", metavar="JOB.yaml", type=FILE)
@SETTINGS
@ONLY
@job_flags(RUN_OPTIONS)
@DRY_RUN
@QUIET
def command(job_file: str, settings: tuple[str, ...], dry_run: bool, quiet: bool, **flags: Any) -> None:
    """Run the flow in a job file, or repeat the run in a run record.

    Paths in the file are relative to it. Paths given here are relative to the current folder.
    """
    from seisdenoise.job.document import load_document

    root = load_document(Path(job_file))
    for setting in settings:
        apply_setting(root, setting)
    carry_out(build_job(with_flags(flags, root), Path(job_file)), dry_run, quiet)
