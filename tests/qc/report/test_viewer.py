"""The page: what it holds, and what it does in a real browser."""

import html
import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from seisdenoise.qc.measures.section import Axis, Panel
from seisdenoise.qc.report import render, viewer
from seisdenoise.qc.report.display_scale import Scale
from seisdenoise.qc.section_choice import Display
from seisdenoise.synth import signals
from tests.support import DT, ROOT, call, noisy, ok, public, read, write

pytestmark = pytest.mark.usefixtures("here")
DATA = noisy((150,), 300, 3, model=signals.layered)[1]
HARSH = ("--method", "ssa", "--rank", 1, "--damping", 1, "--tile-traces", 60)
# A user's actions, and what is then on the screen.
HANDS = """
const spot = (across, down) => {
  const edges = picture.getBoundingClientRect(), { box } = panes[0];
  const [x, y] = [xOf(box, state.view, across + 0.5), yOf(box, state.view, down + 0.5)];
  return { clientX: edges.left + x, clientY: edges.top + y, bubbles: true, cancelable: true };
};
const pointer = (kind, at) => picture.dispatchEvent(new PointerEvent("pointer" + kind, at));
const click = (at) => ["down", "up"].forEach((kind) => pointer(kind, at));
const press = (key) => document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
const set = (id, value) => {
  element(id)[typeof value === "boolean" ? "checked" : "value"] = value;
  for (const kind of ["input", "change"]) element(id).dispatchEvent(new Event(kind));
};
const pressed = () => document.querySelector("#layers [aria-pressed=true]").textContent;
const readAt = (across, down) => { pointer("move", spot(across, down)); return element("readout").textContent; };
const pixels = () => {
  const { x, y, width, height } = panes[0].box;
  return picture.getContext("2d").getImageData(x, y, width, height).data;
};
const contrast = () => {
  const reds = pixels().filter((_, k) => k % 4 === 0);
  return Math.sqrt(reds.reduce((sum, red) => sum + (red - 128) ** 2, 0) / reds.length);
};
"""


def in_browser(page, script):
    """What the script returns. Any error on the page fails the test."""
    browser = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("Chromium is not installed")
    watch = "<head><script>const errors = []; onerror = (message) => errors.push(message);</script>"
    driver = f"""<script>{HANDS} let result;
        try {{ result = (() => {{ {script} }})(); }} catch (error) {{ errors.push(error.stack); }}
        document.body.textContent = "SEEN" + JSON.stringify([errors, result]) + "END";
        clearTimeout(chartTimer); draw = () => {{}};</script></body>"""
    Path("driven.html").write_text(Path(page).read_text().replace("<head>", watch).replace("</body>", driver))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --window-size=1400,1000"
    flags += " --disable-background-networking --disable-component-update --disable-sync"
    command = [
        browser,
        *flags.split(),
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={Path.cwd() / 'profile'}",
    ]
    done = subprocess.run(
        [*command, "--dump-dom", Path("driven.html").absolute().as_uri()],
        capture_output=True,
        text=True,
        timeout=90,
        check=True,
    )
    errors, result = json.loads(html.unescape(re.search("SEEN(.*)END", done.stdout)[1]))
    assert errors == []
    return result


def numbers_in(readout):
    return [float(part.split()[-1]) for part in readout.split("\N{MIDDLE DOT}")]


def test_zoom_and_pan_stay_put_while_flipping_and_the_readout_is_true():
    ok("filter", write("in.sgy", DATA * 1e4, {21: 1000 + 2 * np.arange(150), 109: 100}), "out.sgy", "--qc", "qc.html")
    seen = in_browser(
        "qc.html",
        """const views = [], names = [], note = () => { views.push(state.view); names.push(pressed()); };
        note();
        for (const _ of "123") picture.dispatchEvent(new WheelEvent("wheel", { ...spot(60, 120), deltaY: -200 }));
        const under = readAt(60, 120); note();
        const [from, to] = [spot(60, 120), spot(50, 100)];
        pointer("down", from); pointer("move", to); pointer("up", to); note();
        state.section.marks = []; draw();
        for (const _ of "123") { click(spot(66, 130)); note(); }
        for (const key of ["3", "ArrowLeft"]) { press(key); note(); }
        element("reset").click(); note();
        return { views, names, under };""",
    )
    whole, zoomed, panned, *flipped, reset = seen["views"]
    assert seen["names"] == ["Input"] * 3 + ["Output", "Difference", "Input", "Difference", "Output", "Output"]
    assert whole == reset == {"left": 0, "right": 150, "top": 0, "bottom": 300}
    assert zoomed["right"] - zoomed["left"] < 50
    assert (panned["left"] - zoomed["left"], panned["top"] - zoomed["top"]) == pytest.approx((10, 20), abs=0.2)
    assert flipped == [panned] * 5
    before, after = (read(name, DATA.shape)[60, 120] for name in ("in.sgy", "out.sgy"))
    assert numbers_in(seen["under"]) == pytest.approx([1120, 580, before, after, before - after], rel=2e-3)


