"""Gathers that are too small for a step, such as a few angle stacks to a bin."""

from pathlib import Path

import numpy as np
import pytest

from seisdenoise.engine.earlier_releases import repeats_release
from seisdenoise.engine.job_plan import make_plan, open_inputs
from seisdenoise.job.build import build_job
from seisdenoise.job.document import load_document
from seisdenoise.reporter import Reporter
from seisdenoise.synth import noise, signals
from seisdenoise.synth.noise import q_db
from seisdenoise.version import VERSION
from tests.support import ok, read, write

ACROSS, UNCHANGED = "is filtered across them", "left unchanged"


def by_offset(inline, crossline, angle):
    return {189: inline, 193: crossline, 37: 10 * angle}


def angle_stacks(headers):
    rng = np.random.default_rng(0)
    intercept, gradient = (signals.layered((14, 14), 150, rng, faults=0)[:, :, None] for _ in range(2))
    clean = (intercept + gradient * np.linspace(0, 1, 4)[:, None]).reshape(-1, 150)
    numbers = (x.ravel() + 1 for x in np.indices((14, 14, 4)))
    write("in.sgy", clean + noise.random_noise(clean, 3, rng), headers(*numbers))
    return clean


@pytest.mark.parametrize(
    ("headers", "stated"),
    [
        (by_offset, ["--gather", "offset", "--axes", "inline,crossline"]),
        (lambda il, xl, n: {189: il, 193: xl, 13: n}, ["--gather", "channel", "--axes", "inline,crossline"]),
        (
            lambda il, xl, n: {189: il, 193: xl, 37: 100 * n + 7 * il + xl, 233: n},
            ["--gather", "233", "--axes", "inline,crossline"],
        ),
        (lambda il, xl, n: {21: 14 * il + xl, 37: 10 * n}, ["--gather", "offset", "--axes", "cdp"]),
    ],
    ids=["by offset", "by channel", "by another word", "on a line"],
)
def test_they_are_filtered_across_and_the_run_says_so(here, headers, stated):
    clean = angle_stacks(headers)
    said = ok("filter", "in.sgy", "out.sgy", "--record", "run.json", "--qc", "report.html").err
    assert ACROSS in said and UNCHANGED not in said
    assert "leakage" in ok("qc", "in.sgy", "out.sgy", "--record", "run.json").out.lower()
    ok("filter", "in.sgy", "stated.sgy", *stated)
    assert Path("out.sgy").read_bytes() == Path("stated.sgy").read_bytes()
    Path("out.sgy").unlink()
    ok("run", "run.json", "--overwrite")
    assert Path("out.sgy").read_bytes() == Path("stated.sgy").read_bytes()
    assert q_db(clean, read("out.sgy", clean.shape)) > 9


def test_a_stated_kind_holds_when_the_record_is_run_again(here):
    angle_stacks(by_offset)
    first = ok("filter", "in.sgy", "out.sgy", "--data-kind", "stack", "--record", "run.json").err
    assert all("taken as stacked sections" in said for said in (first, ok("run", "run.json", "--overwrite").err))


def test_any_method_for_random_noise_does_so(here):
    clean = angle_stacks(by_offset)
    assert ACROSS in ok("filter", "in.sgy", "out.sgy", "--method", "ssa").err
    assert q_db(clean, read("out.sgy", clean.shape)) > 9


def test_a_suggested_job_does_so(here):
    clean = angle_stacks(by_offset)
    Path("job.yaml").write_text(ok("suggest", "in.sgy").out)
    assert ACROSS in ok("run", "job.yaml").err
    assert q_db(clean, read("in_denoised.sgy", clean.shape)) > 9


@pytest.mark.parametrize(
    ("headers", "options"),
    [
        (by_offset, ["--gather", "inline,crossline"]),
        (lambda il, xl, n: {189: il, 193: xl, 37: 100 * n + 7 * il + xl}, []),
    ],
    ids=["named by the user", "with no offset in common"],
)
def test_otherwise_they_stay_as_they_are(here, headers, options):
    clean = angle_stacks(headers)
    said = ok("filter", "in.sgy", "out.sgy", *options).err
    assert UNCHANGED in said and ACROSS not in said
    assert np.array_equal(read("out.sgy", clean.shape), read("in.sgy", clean.shape))


@pytest.mark.parametrize(("geometry", "repeats"), [("{}", False), ("{gather: [inline, crossline]}", True)])
def test_a_stopped_run_of_a_release_that_left_them_is_not_taken_up(here, geometry, repeats):
    angle_stacks(by_offset)
    Path("job.yaml").write_text(f"{{input: in.sgy, output: out.sgy, flow: ssa, geometry: {geometry}}}")
    job, reporter = build_job(load_document(Path("job.yaml"))), Reporter()
    plan = make_plan(job, open_inputs(job.inputs, job.reading, reporter), reporter)
    assert (repeats_release("0.3.0", plan), repeats_release(VERSION, plan)) == (repeats, True)
