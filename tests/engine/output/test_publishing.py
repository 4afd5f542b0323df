"""A run's products appear together, and a stop at any point of publishing them can be resumed."""

import json
import os
import shutil
import signal
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from seisdenoise.engine.output import destinations
from seisdenoise.qc.report import render
from tests.support import COMMAND, ROOT, call, finish, names, noisy, ok, run, without_privileges, write

PRODUCTS = ("out.sgy", "noise.sgy", "qc.html", "record.json")
FLAGS = (
    "filter",
    "in.sgy",
    "out.sgy",
    "--diff",
    "noise.sgy",
    "--qc",
    "qc.html",
    "--record",
    "record.json",
    "--method",
    "ssa",
)
OLD, NOBODY = b"yesterday's", 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to make another user's files")


@pytest.fixture(autouse=True)
def source(here, monkeypatch):
    monkeypatch.setattr(render, "render", lambda *_: b"<html>")
    write("in.sgy", noisy()[1])


def make_old(products=PRODUCTS):
    for name in products:
        Path(name).write_bytes(OLD)


def ages():
    return {name: "old" if Path(name).read_bytes() == OLD else "new" for name in PRODUCTS if Path(name).exists()}


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.parametrize("options", [(), ("--overwrite",)], ids=["new", "over old"])
def test_a_real_run_stopped_before_each_change_to_the_disk(number, options, here):
    ok(*FLAGS)
    expected = [Path(name).read_bytes() for name in PRODUCTS[:3]]
    (here / "template").mkdir()
    shutil.copy("in.sgy", "template")
    for name in PRODUCTS if options else ():
        Path("template", name).write_bytes(OLD)
    arguments = (*FLAGS, *options, "--max-leakage", "0", "--workers", "1")
    stopper = [sys.executable, ROOT / "tests/engine/output/stop_at_each_point.py", str(number.value), *arguments]
    stops, seen = json.loads(subprocess.run(stopper, capture_output=True, check=True).stdout), set()
    assert len(stops) > 25
    for folder, status in stops:
        os.chdir(here / folder)
        state = ages()
        seen.add(tuple(state.items()))
        assert len(set(state.values())) <= 1, f"old beside new in {folder}"
        assert "out.sgy" not in state or len(state) == len(PRODUCTS), f"the output without the rest in {folder}"
        is_over = state.get("out.sgy") == "new" and not Path(".out.sgy.seisdenoise/checkpoint.json").exists()
        assert status in ((-number,) if number == signal.SIGKILL else (3,) if is_over else (143,))
        if not is_over:
            result = call(*arguments, "--resume")
            assert result.code == 3, f"{folder}: {result.err}"
            assert names(".") == sorted(["in.sgy", *PRODUCTS])
        assert [Path(name).read_bytes() for name in PRODUCTS[:3]] == expected
        assert json.loads(Path("record.json").read_text())["figures"]["leakage"] > 0
    # Only a kill can come between two renames.
    assert len(seen) == (2 if number == signal.SIGTERM else 9 if options else 5)


def test_a_stop_while_the_report_is_drawn_publishes_nothing_and_loses_nothing(monkeypatch):
    make_old()
    with monkeypatch.context() as patch:
        patch.setattr(render, "render", lambda *_: signal.raise_signal(signal.SIGINT))
        with pytest.raises(BaseException, match=r"^$"):
            call(*FLAGS, "--overwrite", "--resume")
    assert ages() == dict.fromkeys(PRODUCTS, "old")
    assert "resuming after 1 of 1" in ok(*FLAGS, "--overwrite", "--resume").err
    assert ages() == dict.fromkeys(PRODUCTS, "new")


@pytest.mark.parametrize("failing", range(8))
def test_a_rename_that_fails_puts_everything_back(failing, monkeypatch):
    make_old()
    replace, moves = os.replace, []

    def refuse_one(source, target):
        if Path(source).suffix != ".new":
            moves.append(source)
            if len(moves) == failing + 1:
                raise PermissionError(1, "Operation not permitted")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse_one)
    result = call(*FLAGS, "--overwrite")
    assert (result.code, "Operation not permitted" in result.err, ages()) == (1, True, dict.fromkeys(PRODUCTS, "old"))
    assert "resuming after" in ok(*FLAGS, "--overwrite", "--resume").err
    assert ages() == dict.fromkeys(PRODUCTS, "new")


