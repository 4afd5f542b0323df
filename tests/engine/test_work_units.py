import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdenoise import denoise
from seisdenoise.engine import work_units
from seisdenoise.methods.random.ssa import Ssa
from seisdenoise.numerics.lowrank.reduction import Estimate
from seisdenoise.synth import signals
from seisdenoise.synth.noise import q_db
from tests.support import DT, call, close, names, noisy, ok, read, write

pytestmark = pytest.mark.usefixtures("here")
AXES = (189, 193, 37, 25)


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(4, 13), st.integers(4, 6)), min_size=1, max_size=3),
    st.integers(4, 60),
    st.integers(4, 40),
    st.sampled_from([0, 0.3, 0.5, 0.75]),
    st.sampled_from([1.0, 0.25]),
)
def test_any_split_adds_up_to_the_operator(axes, samples, tile_samples, overlap, factor):
    shape, tile = zip(*axes, strict=True)
    data = np.random.default_rng(0).normal(size=(*shape, samples)).astype("f4")
    write("in.sgy", data, dict(zip(AXES, np.indices(shape).reshape(len(shape), -1) + 1, strict=False)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Ssa, "filter_slices", lambda self, slices, tile: Estimate(factor * slices))
        patch.setattr(work_units, "UNIT_SAMPLES", 1)
        patch.setattr(work_units, "MOST_REREADING", 9)
        ok(
            *("filter", "in.sgy", "out.sgy", "--method", "ssa", "--rank", 1, "--overwrite", "--workers", 1),
            *("--axes", ",".join(map(str, AXES[: len(shape)])), "--tile-traces", ",".join(map(str, tile))),
            *("--tile-ms", 4 * tile_samples, "--overlap", overlap),
        )
    assert close(read("out.sgy", data.shape), factor * data, 0 if factor == 1 else 1e-5)


def test_memory_bounds_the_units_and_changes_only_rounding():
    data = noisy((50, 50), 150, model=signals.layered)[1]
    write("in.sgy", data)
    units = []
    for name, memory in (("large.sgy", "1GB"), ("small.sgy", "10MB")):
        ok("filter", "in.sgy", name, "--method", "ssa", "--memory", memory, "--record", f"{name}.json")
        units.append(json.loads(Path(f"{name}.json").read_text())["figures"]["work_units"])
    assert units[1] > 4 * units[0]
    assert close(read("small.sgy", data.shape), read("large.sgy", data.shape))
    assert "cannot work in 1 MB" in ok("filter", "in.sgy", "tiny.sgy", "--method", "ssa", "--memory", "1MB").err


def test_a_tile_past_the_memory_limit_is_refused():
    write("in.sgy", np.ones((150, 150, 8)))
    refused = call("filter", "in.sgy", "out.sgy", "--method", "robust-ssa", "--tile-traces", 10000, "--solver", "exact")
    assert (refused.code, "past the limit of 4 GB" in refused.err) == (2, True)


def test_a_flow_is_its_steps_in_order():
    data = noisy((1500,), 400, model=signals.layered)[1]
    write("in.sgy", data)
    steps = "[{method: fx-decon, band: [5, 60]}, {method: ssa, tile: {traces: 21}}, svr-wiener]"
    Path("job.yaml").write_text(f"input: in.sgy\noutput: out.sgy\ndifference: noise.sgy\nflow: {steps}")
    ok("run", "job.yaml", "--workers", 2)
    expected = denoise(
        denoise(denoise(data, DT, "fx-decon", fmin=5, fmax=60), DT, "ssa", tile_traces=21), DT, "svr-wiener"
    )
    assert q_db(expected, read("out.sgy", data.shape)) > 70
    assert close(read("out.sgy", data.shape) + read("noise.sgy", data.shape), data)
    assert names(".") == ["in.sgy", "job.yaml", "noise.sgy", "out.sgy"]


@pytest.mark.parametrize("start", ["spawn", "forkserver"])
def test_other_start_methods_give_the_same_bytes(start):
    write("in.sgy", noisy((1500,), 400)[1])
    Path("job.yaml").write_text("input: in.sgy\noutput: out.sgy\nworkers: 2\nflow: [ssa]")
    script = f"import multiprocessing as m, seisdenoise as s; m.set_start_method('{start}'); s.run_job('job.yaml')"
    subprocess.run([sys.executable, "-c", script], check=True)
    ok("run", "job.yaml", "--workers", 1, "--set", "output=alone.sgy")
    assert Path("out.sgy").read_bytes() == Path("alone.sgy").read_bytes()


@pytest.mark.parametrize("gain", [{"agc": 300}, {"tpow": 2}])
def test_a_gain_is_applied_and_removed(gain):
    clean, data = noisy((60,), 500, 3, model=signals.layered)
    decay = np.maximum(np.arange(500), 50) ** -2.0
    ((flag, value),) = gain.items()
    ok("filter", write("in.sgy", data * decay), "out.sgy", "--method", "svr-wiener", f"--{flag}", value)
    plain, gained = denoise(data * decay, DT, "svr-wiener"), read("out.sgy", data.shape)
    assert q_db(clean, gained / decay) > max(
        q_db(clean, denoise(data, DT, "svr-wiener")) - 0.7, q_db(clean, plain / decay) + 0.1
    )


def test_the_ranks_of_plane_waves_are_written():
    waves = sum(signals.event(0.2 + dip * (np.arange(31) - 15), 100, 40) for dip in (-0.004, 0, 0.003))
    data = waves + 0.002 * np.random.default_rng(0).normal(size=waves.shape)
    ok(
        "filter",
        write("in.sgy", data),
        "out.sgy",
        "--method",
        "auto-rank",
        "--ranks",
        "ranks.sgy",
        "--fmin",
        20,
        "--fmax",
        60,
    )
    assert read("ranks.sgy", data.shape) == pytest.approx(np.full(data.shape, 3), abs=0.3)
