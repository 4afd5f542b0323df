import codecs
import json
import os
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdenoise.errors import JobError
from seisdenoise.job.build import build_job
from seisdenoise.job.document import load_document
from seisdenoise.job.dump import job_data
from seisdenoise.job.overrides import apply_setting
from tests.support import call, names, noisy, write

pytestmark = pytest.mark.usefixtures("here")
JOB = """\
# Données
input: in.sgy
output: out.sgy
geometry: {axes: [cdp]}
tile: {traces: [21], ms: 400, overlap: 0.5}
band: [2, 90]
flow:
  - {method: robust-ssa, rank: 6, tolerance: 0.001}
  - method: auto-rank
    max_rank: 10
"""


def job(content, *settings):
    Path("job.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    root = load_document(Path("job.yaml"))
    for setting in settings:
        apply_setting(root, setting)
    return build_job(root)


def test_a_job_is_read():
    flow = job(JOB).flow
    assert [(step.method.name, step.tile.traces, step.band) for step in flow.steps] == [
        ("robust-ssa", (21,), (2, 90)),
        ("auto-rank", (21,), (2, 90)),
    ]
    assert (flow.steps[0].method.rank, flow.steps[0].method.tolerance, flow.steps[1].method.max_rank) == (6, 0.001, 10)


SAME = {
    "utf-8 mark": JOB.encode("utf-8-sig"),
    "utf-16": JOB.encode("utf-16"),
    "utf-16 big": codecs.BOM_UTF16_BE + JOB.encode("utf-16-be"),
    "utf-16 unmarked": JOB.encode("utf-16-le"),
    "windows comment": JOB.replace("Données", "Données … “x”").encode("cp1252"),
    "cyrillic comment": JOB.replace("Données", "Данные").encode("cp1251"),
    "japanese comment": JOB.replace("Données", "雑音除去の設定 ﾂ、ﾂあ").encode("cp932"),
    "crlf": JOB.replace("\n", "\r\n") + "\x1a",
    "cr": JOB.replace("\n", "\r"),
    "case and dashes": JOB.replace("input", "Input")
    .replace("max_rank", "MAX-RANK")
    .replace("robust-ssa", "Robust_SSA")
    .replace("cdp", "CDP"),
    "exponent": JOB.replace("0.001", "1e-3"),
    "quoted numbers": JOB.replace("rank: 6", "rank: '6'").replace("400", '" 400.0"'),
    "leading zero": JOB.replace("10", "010"),
    "scalars for lists": JOB.replace("[cdp]", "cdp").replace("[21]", "21").replace("[2, 90]", "2, 90"),
    "variables": JOB.replace("in.sgy", "[${STEM}.sgy]").replace("rank: 6", "rank: ${RANK}"),
    "markers and empty keys": f"---\n{JOB}difference:\nversion: 1\n...\n",
    "no-break spaces": JOB.replace("    max_rank: ", "\xa0\xa0\xa0\xa0max_rank:\xa0"),
    "merge": JOB.replace("{method: robust-ssa,", "{<<: {method: robust-ssa, rank: 2},"),
    "json with tabs": json.dumps(yaml.safe_load(JOB), indent="\t"),
}


@pytest.mark.parametrize("name", SAME)
def test_every_way_of_saving_it_means_the_same(name, monkeypatch):
    monkeypatch.setenv("STEM", "in")
    monkeypatch.setenv("RANK", "6")
    assert job(SAME[name]) == job(JOB)


def test_paths(here, monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    monkeypatch.setenv("ODD", "a: [b] # ${C}")
    (here / "jobs").mkdir()
    (here / "jobs/job.yaml").write_text(
        "input: ligne d'été, 1.sgy\noutput: ~/out.sgy\ndifference: ${ODD}/$${x}.sgy", "utf-8"
    )
    made = build_job(load_document(Path("jobs/job.yaml")))
    assert [str(paths[0]) for paths in (made.inputs, made.outputs, made.differences)] == [
        "jobs/ligne d'été, 1.sgy",
        "/home/me/out.sgy",
        "jobs/a: [b] # ${C}/${x}.sgy",
    ]
    assert job(json.dumps(job_data(made))).differences == (here / made.differences[0],)


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("output", "ouptut", 3, "did you mean 'output'"),
        ("max_rank", "maxrank", 10, "did you mean 'max_rank'"),
        ("max_rank", "gamma", 10, "svr-wiener"),
        ("auto-rank", "autorank", 9, "did you mean 'auto-rank'"),
        ("[cdp]", "[ofset]", 4, "did you mean 'offset'"),
        ("[cdp]", "[239]", 4, "within bytes 1 to 240"),
        ("band", "INPUT", 6, "duplicate key 'input'"),
        ("band: [2, 90]", "rank: 3", 6, "under 'flow'"),
        ("in.sgy", "${NOT_SET_ANYWHERE}", 2, "NOT_SET_ANYWHERE is not set"),
        ("    max_rank", "\tmax_rank", 10, "tab"),
        ("0.5", "0,5", 5, "decimal comma"),
        ("10", "1,5", 10, "decimal comma"),
        ("[2, 90]", "[2,5, 90]", 6, "not a comma"),
        ("0.5", "50", 5, "0 to 0.9"),
        ("rank: 6", "rank: 2.5", 8, "whole number"),
        ("rank: 6", "rank:6", 8, "space after the colon"),
        ("400", ".nan", 5, "not a number"),
        ("[2, 90]", "[90, 2]", 6, "lower value first"),
        ("[2, 90]", "[2, 200]", 6, "Nyquist"),
        ("rank: 6", "rank: 11", 8, "cannot be reduced to rank 11"),
        ("[21]", "[15, 15]", 5, "1 spatial axis"),
        ("400", "0.4", 5, "too short"),
        ("in.sgy", '"C:\\data\\in.sgy"', 2, "single quotes"),
        ("in.sgy", '"C:\\new.sgy"', 2, "single quotes"),
        ("in.sgy", "!!python/object/apply:os.getcwd []", 2, "not allowed"),
        ("out.sgy", "[a.sgy, b.sgy]", 3, "2 files for 1 inputs"),
        ("band: [2, 90]", "version: 2", 6, "upgrade"),
        ("band: [2, 90]", "window: [9000, 9900]", 6, "holds no sample"),
        ("band: [2, 90]", "band: " + "[" * 5000, 6, "past the limit"),
    ],
)
def test_faults_are_refused_with_their_line(old, new, line, message):
    write("in.sgy", noisy()[1], {21: range(48)})
    Path("job.yaml").write_text(JOB.replace(old, new), "utf-8")
    result = call("run", "job.yaml")
    assert (result.code, names(".")) == (2, ["in.sgy", "job.yaml"])
    assert f"job.yaml, line {line}:" in result.err
    assert message in result.err


