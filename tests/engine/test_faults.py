"""Faults, each inflicted on the real process."""

import os
import resource
import shutil
import signal
from pathlib import Path

import numpy as np
import psutil
import pytest

from seisdenoise import run_job
from seisdenoise.methods import METHODS
from tests.support import call, finish, names, noisy, ok, run, spawn, wait_until, without_privileges, write


def running(slow, *options):
    process = spawn("run", "job.yaml", *options)
    slow.wait_for()
    workers = psutil.Process(process.pid).children()
    assert len(workers) == 2
    return process, workers


def gone(workers):
    def ended(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return wait_until(lambda: all(map(ended, workers)), 10)


def test_ctrl_c_leaves_nothing(slow):
    process, workers = running(slow)
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process).code == 130
    assert gone(workers)
    assert names(".") == list(slow.untouched)


@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_sigterm_leaves_only_a_checkpoint(slow, send):
    process, workers = running(slow)
    send(process.pid, signal.SIGTERM)
    result = finish(process)
    assert (result.code, "--resume" in result.err) == (143, True)
    assert gone(workers)
    assert [name for name in names(".") if not name.startswith(".")] == list(slow.untouched)


def test_a_killed_worker_ends_the_run_and_its_progress_and_an_old_output_survive(slow):
    Path("out.sgy").write_text("yesterday's")
    process, workers = running(slow, "--overwrite")
    workers[0].kill()
    result = finish(process)
    assert (result.code, "died" in result.err) == (1, True)
    assert gone(workers)
    assert Path("out.sgy").read_text() == "yesterday's"
    assert "run again with --resume" in result.err
    assert "resuming after" in ok("run", "job.yaml", "--overwrite", "--resume").err
    assert slow.matches_an_unbroken_run()
    assert names(".") == [*slow.untouched, "noise.sgy", "out.sgy"]


def test_a_killed_parent_leaves_no_orphans_and_blocks_no_later_run(slow):
    process, workers = running(slow)
    process.kill()
    assert gone(workers)
    finish(process)
    assert [name for name in names(".") if not name.startswith(".")] == list(slow.untouched)
    assert "starting again" in ok("run", "job.yaml", "--set", "flow=fx-decon").err
    assert names(".") == [*slow.untouched, "noise.sgy", "out.sgy"]


@pytest.mark.parametrize("damage", ["shrink", "rewrite", "remove"])
def test_an_input_that_changes_is_noticed(slow, damage):
    process, _ = running(slow)
    with open("in.sgy", "r+b") as file:
        {
            "shrink": lambda: file.truncate(9000),
            "rewrite": lambda: file.write(b"x"),
            "remove": lambda: os.remove("in.sgy"),
        }[damage]()
    result = finish(process)
    assert result.code == 1
    assert "in.sgy: changed during the run" in result.err or "in.sgy: can no longer be read" in result.err
    assert set(names(".")) <= set(slow.untouched)


def test_two_runs_cannot_write_one_output(slow):
    process, _ = running(slow)
    process.send_signal(signal.SIGSTOP)
    try:
        others = [run("filter", "in.sgy", name, "--overwrite") for name in ("out.sgy", "noise.sgy")]
    finally:
        process.send_signal(signal.SIGCONT)
    assert [(other.code, "another run" in other.err) for other in others] == [(1, True)] * 2
    assert finish(process).code == 0
    assert slow.matches_an_unbroken_run()


def test_a_file_that_appears_during_the_run_is_not_replaced(slow):
    process, _ = running(slow)
    Path("noise.sgy").write_text("someone else's")
    assert finish(process).code == 1
    assert names(".") == [*slow.untouched, "noise.sgy"]
    assert Path("noise.sgy").read_text() == "someone else's"


def test_a_write_that_fails_during_the_run(slow):
    process, _ = running(slow)
    psutil.Process(process.pid).rlimit(resource.RLIMIT_FSIZE, (4096, 4096))
    result = finish(process)
    assert (result.code, "out.sgy: cannot be written" in result.err) == (1, True)
    assert names(".") == list(slow.untouched)


def test_a_full_disk_under_a_pipe(here):
    with open("/dev/full", "wb") as full:
        result = run("filter", write("in.su", noisy()[1]), "-", stdout=full)
    assert (result.code, "No space left" in result.err) == (1, True)


@pytest.mark.parametrize(
    "arguments", [["--help"], ["--version"], ["filter", "--help"], ["info", "in.su"], ["filter", "in.su", "-"]]
)
def test_standard_output_that_is_closed_or_full(arguments, here):
    write("in.su", noisy()[1])
    with open("/dev/full", "wb") as full:
        results = run(*arguments, stdout=full), run(*arguments, preexec_fn=lambda: os.close(1))
    for result, cause in zip(results, ("No space left", "it is closed"), strict=True):
        assert (result.code, f"standard output: cannot be written: {cause}" in result.err) == (1, True)


