"""Store what the installed release offers and writes: python -m tests.releases.pin, with the release's own Python.

Absolute paths are stored under FOLDER, so that the tests can move them to wherever they run.
"""

import contextlib
import hashlib
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click

import seisdenoise
from seisdenoise.cli.group import group
from seisdenoise.job.build import build_job
from seisdenoise.job.document import load_document
from seisdenoise.job.dump import job_data
from seisdenoise.job.keys import JOB_KEYS

RELEASES = Path(__file__).absolute().parent
FOLDER = "/survey"
COMMAND = [sys.executable, "-m", "seisdenoise"]
# Every key of a job that changes the bytes. The exact solver needs more than this memory, so each tile is a unit.
JOB = """\
version: 1
input: line.sgy
output: out.sgy
difference: noise.sgy
ranks: ranks.sgy
endian: big
format: ieee
dt: 4
bad_samples: zero
geometry: {axes: [cdp]}
tile: {traces: 15, ms: 120, overlap: 0.5}
band: [4, 90]
outside_band: pass
window: [8, 150]
gain: {agc: 100}
fill: no
memory: 1MB
flow:
  - {method: ssa, rank: 3, damping: 4, solver: exact, tile: {traces: 21}}
  - {method: auto-rank, solver: exact, band: [5, 80]}
"""
# Stops a run as a batch system would, as soon as it has a checkpoint within its second step.
STOP_IN_STEP_2 = """
import json, os, signal, seisdenoise.cli
replace = os.replace
def stop_after(draft, path):
    replace(draft, path)
    if str(path).endswith("checkpoint.json"):
        progress = json.load(open(path))["progress"]
        if progress["stage"] and progress["unit"]:
            os.kill(os.getpid(), signal.SIGKILL)
os.replace = stop_after
seisdenoise.cli.main()
"""


def commands():
    """Each command's arguments and flags, with how many values they take."""

    def form(parameter):
        return ("switch" if parameter.is_flag else f"takes {parameter.nargs}") + ", repeats" * parameter.multiple

    found, context = {}, click.Context(group)
    for name in group.list_commands(context):
        parameters = group.get_command(context, name).params
        flags = [parameter for parameter in parameters if isinstance(parameter, click.Option)]
        found[name] = {flag: form(option) for option in flags for flag in (*option.opts, *option.secondary_opts)}
        found[name]["arguments"] = [parameter.required for parameter in parameters if parameter not in flags]
    return found


def python_names():
    def leading(function):
        """The parameters that a caller can give by position."""
        parameters = inspect.signature(function).parameters.values()
        return [[p.name, p.default is p.empty] for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]

    offered = {name: getattr(seisdenoise, name) for name in seisdenoise.__all__}
    return {name: leading(value) if inspect.isfunction(value) else "class" for name, value in offered.items()}


def printed(*arguments):
    return subprocess.run([*COMMAND, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def move_checkpoint(work_folders, old, new, inputs=None):
    """Rewrite the paths in a checkpoint, and the mark that ties each work folder to it."""
    path = work_folders[0] / "checkpoint.json"
    saved = json.loads(path.read_text().replace(old, new))
    saved["inputs"] = inputs or saved["inputs"]
    path.write_text(json.dumps(saved))
    mark = hashlib.sha256(json.dumps({k: v for k, v in saved.items() if k != "progress"}).encode()).hexdigest()
    for folder in work_folders:
        (former,) = (entry for entry in folder.iterdir() if len(entry.name) == len(mark))
        former.rename(folder / mark)


def pin(target, configs):
    here = os.getcwd()
    target.mkdir()
    printed("synth", "line", ".", "--size", "48", "--samples", "40")
    Path("job.yaml").write_text(JOB)
    subprocess.run([sys.executable, "-c", STOP_IN_STEP_2, "run", "job.yaml", "--workers", "1"], check=False)
    assert not Path("out.sgy").exists(), "the run was not stopped"
    stopped = [target / "stopped" / name for name in ("out.sgy", "noise.sgy", "ranks.sgy")]
    for folder in stopped:
        shutil.copytree(f".{folder.name}.seisdenoise", folder)
    move_checkpoint(stopped, here, FOLDER)
    printed("run", "job.yaml", "--record", "record.json", "--max-leakage", "1")
    Path("info.json").write_text(printed("info", "line.sgy", "--json"))
    printed(
        "filter", "line.sgy", "leaky.sgy", "--method", "ssa", "--rank", "1", "--fmax", "20", "--outside-band", "zero"
    )
    Path("qc.json").write_text(printed("qc", "line.sgy", "leaky.sgy", "--clean", "line_clean.sgy", "--json"))
    Path("scanned.yaml").write_text(printed("scan", "line.sgy", "--vary", "rank=2,3", "--job", "2"))
    for name in ("line.sgy", "out.sgy"):
        shutil.copy(name, target)
    for name in ("job.yaml", "scanned.yaml", "record.json", "info.json", "qc.json"):
        (target / name).write_text(Path(name).read_text().replace(here, FOLDER))

    shutil.copytree(configs, "configs", ignore=shutil.ignore_patterns("batch"))
    shutil.copytree("configs", target / "configs")
    jobs = {path.name: job_data(build_job(load_document(path))) for path in sorted(Path("configs").iterdir())}
    interface = {"commands": commands(), "job_keys": JOB_KEYS, "python": python_names(), "configs": jobs}
    (target / "interface.json").write_text(json.dumps(interface, indent=1).replace(here, FOLDER) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        pin(RELEASES / seisdenoise.__version__, RELEASES.parent.parent / "configs")
