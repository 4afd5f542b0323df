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
SHOTS_JOB = """\
input: hum.sgy
output: shots_out.sgy
flow: [hum, adaptive]
"""
# A batch knows a finished file by its input's size and time.
BATCH_INPUT_TIME = 10**9
# Stops a run as a batch system would, as soon as it has a checkpoint after UNITS work units of its second step.
STOP_IN_STEP_2 = """
import json, os, signal, seisdenoise.cli
replace = os.replace
def stop_after(draft, path):
    replace(draft, path)
    if str(path).endswith("checkpoint.json"):
        progress = json.load(open(path))["progress"]
        if progress["stage"] and progress["unit"] >= UNITS:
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
    mark = hashlib.sha256(
        json.dumps({k: v for k, v in saved.items() if k not in ("progress", "digest")}).encode()
    ).hexdigest()
    for folder in work_folders:
        (former,) = (entry for entry in folder.iterdir() if len(entry.name) == len(mark))
        former.rename(folder / mark)


def stop_and_store(job, target, volumes, units):
    script = STOP_IN_STEP_2.replace("UNITS", str(units))
    subprocess.run([sys.executable, "-c", script, "run", job, "--workers", "1"], check=False)
    assert not Path(volumes[0]).exists(), "the run was not stopped"
    stopped = [target / "stopped" / name for name in volumes]
    for folder in stopped:
        shutil.copytree(f".{folder.name}.seisdenoise", folder)
    move_checkpoint(stopped, os.getcwd(), FOLDER)


def signed_text(record):
    """What a batch record's signature is the digest of. It holds paths, so the tests must sign it anew."""
    job = job_data(build_job(load_document(Path("scanned.yaml")))) | {"output": record["job"]["output"]}
    job.pop("difference")
    text = json.dumps([job, [[job["input"], os.path.getsize(job["input"]), BATCH_INPUT_TIME * 10**9]]])
    assert hashlib.sha256(text.encode()).hexdigest() == record["signature"]
    return text


def pin_shots(target):
    """What `suggest` and `batch` wrote, and a stopped run of the methods whose results may be corrected later."""
    printed("synth", "hum", ".", "--size", "2,12", "--samples", "250")
    Path("shots.yaml").write_text(SHOTS_JOB)
    stop_and_store("shots.yaml", target, ["shots_out.sgy"], units=0)
    printed("run", "shots.yaml", "--record", "shots_record.json")
    Path("suggest.json").write_text(printed("suggest", "hum.sgy", "--json"))
    Path("suggested.yaml").write_text(printed("suggest", "hum.sgy"))
    os.utime("line.sgy", (BATCH_INPUT_TIME, BATCH_INPUT_TIME))
    printed("batch", "scanned.yaml", "line.sgy", "--into", "done")
    shutil.copy("done/line.sgy.json", "batch_record.json")
    Path("batch_signed.json").write_text(signed_text(json.loads(Path("batch_record.json").read_text())))
    for name in ("hum.sgy", "shots_out.sgy"):
        shutil.copy(name, target)
    texts = ("shots.yaml", "shots_record.json", "suggest.json", "suggested.yaml")
    for name in (*texts, "batch_record.json", "batch_signed.json"):
        (target / name).write_text(Path(name).read_text().replace(os.getcwd(), FOLDER))


def pin(target, configs):
    here = os.getcwd()
    target.mkdir()
    printed("synth", "line", ".", "--size", "48", "--samples", "40")
    Path("job.yaml").write_text(JOB)
    stop_and_store("job.yaml", target, ["out.sgy", "noise.sgy", "ranks.sgy"], units=1)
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
    pin_shots(target)

    shutil.copytree(configs, "configs", ignore=shutil.ignore_patterns("batch"))
    shutil.copytree("configs", target / "configs")
    jobs = {path.name: job_data(build_job(load_document(path))) for path in sorted(Path("configs").glob("*.yaml"))}
    interface = {"commands": commands(), "job_keys": JOB_KEYS, "python": python_names(), "configs": jobs}
    (target / "interface.json").write_text(json.dumps(interface, indent=1).replace(here, FOLDER) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        pin(RELEASES / seisdenoise.__version__, RELEASES.parent.parent / "configs")
