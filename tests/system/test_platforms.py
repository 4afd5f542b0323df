"""File systems and platforms unlike the usual one.

exFAT and ramfs are real mounts, which need root. Windows and Python 3.14's way of starting workers are stand-ins.
"""

import contextlib
import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from seisdenoise.system.file_identity import is_same_file
from seisdenoise.system.work_share import tracked
from tests.support import ROOT, call, names, noisy, ok, run, write


@contextlib.contextmanager
def mounted(folder, *command):
    folder.mkdir()
    if not shutil.which(command[0]) or subprocess.run([*command, folder], capture_output=True).returncode:
        pytest.skip(f"{command[0]} cannot mount a file system here")
    try:
        with contextlib.chdir(folder):
            yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture
def exfat(tmp_path):
    if not shutil.which("mkfs.exfat"):
        pytest.skip("exfatprogs is not installed")
    with open(image := tmp_path / "image", "wb") as file:
        file.truncate(32 * 2**20)
    subprocess.run(["mkfs.exfat", image], check=True, capture_output=True)
    with mounted(tmp_path / "exfat", "mount", "-t", "exfat-fuse", "-o", "loop", image) as folder:
        os.mkdir("data")
        write("data/line.sgy", noisy()[1])
        yield folder


@pytest.mark.parametrize(
    "products",
    [
        ["data/Line.sgy"],
        ["DATA/line.sgy"],
        ["out.sgy", "--diff", "data/LINE.SGY"],
        ["out.sgy", "--record", "Data/Line.sgy"],
        ["B.sgy", "--diff", "b.sgy"],
        ["É.sgy", "--diff", "é.sgy", "--dry-run"],
    ],
    ids=" ".join,
)
def test_another_spelling_of_a_name_is_refused_before_the_run(exfat, products):
    before = Path("data/line.sgy").read_bytes()
    result = call("filter", "data/line.sgy", *products, "--overwrite")
    assert (result.code, "is the same file as" in result.err, "step 1" in result.err) == (2, True, False)
    assert (Path("data/line.sgy").read_bytes(), names("."), names("data")) == (before, ["data"], ["line.sgy"])


def test_a_batch_knows_other_spellings(exfat):
    Path("job.yaml").write_text("flow: [ssa]")
    assert (
        "and the input data/line.sgy" in call("batch", "job.yaml", "data/line.sgy", "--into", "DATA", "--overwrite").err
    )
    shutil.copy("data/line.sgy", "LINE.sgy")
    assert "and one of data/line.sgy" in call("batch", "job.yaml", "data/line.sgy", "LINE.sgy", "--into", "new").err
    assert names(".") == ["LINE.sgy", "data", "job.yaml"]


def test_a_run_on_exfat(exfat):
    for spelling in ("out.sgy", "OUT.sgy"):
        ok("filter", "data/line.sgy", spelling, "--diff", "noise.sgy", "--method", "ssa", "--overwrite")
    assert [name.lower() for name in sorted(names("."), key=str.lower)] == ["data", "noise.sgy", "out.sgy"]


def test_names_that_differ_in_case_stay_apart_elsewhere(here):
    write("line.sgy", noisy()[1])
    shutil.copy2("line.sgy", "Line.sgy")
    if len(names(".")) == 1:
        pytest.skip("this folder ignores case")
    assert not is_same_file(Path("new/a.sgy"), Path("NEW/a.sgy"))
    ok("filter", "line.sgy", "Line.sgy", "--diff", "B.sgy", "--record", "b.sgy", "--overwrite", "--method", "ssa")
    assert names(".") == ["B.sgy", "Line.sgy", "b.sgy", "line.sgy"]


def test_a_file_system_that_reports_no_size_is_not_full(tmp_path):
    with mounted(tmp_path / "ramfs", "mount", "-t", "ramfs", "none"):
        assert shutil.disk_usage(".").total == 0
        assert "warning" not in ok("filter", write("in.sgy", noisy()[1]), "out.sgy", "--method", "ssa").err


@pytest.fixture
def windows_text_mode(monkeypatch):
    """As the C runtime does: opening a file to read and write, not as binary, cuts off a final Ctrl-Z."""
    binary, real_open = 0x40000000, os.open

    def windows_open(path, flags, *arguments, **keywords):
        descriptor = real_open(path, flags & ~binary, *arguments, **keywords)
        size = os.fstat(descriptor).st_size
        if flags & os.O_RDWR and not flags & binary and size and os.pread(descriptor, 1, size - 1) == b"\x1a":
            os.ftruncate(descriptor, size - 1)
        return descriptor

    class WindowsOs:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr(os, "O_BINARY", binary, raising=False)
    monkeypatch.setattr(os, "open", windows_open)
    for module in ("writing", "destinations"):
        monkeypatch.setattr(f"seisdenoise.engine.output.{module}.os", WindowsOs())


def test_windows_keeps_a_final_ctrl_z(here, windows_text_mode):
    data = noisy()[1]
    data[-1, -1] = np.frombuffer(b"\x3f\x80\x00\x1a", ">f4")[0]
    ok("filter", write("in.sgy", data), "out.sgy", "--method", "ssa", "--tmax", 200)
    written = Path("out.sgy").read_bytes()
    assert (len(written), written[-1:]) == (Path("in.sgy").stat().st_size, b"\x1a")


def script_output(text):
    Path("script.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.check_output([sys.executable, "script.py"], env=environment, text=True, timeout=60)


WITHOUT_SIGKILL = """
import os, signal
from seisdenoise.engine.executors.process_pool import ProcessPool
pool = ProcessPool(1, "in.sgy")
kill = signal.SIGKILL
del signal.SIGKILL
try:
    pool.submit(os._exit, 5).result()
except Exception as error:
    print(error)
signal.SIGKILL = kill
"""


def test_a_dead_worker_is_reported_where_there_is_no_sigkill(here):
    assert "died with status 5" in script_output(WITHOUT_SIGKILL)


UNGUARDED = """
import multiprocessing, time
from seisdenoise import run_job
from seisdenoise.engine.executors.process_pool import ProcessPool
from tests.system.test_platforms import half_done
multiprocessing.set_start_method("METHOD")
print("begun")
print(run_job("job.yaml")["figures"]["work_units"])
with ProcessPool(1, "in.sgy") as pool:
    pool.submit(half_done)
    while not pool.shares[0]:
        time.sleep(0.01)
    print(pool.shares[0])
"""


def half_done():
    for seconds in tracked([0, 30]):
        time.sleep(seconds)


@pytest.mark.parametrize("method", ["forkserver", "spawn"])
def test_a_script_needs_no_guard_and_sees_progress_where_workers_are_not_forked(here, method):
    write("in.sgy", noisy((1100,), 300)[1])
    Path("job.yaml").write_text("{input: in.sgy, output: out.sgy, workers: 2, flow: [ssa]}")
    assert script_output(UNGUARDED.replace("METHOD", method)).split() == ["begun", "2", "0.5"]
    ok("run", "job.yaml", "--workers", 1, "--set", "output=one.sgy")
    assert Path("out.sgy").read_bytes() == Path("one.sgy").read_bytes()


@pytest.mark.parametrize("megabytes", [60, 200])
def test_a_limit_on_virtual_memory_is_named(here, megabytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2)

    result = run("filter", write("in.sgy", noisy()[1]), "out.sgy", preexec_fn=limit)
    assert (result.code, "ulimit -v" in result.err, names(".")) == (1, True, ["in.sgy"])
