import json
import re
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

from seisdenoise.segy.files import TraceFile
from seisdenoise.synth import noise, signals
from seisdenoise.synth.noise import q_db
from tests.support import call, names, noisy, ok, public, read, write

pytestmark = pytest.mark.usefixtures("here")
CLEAN, DATA = noisy((150,), 300, 3, model=signals.layered)
HARSH = ("--method", "ssa", "--rank", 1, "--damping", 1, "--tile-traces", 60)
CDP = {21: 1000 + np.arange(150)}


def figures(*arguments):
    return json.loads(ok("qc", *arguments, "--json").out)


def leakage(source, *options):
    ok("filter", source, "out.sgy", "--overwrite", *options)
    return figures(source, "out.sgy")["leakage"]


def titles(page):
    return re.findall(r"<option>(.*?)</option>", re.search('<select id="section".*', Path(page).read_text())[0])


def test_leakage_is_the_part_of_the_signal_removed():
    write("in.sgy", DATA)
    assert figures("in.sgy", "in.sgy")["leakage"] == 0
    assert figures("in.sgy", write("perfect.sgy", CLEAN))["leakage"] < 0.1
    assert figures("in.sgy", write("half.sgy", CLEAN / 2))["leakage"] == pytest.approx(0.5**0.5, abs=0.12)
    assert figures("in.sgy", write("none.sgy", 0 * CLEAN))["leakage"] == 1


@pytest.mark.parametrize("shape", [(150,), (40, 40)])
def test_a_harsh_filter_leaks_more_on_synthetics(shape):
    write("in.sgy", noisy(shape, 200, 3, model=signals.layered)[1])
    assert leakage("in.sgy", *HARSH) > 2 * leakage("in.sgy")
    assert leakage("in.sgy", "--strength", 10) > leakage("in.sgy")


@pytest.mark.parametrize("name", ["alaska_31_81.sgy", "penobscot_xl1155.sgy", "field_cube.sgy", "ozdata16.su"])
def test_a_harsh_filter_leaks_more_on_field_data(name):
    assert leakage(public(f"field/{name}"), *HARSH) > 2 * leakage(public(f"field/{name}"))


def raw_shot(seed):
    offsets = 20.0 * (np.arange(48) - 12) + 10
    clean = signals.raw_shot(offsets, 400, np.random.default_rng(seed))
    added = 0.1 * np.quantile(clean.std(axis=1), 0.25) * np.random.default_rng(seed).normal(size=clean.shape)
    return clean, clean + added, {9: 1, 13: np.arange(48), 37: offsets}


@pytest.mark.parametrize("seed", [0, 1])
def test_weak_and_aliased_arrivals_count(seed):
    clean, data, headers = raw_shot(seed)
    write("in.sgy", data, headers)
    assert figures("in.sgy", write("out.sgy", clean, headers))["leakage"] < 0.1
    assert figures("in.sgy", write("out.sgy", clean * (np.arange(48) < 40)[:, None], headers))["leakage"] > 0.2
    assert figures("in.sgy", write("out.sgy", clean * (np.arange(400) < 120), headers))["leakage"] > 0.2


def test_removed_bursts_and_growing_noise_do_not_count():
    random = np.random.default_rng(3)
    for added in (noise.erratic_noise(CLEAN, random), random.normal(size=CLEAN.shape) * np.geomspace(0.03, 1.5, 300)):
        assert figures(write("in.sgy", CLEAN + added), write("out.sgy", CLEAN))["leakage"] < 0.1


@pytest.mark.parametrize("ruined", [np.s_[37], np.s_[37, 20:23]], ids=["a gather", "three traces"])
def test_damage_in_one_of_many_gathers_shows(ruined):
    clean = np.stack([noisy((40,), 150, model=signals.shot, seed=k % 5)[0] for k in range(100)])
    headers = {9: np.repeat(np.arange(100), 40), 13: np.tile(np.arange(40), 100)}
    write("in.sgy", clean + 0.3 * np.random.default_rng(0).normal(size=clean.shape), headers)
    assert figures("in.sgy", write("out.sgy", clean, headers))["leakage"] < 0.1
    clean[ruined] *= 0.05
    found = figures("in.sgy", write("out.sgy", clean, headers))
    assert (found["leakage"] > 0.3, found["worst_places"][0]["where"][:8]) == (True, "ffid 37:")