def test_each_control_changes_the_picture_as_it_says():
    ok("filter", write("in.sgy", DATA * np.geomspace(1, 1e-3, 300)), "out.sgy", "--qc", "qc.html")
    seen = in_browser(
        "qc.html",
        """state.section.marks = [];
        const seen = { gain: element("gain").value }, after = (id, value) => { set(id, value); return contrast(); };
        [seen.gained, seen.ungained] = [after("gain", "input"), after("gain", "none")];
        set("gain", "input"); [seen.softer, seen.usual] = [after("clip", 12), after("clip", 0)];
        seen.input = after("boost", 20); press("3"); [seen.boosted, seen.plain] = [contrast(), after("boost", 0)];
        set("colours", "red and blue");
        seen.isColoured = pixels().some((red, k, all) => k % 4 === 0 && red > all[k + 2] + 80);
        set("wiggles", true);
        seen.inked = pixels().filter((alpha, k) => k % 4 === 3 && alpha).length * 4 / pixels().length;
        set("together", true); seen.panes = panes.map(({ layer }) => layer.name); drawCharts();
        return seen;""",
    )
    assert (seen["gain"], seen["isColoured"], seen["panes"]) == ("input", True, ["Input", "Output", "Difference"])
    assert seen["gained"] > 1.5 * seen["ungained"]
    assert seen["softer"] < 0.4 * seen["usual"]
    assert seen["input"] == seen["usual"]
    assert seen["boosted"] > 2 * seen["plain"]
    assert 0.02 < seen["inked"] < 0.7


def test_a_cube_has_a_map_and_its_worst_places_can_be_clicked():
    ok("filter", write("in.sgy", noisy((20, 30), 100)[1]), "out.sgy", "--qc", "qc.html", "--record", "r.json", *HARSH)
    worst = json.loads(Path("r.json").read_text())["figures"]["worst_places"]
    seen = in_browser(
        "qc.html",
        """const title = () => element("section").selectedOptions[0].text, seen = { stepped: [title()], places: [] };
        for (const _ of sections.slice(1)) { press("ArrowDown"); drawCharts(); seen.stepped.push(title()); }
        const edges = element("map").getBoundingClientRect();
        const at = { clientX: edges.left + mapBox.x + mapBox.width * 3.5 / 30, clientY: edges.top + mapBox.y + 1 };
        element("map").dispatchEvent(new MouseEvent("click", at));
        seen.mapped = title();
        document.querySelectorAll(".place").forEach((button, place) => {
          button.click();
          const { x, y } = state.section.marks.find((mark) => mark.place === place);
          seen.places.push([title(), pressed(), readAt(x, y)]);
        });
        press("1"); const { x, y } = state.section.marks[0]; click(spot(x, y)); seen.ringed = pressed();
        return seen;""",
    )
    assert len(set(seen["stepped"])) == len(seen["stepped"]) > 15
    assert {title.split()[0] for title in seen["stepped"]} == {"Inline", "Crossline", "Time"}
    assert (seen["mapped"], seen["ringed"], len(seen["places"])) == ("Crossline 4", "Difference", 3)
    for (title, layer, readout), place in zip(seen["places"], worst, strict=True):
        assert (title.lower(), layer) == (place["where"].split(":")[0], "Difference")
        assert numbers_in(readout)[:2] == pytest.approx([place["position"], place["time_ms"]])


def test_the_spectra_put_a_wave_at_its_frequency_and_wavenumber():
    wave = np.cos(2 * np.pi * (31.25 * DT * np.arange(256) - 0.125 * np.arange(64)[:, None]))
    ok("qc", write("in.sgy", wave), "in.sgy", "-o", "qc.html")
    script = """const { plane, bins } = fkPower(gained(sections[0], sections[0].layers[0], "none"), 256, state.view);
        const peak = plane.indexOf(largest(plane));
        return [Math.floor(peak / bins) / 64 - 0.5, (peak % bins) * 125 / bins];"""
    assert in_browser("qc.html", script) == [0.125, 31.25]


