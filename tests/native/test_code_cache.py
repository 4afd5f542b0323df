import os
import subprocess
import sys
import tempfile

import pytest

from seisdenoise.native import code_cache
from tests.support import COMMAND, finish, noisy, spawn, write


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    for variable in ("SEISDENOISE_CACHE", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(variable, raising=False)
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "no such home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    return tmp_path / "tmp" / f"seisdenoise-{os.getuid()}"


def test_jobs_that_start_together_with_no_home_compile_once(homeless, here):
    write("in.sgy", noisy((1500,), 400)[1])
    jobs = [spawn("filter", "in.sgy", f"{k}.sgy", "--method", "ssa", "--workers", 2) for k in range(3)]
    results = [finish(job) for job in jobs]
    assert [result.code for result in results] == [0, 0, 0]
    assert sum(result.err.count("compiling the kernels") for result in results) == 1
    assert len({(here / f"{k}.sgy").read_bytes() for k in range(3)}) == 1
    assert homeless.stat().st_mode & 0o777 == 0o700
    assert not (here / "no such home").exists()
    warm = [sys.executable, "-X", "importtime", *COMMAND[1:], "filter", "in.sgy", "warm.sgy", "--method", "ssa"]
    assert "numba" not in subprocess.run(warm, capture_output=True, text=True, check=True).stderr


def test_a_damaged_entry_is_not_loaded(homeless):
    with code_cache.exclusive_folder() as folder:
        code_cache.store(folder, "entry", b"machine code")
    assert code_cache.load("entry") == b"machine code"
    (folder / "entry").write_bytes((folder / "entry").read_bytes()[:-1])
    assert code_cache.load("entry") is None


def test_a_folder_that_others_can_write_is_not_trusted(homeless):
    with code_cache.exclusive_folder() as folder:
        code_cache.store(folder, "entry", b"machine code")
    homeless.chmod(0o777)
    assert code_cache.load("entry") is None
    with code_cache.exclusive_folder() as folder:
        assert folder is None