def test_a_crashed_worker_is_not_blamed_on_memory(slow):
    process, workers = running(slow)
    workers[0].send_signal(signal.SIGSEGV)
    said = finish(process).err
    assert ("Segmentation fault" in said, "lack of memory" in said, "progress is saved" in said) == (True, False, True)


def test_passing_the_default_memory_is_said_with_advice_that_can_help(here):
    write("in.sgy", np.ones((88, 88, 1500), "f4") + np.arange(1500) % 2, code=8)
    assert "cannot work" not in ok("filter", "in.sgy", "out.sgy", "--dry-run", "--data-kind", "stack").err
    write("in.sgy", np.ones((32, 32, 20000), "f4") + np.arange(20000) % 2, code=8)
    said = ok("filter", "in.sgy", "out.sgy", "--dry-run", "--data-kind", "stack").err
    assert "cannot work in the default 400 MB" in said
    assert "use fewer --workers" in said
    assert "cannot work" not in ok("filter", "in.sgy", "out.sgy", "--dry-run", "--memory", "1GB").err


@pytest.mark.parametrize(("method", "advice"), [("adaptive", "cannot help"), ("ssa", "with a lower --memory")])
def test_a_lower_memory_is_advised_only_where_it_can_help(method, advice, here, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(METHODS[method], "change", exhausted)
    result = call("filter", write("in.sgy", noisy((200,))[1]), "out.sgy", "--method", method)
    assert (result.code, "out of memory" in result.err, advice in result.err) == (1, True, True)


def test_too_little_space_is_refused_beforehand(here):
    write("in.sgy", np.ones((1, 60000)), code=8)
    # A sparse file of bytes, whose two float volumes would take eight times its size.
    os.truncate("in.sgy", 3600 + 60240 * (shutil.disk_usage(".").free // 60240 // 6))
    result = run("filter", "in.sgy", "out.sgy", "--diff", "noise.sgy", "--method", "ssa")
    assert (result.code, "not enough space" in result.err, names(".")) == (1, True, ["in.sgy"])


def test_unwritable_and_missing_folders(here):
    write("in.sgy", noisy()[1])
    (here / "closed").mkdir(0o555)
    for target, cause in (
        ("closed/noise.sgy", "Permission denied"),
        ("absent/noise.sgy", "create its folder"),
        ("closed", "a folder"),
    ):
        result = run("filter", "in.sgy", "out.sgy", "--diff", target, "--overwrite", preexec_fn=without_privileges)
        assert (result.code, f"{target}: " in result.err, cause in result.err) == (1, True, True)
        assert names(".") == ["closed", "in.sgy"]
        planned = run("filter", "in.sgy", target, "--overwrite", "--dry-run", preexec_fn=without_privileges)
        assert f"the run would stop: {target}: " in planned.err


@pytest.mark.parametrize(
    "outputs",
    [
        ["in.sgy"],
        ["soft.sgy"],
        ["hard.sgy"],
        ["same/in.sgy"],
        ["out.sgy", "--diff", "same/out.sgy"],
        ["out.sgy", "--record", "in.sgy"],
    ],
)
def test_an_output_that_is_another_file_of_the_run_is_refused(outputs, here):
    before = write("in.sgy", noisy()[1]).read_bytes()
    os.symlink("in.sgy", "soft.sgy")
    os.link("in.sgy", "hard.sgy")
    os.symlink(".", "same")
    result = run("filter", "in.sgy", *outputs, "--overwrite")
    assert (result.code, "is the same file" in result.err) == (2, True)
    assert (names("."), Path("in.sgy").read_bytes()) == (["hard.sgy", "in.sgy", "same", "soft.sgy"], before)


def test_an_output_needs_overwrite_and_gets_ordinary_permissions(here):
    write("in.sgy", noisy()[1])
    target = "é" * 120 + ".sgy"
    assert run("filter", "in.sgy", target, umask=0o027).code == 0
    assert os.stat(target).st_mode & 0o777 == 0o640
    again = run("filter", "in.sgy", target)
    assert (again.code, "--overwrite" in again.err) == (1, True)


def test_outputs_are_synced_before_they_get_their_names(here, monkeypatch):
    write("in.sgy", noisy()[1])
    Path("job.yaml").write_text("input: in.sgy\noutput: out.sgy")
    synced, fsync = [], os.fsync
    monkeypatch.setattr(
        os, "fsync", lambda fd: (fsync(fd), synced.append((os.fstat(fd).st_ino, os.path.exists("out.sgy"))))
    )
    run_job("job.yaml")
    assert synced[-2:] == [(os.stat("out.sgy").st_ino, False), (os.stat(".").st_ino, True)]