def test_a_flow_is_stated_and_its_steps_add_up_also_after_a_resume(monkeypatch):
    command = (
        "run",
        ROOT / "configs/flow_land.yaml",
        "--set",
        "output=out.sgy",
        "--set",
        "difference=",
        "--qc",
        "qc.html",
        "--resume",
    )
    command += ("--set", "flow.2.strength=1.3", "--set", "flow.0.tile.ms=200")
    with monkeypatch.context() as patch, pytest.raises(BaseException, match=r"^$"):
        patch.setattr(render, "render", lambda *_: signal.raise_signal(signal.SIGINT))
        call(*command)
    ok(*command)
    ok("filter", ROOT / "sample_data/land.sgy", "hum.sgy", "--method", "hum", "--diff", "hum_noise.sgy")
    page = Path("qc.html").read_text()
    for words in (
        "strength: 1.3",
        "found hum on 2 of 2",
        "hum ignores --tile-ms",
        "judged by planted events",
    ):
        assert words in page
    script = "return sections[1].layers.map((layer) => [layer.name, amplitudeAt(layer, 30, 50)]);"
    values = dict(in_browser("qc.html", script))
    steps = [values[name] for name in ("Step 1: hum", "Step 2: linear-noise", "Step 3: adaptive")]
    assert steps[0] == pytest.approx(read("hum_noise.sgy", (2, 64, 350))[1, 30, 50], abs=1e-3)
    assert sum(steps) == pytest.approx(values["Difference"], abs=1e-2)


def test_users_text_stays_text_in_the_browser():
    name = "<img src=x onerror=errors.push(1)>$data.sgy"
    write(name, DATA, text="</pre></script><script>errors.push(2)</script>".ljust(3200).encode("cp037"))
    ok("filter", name, "out" + name, "--qc", "qc.html", "--tmin", 500, "--overlap", 0.7)
    seen = in_browser(
        "qc.html", 'return [document.title, document.images.length, document.querySelector("pre").textContent];'
    )
    assert seen == [f"QC of out{name}", 0, "</pre></script><script>errors.push(2)</script>"]


def test_a_scan_writes_the_viewer_and_its_faint_differences_show():
    clean = noisy((150,), 300, 35, model=signals.layered)[1]
    ok("scan", write("in.sgy", clean), "--vary", "strength=gentle,harsh", "-o", "scan.html")
    seen = in_browser("scan.html", 'return [..."12345"].map((key) => { press(key); return [pressed(), contrast()]; });')
    assert [name for name, _ in seen] == [
        "Input",
        "1: strength=gentle",
        "2: strength=harsh",
        "Difference 1",
        "Difference 2",
    ]
    assert min(contrast for _, contrast in seen) > 15


@pytest.mark.parametrize(
    ("options", "words"), [((), "kept the signal"), (HARSH, "removed signal"), (("--mix-back", 1), "under 0.1%")]
)
def test_the_verdict_is_in_words(options, words):
    ok("filter", write("in.sgy", DATA), "out.sgy", "--qc", "qc.html", *options)
    assert words in re.search('<p id="verdict".*', Path("qc.html").read_text())[0]


@pytest.mark.parametrize(
    ("shape", "flow"),
    [((900, 700), "[fx-decon, hum, fx-decon]"), ((30, 30, 500), "[fx-decon]"), ((20, 20000), "[hum]")],
)
def test_the_page_keeps_to_its_size(shape, flow, monkeypatch):
    monkeypatch.setattr(viewer, "MOST_BYTES", 700_000)
    write("in.sgy", np.random.default_rng(0).normal(size=shape))
    Path("job.yaml").write_text(f"{{input: in.sgy, output: out.sgy, qc: qc.html, flow: {flow}}}")
    ok("run", "job.yaml")
    assert 400_000 < os.path.getsize("qc.html") < 750_000


def visible_part(section):
    """The part of the picture, in blocks, that is neither plain grey nor solid black or white."""
    axes = Axis("trace", np.arange(len(section))), Axis("time", np.arange(section.shape[1]))
    scale = Scale.of(Panel("", *axes, {"input": section}, DT), Display())
    shown = np.clip(scale.applied(section) / scale.clip, -1, 1)[:, : section.shape[1] // 10 * 10]
    return np.mean(shown.reshape(len(section), 10, -1).std(axis=-1) > 0.04)


def test_the_automatic_gain_hides_nothing_behind_spikes_loud_channels_or_bias():
    decaying, spiky, loud = DATA[:48] * np.geomspace(1, 1e-3, 300), DATA[:48].copy(), DATA[:48].copy()
    spiky[:, ::37] *= 1 + 1e4 * (np.random.default_rng(0).random((48, 9)) < 0.1)
    loud[[3, 20, 21]] *= 1e4
    for section in (decaying, spiky, loud, decaying + 5 + np.arange(48)[:, None]):
        assert visible_part(section) > 0.95


@pytest.mark.parametrize(
    ("name", "shape"),
    [("radar_line.sgy", (260, 1500)), ("noise_record.su", (96, 2000)), ("refraction_shot.sgy", (24, 4000))],
)
def test_the_automatic_gain_on_field_data(name, shape):
    assert visible_part(read(public(f"field/{name}"), shape)) > 0.85