def test_a_few_erased_traces_of_a_long_stack_show():
    clean, data = noisy((3000,), 200, 3, model=signals.layered)
    clean[[1234, 1235, 1300]] = 0
    found = figures(write("in.sgy", data), write("out.sgy", clean))
    assert (found["leakage"] > 0.3, found["worst_places"][0]["position"] in (1235, 1236, 1301)) == (True, True)


def test_the_worst_place_is_named_in_header_values_and_true_time():
    lost = np.zeros_like(CLEAN)
    lost[95:125] = 4 * signals.event(0.8 + 0.002 * np.arange(-15, 15), 300, 28)
    headers = CDP | {109: 500}
    worst = figures(write("in.sgy", DATA + lost, headers), write("out.sgy", CLEAN, headers))["worst_places"][0]
    assert (worst["position"], worst["time_ms"]) == (pytest.approx(1110, abs=15), pytest.approx(1300, abs=40))
    assert worst["where"].startswith("cdp 11")


def test_q_against_a_clean_answer():
    ok("filter", write("in.sgy", DATA), "out.sgy")
    found, result = figures("in.sgy", "out.sgy", "--clean", write("clean.sgy", CLEAN)), read("out.sgy", DATA.shape)
    assert (found["q_input_db"], found["q_output_db"]) == pytest.approx((3, q_db(CLEAN, result)), abs=0.01)
    assert found["energy_removed"] == pytest.approx(np.sum((DATA - result) ** 2) / np.sum(DATA**2), abs=1e-4)


def test_max_leakage_has_its_own_exit_code_and_keeps_the_files():
    write("in.sgy", DATA)
    failed = call(
        "filter", "in.sgy", "out.sgy", *HARSH, "--max-leakage", 0.15, "--qc", "qc.png", "--record", "record.json"
    )
    assert (failed.code, "worst at" in failed.err) == (3, True)
    assert names(".") == ["in.sgy", "out.sgy", "qc.png", "record.json"]
    assert call("qc", "in.sgy", "out.sgy", "--max-leakage", 0.15).code == 3
    ok("filter", "in.sgy", "good.sgy", "--max-leakage", 0.15)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"data": DATA[:-1]}, "150 and 149 traces"),
        ({"data": DATA[:, :99], "headers": CDP}, "300 and 99 samples"),
        ({"data": DATA, "headers": CDP, "dt_us": 2000}, "4 and 2 ms"),
        ({"data": DATA, "headers": {21: CDP[21][::-1]}}, "trace 1 has cdp 1000 and 1149"),
    ],
)
def test_mismatched_files_are_refused(other, message):
    result = call("qc", write("in.sgy", DATA, CDP), write("out.sgy", **other), "-o", "qc.html")
    assert (result.code, message in result.err, names(".")) == (1, True, ["in.sgy", "out.sgy"])


