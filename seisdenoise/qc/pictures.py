"""The pictures of a report and of a scan, as PNG."""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from seisdenoise.qc.drawing import (
    Scale,
    draw,
    draw_amplitudes,
    draw_leakage,
    label_axis,
    new_figure,
    png_of,
    printable,
)
from seisdenoise.qc.leakage import Leakage, overall
from seisdenoise.qc.panels import Panel
from seisdenoise.qc.views import Display

COLOURS = {"Input": "#444444", "Output": "#0072b2", "Difference": "#d55e00"}
SPECTRUM_RANGE_DB = 60


def _three(panel: Panel) -> dict[str, np.ndarray]:
    return dict(zip(COLOURS, (panel.volumes["input"], panel.volumes["output"], panel.difference), strict=True))


def _height(panel: Panel) -> float:
    return float(np.clip(len(panel.down.values) / 120, 7.2, 10))


def main_picture(panel: Panel, leakage: Leakage | None, heading: str, display: Display) -> bytes:
    scale = Scale.of(panel, display)
    with new_figure(18 if leakage else 15, _height(panel)) as figure:
        row = figure.subplots(1, 4 if leakage else 3, sharex=True, sharey=True)
        for axes, (name, values) in zip(row, _three(panel).items(), strict=False):
            image = draw_amplitudes(axes, panel, values, scale)
            axes.set_title(name)
        figure.colorbar(image, ax=row[:3], label=scale.label, pad=0.01, aspect=40)
        if leakage:
            figure.colorbar(draw_leakage(row[3], panel, leakage.map), ax=row[3], pad=0.03, aspect=40)
            row[3].set_title(f"Leakage here: {overall([leakage]):.3f}")
        for axes in row[1:]:
            axes.set_ylabel("")
        figure.suptitle(textwrap.fill(printable(heading), round(10 * figure.get_figwidth())))
        return png_of(figure)


def flip_pictures(panel: Panel, leakage: Leakage | None, display: Display) -> Iterator[tuple[str, bytes]]:
    """Pictures whose axes lie on the same pixels, so that they can be flipped in place."""
    scale = Scale.of(panel, display)
    amplitudes = _three(panel)
    removed = np.abs(panel.difference * scale.gain)
    # On the input's scale a gentle filter's difference is plain grey, whatever it holds.
    if removed.any() and (boost := min(round(scale.clip / np.percentile(removed[removed > 0], 99)), 100)) > 2:
        amplitudes[f"Difference x {boost}"] = boost * panel.difference
    for name in [*amplitudes, *["Leakage"] * bool(leakage), *["Rank"] * ("ranks" in panel.volumes)]:
        with new_figure(12, _height(panel), None) as figure:
            axes, bar = figure.add_axes((0.07, 0.08, 0.82, 0.87)), figure.add_axes((0.9, 0.08, 0.015, 0.87))
            if name in amplitudes:
                image, label = draw_amplitudes(axes, panel, amplitudes[name], scale), scale.label
            elif name == "Leakage" and leakage:
                image, label = draw_leakage(axes, panel, leakage.map), "part of the signal's amplitude removed"
            else:
                ranks = panel.volumes["ranks"]
                image, label = (
                    draw(axes, panel, ranks, "viridis", (0, max(ranks.max(), 1))),
                    "rank, averaged over the band",
                )
            figure.colorbar(image, bar, label=label)
            axes.set_title(f"{name}: {panel.title}")
            yield name, png_of(figure)


def _decibels(power: np.ndarray, reference: float) -> np.ndarray:
    return 10 * np.log10(power / (reference or 1) + 1e-12)


def spectra_picture(panel: Panel, display: Display) -> bytes:
    """Amplitude spectra, the energy removed per trace, and f-k spectra of a section."""
    scale = Scale.of(panel, display)
    sections = {name: values * scale.gain / scale.clip for name, values in _three(panel).items()}
    traces, samples = panel.difference.shape
    hz = np.fft.rfftfreq(samples, panel.interval_s or 1)
    spectra = {name: np.fft.rfft(values * np.hanning(samples + 2)[1:-1] ** 0.25) for name, values in sections.items()}
    with new_figure(12, 7.2) as figure:
        plots = figure.subplot_mosaic("aaaeee;iioodd")
        powers = {name: (abs(spectrum) ** 2).mean(axis=0) for name, spectrum in spectra.items()}
        for name, power in powers.items():
            plots["a"].plot(hz, _decibels(power, powers["Input"].max()), color=COLOURS[name], label=name, linewidth=1)
        plots["a"].set(title="Amplitude spectra", xlabel="frequency (Hz)", ylabel="dB", ylim=(-SPECTRUM_RANGE_DB, 3))
        plots["a"].margins(x=0)
        plots["a"].legend(fontsize="small")
        before, removed = ((sections[name] ** 2).sum(axis=1) for name in ("Input", "Difference"))
        edges = np.linspace(*label_axis(plots["e"].xaxis, panel.across), traces + 1)
        plots["e"].stairs(100 * removed / np.where(before, before, 1), edges, fill=True, color=COLOURS["Difference"])
        plots["e"].set(title="Energy removed per trace", ylabel="% of the input's", xlim=edges[[0, -1]])
        taper = np.hanning(traces + 2)[1:-1, None] ** 0.5
        planes = {name: abs(np.fft.fftshift(np.fft.ifft(x * taper, axis=0), 0)) ** 2 for name, x in spectra.items()}
        for key, (name, plane) in zip("iod", planes.items(), strict=True):
            decibels = _decibels(plane, planes["Input"].max()).T
            extent = (-0.5, 0.5, hz[-1] or 1, 0)
            image = plots[key].imshow(
                decibels, "cividis", vmin=-SPECTRUM_RANGE_DB, vmax=0, aspect="auto", extent=extent
            )
            plots[key].set(title=f"{name}, f-k", xlabel="cycles per trace")
        plots["i"].set_ylabel("frequency (Hz)")
        figure.colorbar(image, ax=plots["d"], label="dB")
        return png_of(figure)


def scan_picture(results: Sequence[tuple[str, Panel, Leakage | None]], heading: str, display: Display) -> bytes:
    """The input, then each setting's output over its difference."""
    first = results[0][1]
    scale = Scale.of(first, display)
    with new_figure(1.5 + 3.4 * (len(results) + 1), 10) as figure:
        top, bottom = figure.subplots(2, len(results) + 1, sharex=True, sharey=True)
        image = draw_amplitudes(top[0], first, first.volumes["input"], scale)
        top[0].set_title("Input")
        top[0].tick_params(labelbottom=True)
        for number, (label, panel, leakage) in enumerate(results, 1):
            draw_amplitudes(top[number], panel, panel.volumes["output"], scale)
            draw_amplitudes(bottom[number], panel, panel.difference, scale)
            top[number].set(title=f"{number}: {printable(label)}".replace(", ", "\n"), xlabel="", ylabel="")
            measured = f", leakage {overall([leakage]):.3f}" if leakage else ""
            bottom[number].set(title=f"Difference{measured}", ylabel="")
        bottom[0].set_visible(False)
        bottom[1].tick_params(labelleft=True)
        figure.colorbar(image, ax=[*top[1:], *bottom[1:]], label=scale.label, pad=0.01, aspect=60)
        figure.suptitle(textwrap.fill(printable(heading), round(10 * figure.get_figwidth())))
        return png_of(figure)
