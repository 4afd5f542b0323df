"""Every command in the manual runs as it is written, in a copy of what a fresh checkout has."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from seisdenoise.engine.executors.dask_connection import _address_in
from tests.cluster import make_certificates
from tests.support import ROOT, noisy, ok, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# .ci/run does these itself, in environments of their own.
INSTALLS = re.compile(r"(make (demo|test)|pip install (\.|'\.\[\w+\]'))( +#.*)?$")


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, block in enumerate(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M))
    ]


@pytest.fixture
def checkout(here):
    """Also the files that stand for a reader's own, and stand-ins for two programs of Seismic Unix."""
    shutil.copytree(ROOT / "configs", "configs")
    os.symlink(ROOT / "sample_data", "sample_data")
    assert (ROOT / "out/.gitignore").exists()
    os.mkdir("out")
    shutil.copy("sample_data/line.sgy", "in.sgy")
    first, second = np.indices((10, 12)).reshape(2, -1)
    write(
        "cube.sgy",
        noisy((10, 12), 60)[1],
        {221: first, 21: second, 181: 9000 + 40 * first - 30 * second, 185: 7000 + 30 * first + 40 * second},
    )
    axes = dict(zip((189, 193, 37, 233), np.indices((5, 5, 4, 3)).reshape(4, -1) + 1, strict=True))
    write("sectors.sgy", noisy((5, 5, 4, 3), 40)[1], axes)
    write("shots.su", noisy((2, 30))[1], {9: np.repeat([100, 101], 30), 13: np.tile(np.arange(30), 2)})
    os.mkdir("bin")
    for name in ("suwind", "sustack"):
        Path("bin", name).write_text("#!/bin/sh\nexec cat\n")
        Path("bin", name).chmod(0o755)
    return os.environ | {
        "PATH": os.pathsep.join([str(here / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])
    }


def cluster_for(block, dask, here):
    """The variables that name it."""
    tls = ()
    if "tls://" in block:
        make_certificates("client")
        shutil.copy("client.pem", "ca.pem")
        tls = ("--protocol", "tls", "--tls-ca-file", "ca.pem", "--tls-cert", "client.pem", "--tls-key", "client.key")
        dask.file = here / "tls.json"
        dask.start("scheduler", "--port", "0", *tls, cwd=here)
    dask.start("worker", "--no-nanny", "--nthreads", "1", *tls, cwd=here)
    host, port = _address_in(dask.file).split("//")[1].split(":")
    shutil.copy(dask.file, "scheduler.json")
    return {"HOST": host, "PORT": port}


@pytest.mark.parametrize("block", blocks("sh"))
def test_commands(block, checkout, here, request):
    if "--scheduler" in block:
        checkout |= cluster_for(block, request.getfixturevalue("dask"), here)
    # Other shells' completions are made, but not loaded.
    block = re.sub(r".*(_SEISDENOISE_COMPLETE=(zsh|fish)_source seisdenoise).*", r"\1 > /dev/null", block)
    script = "\n".join(line for line in block.splitlines() if not INSTALLS.match(line))
    done = subprocess.run(
        ["bash", "-exo", "pipefail", "-c", script], env=checkout, capture_output=True, timeout=200, check=False
    )
    assert (done.returncode, b"seisdenoise: warning" in done.stderr) == (0, False), done.stderr.decode()


@pytest.mark.parametrize("block", blocks("python"))
def test_python(block, checkout):
    line = noisy((50,))[1]
    exec(block, {"cube": noisy((10, 12))[1], "line": line, "vertical": line, "horizontal": line[::-1]})


@pytest.mark.parametrize("block", [block for block in blocks("yaml") if "input:" in block.values[0]])
def test_jobs(block, checkout):
    shutil.copy("sample_data/cube.sgy", "stack.sgy")
    shot, channel = np.indices((12, 24)).reshape(2, -1)
    write("shots.sgy", noisy((12, 24))[1], {9: shot + 1, 13: channel + 1, 21: shot + channel})
    Path("job.yaml").write_text(block)
    ok("run", "job.yaml")


@pytest.mark.parametrize("page", sorted((ROOT / "docs/recipes").glob("*.md")), ids=lambda page: page.stem)
def test_what_a_recipe_says_to_change_is_valid(page, checkout):
    Path("velocities.txt").write_text("0 1700\n")
    for name in ("sea_floor.txt", "top.txt"):
        Path(name).write_text("1 100\n")
    changes = re.findall(r"`(\{method: .*?\}|(?:window_start|flatten|mix_back): .*?)`", page.read_text())
    assert changes
    for change in changes:
        source = "footprint" if "footprint" in change else "land"
        Path("job.yaml").write_text(
            f"input: sample_data/{source}.sgy\noutput: out.sgy\n{'flow: ' * (change[0] == '{')}{change}"
        )
        assert "step 1" in ok("run", "job.yaml", "--dry-run").out


# Words of our own, which a processor would have to learn. Released flags, keys, fields and names keep theirs.
OWN_WORDS = re.compile(r"colour|loud(?<!cloud)|quiet(?! zone)|\bspeeds\b|panel|work unit|sighting|\bidle\b", re.I)
RELEASED = re.compile(r"`[^`]*`|noise.colour|colour maps|--quiet|--panels|^-?[a-z_]+$")


def messages():
    """The strings of the package that are not docstrings."""
    for path in (ROOT / "seisdenoise").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        yield from (own.value for own in nodes if isinstance(own, ast.Constant) and own not in docstrings)


def test_the_manual_and_the_messages_use_the_fields_words():
    lines = [line for page in PAGES if page.stem != "architecture" for line in page.read_text().splitlines()]
    lines += [message for message in messages() if isinstance(message, str)]
    assert [line for line in lines if OWN_WORDS.search(RELEASED.sub("", line))] == []