def test_limits_and_encodings():
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 30}]\n" for k in range(9))
    for content, message in [
        (bomb, "past the limit"),
        ("a: &a [*a]", "no earlier anchor"),
        ("#" * 300_000, "may hold 256 kB"),
        (JOB.replace("in.sgy", "été.sgy").encode("cp1252"), "line 2: this value is not UTF-8"),
        (JOB + "---\n" + JOB, "second document"),
        ("", "no input"),
        ("- a\n- b", "must be a mapping"),
        (bytes(range(256)), "control character"),
    ]:
        with pytest.raises(JobError, match=message):
            job(content)


def test_set():
    made = job(
        JOB, "flow[0].rank=3", "flow.1.tile.ms=200", "Tile.Traces=9", "band=[5, 60]", "cap=0.5", "output=a #b.sgy"
    )
    first, second = made.flow.steps
    assert (first.method.rank, first.tile.ms, first.tile.traces, first.band) == (3, 400, (9,), (5, 60))
    assert (second.method.cap, second.tile.ms, made.outputs) == (0.5, 200, (Path("a #b.sgy"),))
    for setting, message in [
        ("flow.2.rank=1", "items 0 to 1"),
        ("rank", "KEY=VALUE"),
        ("tiles.ms=1", "'tile'"),
        ("rank=x", "--set rank"),
    ]:
        with pytest.raises(JobError, match=message):
            job(JOB, setting)


PIECES = st.sampled_from(
    [
        *"\n\t :,-[]{}#&*!|>'\"%@`\\~?.09e\0\x85é",
        "${X}",
        "1e999",
        "null",
        "<<",
        "flow",
        "tile",
        "gain",
        "9" * 400,
        "\\U99999999",
    ]
)


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(JOB)), st.integers(0, 8), PIECES), min_size=1, max_size=4))
def test_mutated_jobs_give_a_result_or_our_error(changes):
    content = JOB
    for at, length, piece in changes:
        content = content[:at] + piece + content[at + length :]
    write("in.sgy", noisy()[1], {21: range(48)})
    Path("job.yaml").write_text(content, "utf-8")
    assert call("run", "job.yaml", "--dry-run").code in (0, 1, 2)


@pytest.mark.parametrize("name", [os.fsdecode(b"d\xe9j\xe0.sgy"), "two\nlines.sgy", "next\x85line.sgy"])
def test_any_file_name_works_and_its_record_runs(name):
    write(name, noisy()[1])
    assert call("filter", name, f"out {name}", "--record", "record.json").code == 0
    os.remove(f"out {name}")
    assert call("run", "record.json").code == 0
    assert os.path.exists(f"out {name}")