@as_root
def test_another_users_file_in_a_sticky_folder_is_refused_before_the_run():
    os.mkdir("common")
    make_old(["out.sgy", "common/noise.sgy"])
    for path in ("common", "common/noise.sgy"):
        os.chown(path, NOBODY, NOBODY)
        os.chmod(path, 0o1777)
    result = run(
        "filter", "in.sgy", "out.sgy", "--diff", "common/noise.sgy", "--overwrite", preexec_fn=without_privileges
    )
    assert (result.code, "belongs to nobody" in result.err, "step 1" in result.err) == (1, True, False)
    assert (ages(), names("common")) == ({"out.sgy": "old"}, ["noise.sgy"])


def test_a_write_only_folder_takes_its_file():
    os.mkdir("drop", 0o333)
    assert run("filter", "in.sgy", "out.sgy", "--diff", "drop/noise.sgy", preexec_fn=without_privileges).code == 0
    os.chmod("drop", 0o755)
    assert names("drop") == ["noise.sgy"]


@as_root
@pytest.mark.parametrize("options", [(), ("--dry-run",)])
def test_a_colleagues_work_folder_is_named_with_its_owner(options):
    os.mkdir(".out.sgy.seisdenoise")
    Path(".out.sgy.seisdenoise/lock").touch()
    for path in (".out.sgy.seisdenoise/lock", ".out.sgy.seisdenoise"):
        os.chown(path, NOBODY, NOBODY)
    said = run("filter", "in.sgy", "out.sgy", *options, preexec_fn=without_privileges).err
    assert ".out.sgy.seisdenoise: is not a work folder of yours, but belongs to nobody" in said


def test_a_full_disk_under_the_report_is_found_before_the_run():
    os.mkdir("small")
    mounted = ["unshare", "-m", "sh", "-c", 'mount -t tmpfs -o size=64k none small || exit 77; exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"], capture_output=True, check=False).returncode:
        pytest.skip("cannot mount a small disk")
    command = [*mounted, *COMMAND, "filter", "in.sgy", "out.sgy", "--qc", "small/qc.html"]
    result = finish(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE))
    assert (result.code, "small/qc.html: not enough space" in result.err, "found no" in result.err) == (1, True, False)
    assert names(".") == ["in.sgy", "small"]


def test_a_report_that_fails_late_keeps_the_work_and_gives_the_verdict(monkeypatch):
    def full(self, content):
        with destinations.writing(self.name):
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(destinations.Destination, "write", full)
        result = call(*FLAGS, "--max-leakage", 0, "-q")
    assert (result.code, "above the limit" in result.err, "progress is saved" in result.err, ages()) == (
        1,
        True,
        True,
        {},
    )
    elsewhere = call(*FLAGS, "--max-leakage", 0, "--qc", "other.html", "--resume")
    assert (elsewhere.code, "resuming after 1 of 1" in elsewhere.err) == (3, True)
    assert names(".") == ["in.sgy", "noise.sgy", "other.html", "out.sgy", "record.json"]


def acl(*entries):
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)


def test_overwriting_keeps_the_mode_the_group_and_the_acl():
    make_old()
    anyone, group = 2**32 - 1, NOBODY if os.geteuid() == 0 else os.getgroups()[-1] if os.getgroups() else os.getegid()
    named = acl((1, 6, anyone), (2, 4, 1234), (4, 4, anyone), (16, 4, anyone), (32, 0, anyone))
    try:
        os.setxattr("out.sgy", "system.posix_acl_access", named)
        os.setxattr(
            ".",
            "system.posix_acl_default",
            acl((1, 7, anyone), (2, 7, 99), (4, 7, anyone), (16, 7, anyone), (32, 7, anyone)),
        )
    except OSError:
        pytest.skip("this file system has no ACLs")
    os.chown("out.sgy", -1, group)
    os.chmod("noise.sgy", 0o444)
    ok(*FLAGS, "--overwrite")
    assert (os.stat("out.sgy").st_mode & 0o777, os.stat("out.sgy").st_gid) == (0o640, group)
    assert os.getxattr("out.sgy", "system.posix_acl_access") == named
    assert (os.stat("noise.sgy").st_mode & 0o777, os.listxattr("noise.sgy")) == (0o444, [])


@as_root
def test_a_group_that_cannot_be_kept_passes_its_rights_to_no_other():
    make_old()
    os.chown("out.sgy", -1, NOBODY)
    os.chmod("out.sgy", 0o660)
    said = run("filter", "in.sgy", "out.sgy", "--overwrite", preexec_fn=without_privileges).err
    assert (f"group {NOBODY}" in said, os.stat("out.sgy").st_mode & 0o777) == (True, 0o600)