def test_the_views_of_cubes_and_gathers():
    write("cube.sgy", noisy((12, 14), 60)[1])
    ok("filter", "cube.sgy", "out.sgy", "--method", "auto-rank", "--ranks", "ranks.sgy", "--qc", "run.html")
    assert titles("run.html")[:3] == ["Inline 7", "Crossline 8", "Time slice at 120 ms"]
    assert '"name":"Rank"' in Path("run.html").read_text()
    ok("qc", "cube.sgy", "out.sgy", "-o", "chosen.html", "--inline", 2, "--crossline", 14, "--time", 41, "--clip", 90)
    assert titles("chosen.html")[:3] == ["Inline 2", "Crossline 14", "Time slice at 40 ms"]
    write("shots.sgy", DATA, {9: np.arange(150) // 25 + 11, 13: np.arange(150) % 25})
    ok("qc", "shots.sgy", "shots.sgy", "-o", "shots.html", "--show-gather", 12)
    assert titles("shots.html")[:1] == ["Ffid 12"]
    for source, options, message in [
        ("cube.sgy", ("--inline", 99), "choose from 1 to 12"),
        ("cube.sgy", ("--time", 9999), "0 to 236 ms"),
        ("shots.sgy", ("--show-gather", 3), "from 11 to 16"),
        ("shots.sgy", ("--inline", 3), "need a cube"),
    ]:
        result = call("qc", source, source, "-o", "never.png", *options)
        assert (result.code, message in result.err) == (2, True)


@pytest.mark.parametrize(
    "data", [np.ones((1, 1)), np.zeros((20, 30)), np.ones((3, 2, 5))], ids=["one sample", "zeros", "tiny cube"]
)
def test_degenerate_data_still_gets_a_report(data):
    ok("filter", write("in.sgy", data), "out.sgy", "--qc", "qc.html")
    assert '"name":"Difference"' in Path("qc.html").read_text()


def test_qc_and_scan_read_few_of_a_large_surveys_traces(monkeypatch):
    write("in.sgy", np.ones((1, 2000)))
    with open("in.sgy", "r+b") as file:
        for trace in range(250 * 250):
            file.seek(3600 + 8240 * trace + 188)
            file.write(np.array(divmod(trace, 250), ">i4").tobytes())
        file.truncate(3600 + 8240 * 250 * 250)
    counts, records = [], TraceFile.records
    monkeypatch.setattr(
        TraceFile, "records", lambda self, numbers: counts.append(len(numbers)) or records(self, numbers)
    )
    ok("qc", "in.sgy", "in.sgy", "-o", "qc.png")
    assert sum(counts) < 2 * 11_000
    counts.clear()
    ok("scan", "in.sgy", "--vary", "rank=2")
    assert sum(counts) < 5000


def test_names_and_headers_stay_text():
    name = "<b onclick='x'>$_$&.sgy"
    write(name, DATA, text="</pre><script>alert(1)</script>".ljust(3200).encode("cp037"))
    ok("qc", name, name, "-o", "qc.html")
    ok("qc", name, name, "-o", "qc.png")
    page = Path("qc.html").read_text()
    assert (page.count("<script>"), "<b " in page, "&lt;script&gt;alert" in page) == (1, False, True)
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert matplotlib.image.imread("qc.png").shape[1] > 1000


def test_scan_ranks_its_settings_and_prints_a_job_that_runs():
    write("in: #1.sgy", DATA)
    table = ok("scan", "in: #1.sgy", "--vary", "rank=1,3,8", "-o", "panels.png").out
    found = [float(row.split()[1]) for row in table.splitlines()[2:]]
    assert found == sorted(set(found), reverse=True)
    assert matplotlib.image.imread("panels.png").shape[1] > 1400
    Path("job.yaml").write_text(
        ok(
            "scan", "in: #1.sgy", "--vary", "method=fx-decon,ssa", "--vary", "tile-ms=200,300", "--rank", 3, "--job", 4
        ).out
    )
    ok("run", "job.yaml")
    ok("filter", "in: #1.sgy", "out.sgy", "--method", "ssa", "--rank", 3, "--tile-ms", 300)
    assert Path("in: #1_denoised.sgy").read_bytes() == Path("out.sgy").read_bytes()


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("rnak=1,2", "'rank'"),
        ("rank", "with its values"),
        ("rank=2,99", "rank 99"),
        ("method=ssa,nope", "not a method"),
    ],
)
def test_scan_refuses_bad_settings(vary, message):
    result = call("scan", write("in.sgy", DATA), "--vary", vary, "-o", "panels.png")
    assert (result.code, message in result.err, names(".")) == (2, True, ["in.sgy"])
