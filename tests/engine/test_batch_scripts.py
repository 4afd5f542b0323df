"""The SLURM examples, run with stand-ins for SLURM's own commands."""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support import ROOT, finish, names, noisy, write


@pytest.fixture
def sbatch(slow, here):
    (here / "bin").mkdir()
    srun = 'echo "$@" > srun.log; while [ "${1#--}" != "$1" ]; do shift; done; exec "$@"'
    for name, body in {"srun": srun, "scontrol": 'echo "$@" > scontrol.log'}.items():
        (here / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (here / "bin" / name).chmod(0o755)
    path = os.pathsep.join([str(here / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])
    slurm = {"SLURM_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "2", "SLURM_CPUS_PER_TASK": "2"}
    env = os.environ | slurm | {"PATH": path, "INPUT": "in.sgy", "OUTPUT": "out.sgy", "NETWORK": "lo"}

    def start(*arguments):
        command = ["bash", ROOT / "configs/batch" / arguments[0], *arguments[1:]]
        return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    return start


def test_requeue_and_resume(slow, sbatch):
    Path("out.sgy").write_text("yesterday's")
    Path("job.yaml").write_text(Path("job.yaml").read_text() + "overwrite: yes\n")
    process = sbatch("requeue.sbatch", "job.yaml")
    slow.wait_for()
    process.send_signal(signal.SIGUSR1)
    assert (finish(process).code, Path("scontrol.log").read_text()) == (0, "requeue 7\n")
    assert "resuming after" in finish(sbatch("requeue.sbatch", "job.yaml")).err
    assert slow.matches_an_unbroken_run()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_stop_without_the_warning_signal_is_not_requeued(slow, sbatch, number):
    process = sbatch("requeue.sbatch", "job.yaml")
    slow.wait_for()
    psutil.Process(process.pid).children()[0].send_signal(number)
    assert (finish(process).code, Path("scontrol.log").exists()) == (128 + number, False)


def test_an_array_task(sbatch):
    os.rename("in.sgy", "-a line.sgy")
    Path("files.txt").write_text("another.sgy\n-a line.sgy\n")
    assert finish(sbatch("array.sbatch", "files.txt")).code == 0
    assert Path("-a line_denoised.sgy").exists()
    assert Path("-a line_qc.png").exists()


@pytest.mark.parametrize("ending", ["", "\r\n"], ids=["no newline", "from Windows"])
def test_the_last_task_of_an_array_keeps_its_format(sbatch, ending):
    os.mkdir("line.1")
    write("line.1/shots.su", noisy()[1])
    Path("files.txt").write_bytes(f"another.sgy\nline.1/shots.su{ending}".encode())
    count = re.search(r"--array=1-\$\((.*)\)", (ROOT / "configs/batch/array.sbatch").read_text())[1]
    assert subprocess.check_output(count, shell=True).split() == [b"2"]
    assert finish(sbatch("array.sbatch", "files.txt")).code == 0
    assert names("line.1") == ["shots.su", "shots_denoised.su", "shots_qc.png"]


def test_the_multi_node_script_on_one_node(sbatch):
    pytest.importorskip("distributed")
    Path("survey.yaml").write_bytes((ROOT / "configs/batch/survey.yaml").read_bytes())
    Path("scheduler-7.json").write_text("left by the attempt before")
    process = sbatch("multinode.sbatch", "survey.yaml")
    process.communicate(timeout=120)
    assert process.returncode == 0
    assert Path("out.sgy.json").exists()
    assert {"--no-kill", "2048MiB"} < set(Path("srun.log").read_text().split())


def test_the_cron_line_is_silent(slow, here):
    line = (ROOT / "configs/batch/crontab.txt").read_text().splitlines()[-1].split(maxsplit=5)[5]
    os.rename("in.sgy", "stack.sgy")
    line = line.replace("/opt/seisdenoise/bin", shlex.quote(str(Path(sys.executable).parent))).replace("/data/", "")
    bare = {name: os.environ[name] for name in ("HOME", "XDG_CACHE_HOME", "SEISDENOISE_CACHE") if name in os.environ}
    done = subprocess.run(["/bin/sh", "-c", line], env=bare, capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert (here / "qc.html").exists()
