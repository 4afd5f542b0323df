import ast
import subprocess
import sys

import pytest

from seisdenoise.methods import METHODS
from tests.support import ROOT

PACKAGE = ROOT / "seisdenoise"
LAYERS = [
    *(
        "__main__",
        "cli",
        "__init__",
        "api",
        "batch",
        "workflow",
        "qc",
        "engine",
        "engine.executors",
        "engine.output",
        "flow",
    ),
    *(
        "job",
        "methods",
        "synth",
        "survey",
        "segy",
        "lowrank",
        "tiling",
        "compiled_fourier",
        "local_fourier",
        "smoothing",
    ),
    *("native", "system", "reporter", "errors", "version"),
]
# Beyond the order: who must know nothing of whom.
SINGLE_METHODS = tuple(method.__module__ for method in METHODS.values())
FORBIDDEN = {"engine": SINGLE_METHODS, "flow": SINGLE_METHODS, "methods": ("seisdenoise.synth",)}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(module):
    """The innermost layer that holds a module of the package."""
    return max((layer for layer in LAYERS if f"{module}.".startswith(f"seisdenoise.{layer}.")), key=len)


def test_imports_point_down():
    for path in PACKAGE.rglob("*.py"):
        layer = layer_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for name in imports(path):
            if name.startswith("seisdenoise."):
                assert LAYERS.index(layer_of(name)) >= LAYERS.index(layer), f"{path} imports {name}"
                assert not name.startswith(FORBIDDEN.get(layer, ())), f"{path} imports {name}"


@pytest.mark.parametrize(
    "arguments", [["--help"], ["filter", "--help"], ["qc", "--help"], ["scan", "--help"], ["methods"]]
)
def test_help_imports_nothing_heavy(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "seisdenoise", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numba", "scipy", "matplotlib", "distributed"}
    assert "yaml" not in loaded or arguments[0] == "scan"
