import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import segyio

from seisdenoise import __version__
from seisdenoise.job.keys import JOB_KEYS
from seisdenoise.methods import METHODS
from seisdenoise.methods.parameters import parameters_of
from seisdenoise.synth.models import MODELS
from tests.support import ROOT, call, names, noisy, ok, run, write

pytestmark = pytest.mark.usefixtures("here")


def test_version_and_exit_codes():
    assert run("--version").out.decode() == f"seisdenoise {__version__}\n"
    write("in.sgy", noisy()[1])
    quiet = run("filter", "in.sgy", "out.sgy", "--quiet")
    assert (quiet.code, quiet.out, quiet.err) == (0, b"", "")
    assert run("filter", "absent.sgy", "other.sgy").code == 1
    for wrong in (
        ["filter", "in.sgy"],
        ["filtre"],
        ["run", "absent.yaml"],
        ["filter", "in.sgy", "x.sgy", "--overlap", "2"],
    ):
        assert run(*wrong).code == 2


def test_a_run_states_what_it_detected():
    said = ok("filter", write("in.sgy", noisy((12, 14))[1], order="<", code=1, dt_us=2000), "out.sgy").err
    for fact in ("little-endian IBM", "at 2 ms", "12 x 14 traces along inline (byte 189) x crossline (byte 193)"):
        assert fact in said


def test_dry_run_writes_nothing():
    write("in.sgy", noisy((12, 14))[1])
    Path("job.yaml").write_text("input: in.sgy\noutput: out.sgy\nflow: [ssa, adaptive]")
    lines = ok("run", "job.yaml", "--dry-run").out.splitlines()
    assert [line.split(":")[0] for line in lines] == [
        "in.sgy",
        "geometry",
        "step 1",
        "step 2",
        "memory",
        "disk",
        "writes",
    ]
    assert names(".") == ["in.sgy", "job.yaml"]


def test_info():
    data = np.full((10, 4), 3.0)
    data[2], data[3, 0] = 0, -9
    write(
        "in.sgy",
        data,
        {21: range(5, 15), 29: [2, 4] + [1] * 8, 109: 100},
        text="C01 \x1b[31mhello".ljust(3200).encode("cp037"),
    )
    found = json.loads(ok("info", "in.sgy", "--json").out)
    assert {"key": "cdp", "byte": 21, "width": 4, "min": 5, "max": 14} in found["headers"]
    assert (found["dead_traces"], found["auxiliary_traces"], found["delay_ms"]) == (1, 1, [100, 100])
    assert found["amplitude"] == {
        "min": -9,
        "max": 3,
        "rms": pytest.approx(np.sqrt(np.mean(data**2))),
        "traces_read": 10,
        "zero_traces": 1,
        "bad_samples": 0,
    }
    assert "C01  [31mhello" in ok("info", "in.sgy").out


def test_a_record_reruns_to_the_same_bytes():
    write("in ${x} \N{WATER WAVE}.sgy", noisy((12, 14))[1], dt_us=0)
    options = ("--dt", "3", "--fmax", 70, "--tmin", 30, "--agc", 200, "--strength", 1.3, "--axes", "189:4,xline")
    ok("filter", "in ${x} \N{WATER WAVE}.sgy", "out.sgy", "--record", "record.json", "--max-leakage", 1, *options)
    record, first = json.loads(Path("record.json").read_text()), Path("out.sgy").read_bytes()
    assert (record["version"], record["program_version"], record["geometry"]["shape"]) == (1, __version__, [12, 14])
    assert 0 < record["figures"]["energy_removed"] < 1
    assert {"warnings", "timings", "inputs"} < set(record)
    Path("job.json").write_text(json.dumps(record["job"]))
    for source in ("record.json", "job.json"):
        os.remove("out.sgy")
        ok("run", source)
        assert Path("out.sgy").read_bytes() == first


@pytest.mark.parametrize("model", MODELS)
def test_synth_writes_what_sample_data_holds(model):
    for name in ok("synth", model, "made").out.splitlines():
        with (
            segyio.open(name, ignore_geometry=True) as made,
            segyio.open(ROOT / "sample_data" / Path(name).name, ignore_geometry=True) as kept,
        ):
            np.testing.assert_allclose(made.trace.raw[:], kept.trace.raw[:], atol=1e-4)
    assert call("synth", model, "made").code == 1
    assert call("synth", model, "other", "--size", "5000,5000,5000,5000").code == 2


@pytest.mark.parametrize("config", sorted(path.name for path in (ROOT / "configs").glob("*.yaml")))
def test_every_config_improves_its_sample(config):
    shutil.copytree(ROOT / "configs", "configs")
    os.symlink(ROOT / "sample_data", "sample_data")
    os.mkdir("out")
    ok("run", f"configs/{config}", "--record", "record.json")
    job = json.loads(Path("record.json").read_text())["job"]
    for source, output in zip(np.ravel(job["input"]), np.ravel(job["output"]), strict=True):
        figures = json.loads(ok("qc", source, output, "--clean", source.replace(".sgy", "_clean.sgy"), "--json").out)
        assert figures["q_output_db"] > figures["q_input_db"] + 3


def test_the_manual_names_every_parameter_and_key():
    assert (ROOT / "docs/parameters.md").read_text() == ok("methods", "--markdown").out
    for name, method in METHODS.items():
        assert all(f"--{key.replace('_', '-')} " in ok("methods", name).out for key in parameters_of(method))
    assert all(f"`{key}" in (ROOT / "docs/jobs.md").read_text() for key in JOB_KEYS)


def test_links_in_the_manual_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page} links to {target}"


def test_shell_completion():
    def complete(line):
        words = {"_SEISDENOISE_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(len(line.split()) - 1)}
        return run(env=os.environ | words).out.decode().split()

    assert complete("seisdenoise fi") == ["plain,filter"]
    assert complete("seisdenoise filter a b --method rob") == ["plain,robust-ssa"]
