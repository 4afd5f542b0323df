"""The default on field stacks, in white, mixed and recorded noise. SEISDENOISE_DATA names the public data's folder."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.output import table
from benchmarks.quality import tuned_ssa
from seisdenoise import denoise
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.layout import ReadOptions
from seisdenoise.synth import noise
from seisdenoise.synth.signals import INTERVAL_S

Cut = tuple[str, slice, slice]
SECTIONS: dict[str, Cut] = {
    "clean stack": ("clean_stack.sgy", slice(0, 200), slice(300, 800)),
    "Penobscot": ("penobscot_xl1155.sgy", slice(300, 500), slice(250, 750)),
    "Alaska": ("alaska_31_81.sgy", slice(200, 400), slice(400, 900)),
}
# Stretches with no source in them. They are taken sample for sample, whatever their interval.
RECORDINGS: dict[str, Cut] = {
    "marine ambient": ("viking_shots.sgy", slice(240, 288), slice(0, 260)),
    "borehole fibre": ("das_event.sgy", slice(400, 600), slice(0, 140)),
    "surface fibre": ("das_noise.sgy", slice(0, 200), slice(20, 500)),
    "land, swell and hum": ("hum_shot.su", slice(0, 48), slice(1500, 2000)),
    "land, bad channels": ("noise_record.su", slice(20, 96), slice(0, 500)),
    "radar": ("radar_line.sgy", slice(60, 260), slice(1000, 1500)),
}
LEAD_IN = 0.3


def read(folder: Path, cut: Cut) -> np.ndarray:
    name, traces, times = cut
    file = TraceFile.open(folder / "field" / name, ReadOptions(), lambda _warning: None)
    samples = file.read(np.arange(traces.start, traces.stop)).values[:, times].astype(float)
    return samples - samples.mean(axis=1, keepdims=True)


def margins(clean: np.ndarray, added: np.ndarray, lead: int) -> list[float]:
    """Q of the rival, then the default's margins over it: with white noise assumed, no options, and a noise window."""
    data = clean + added * np.linalg.norm(clean[:, lead:]) / np.linalg.norm(added[:, lead:])
    rival = tuned_ssa(clean[:, lead:], data[:, lead:])
    with warnings.catch_warnings(action="ignore"):
        results = [denoise(data, INTERVAL_S, noise_colour="white"), denoise(data, INTERVAL_S)]
        if lead:
            results.append(denoise(data, INTERVAL_S, noise_tmin=0, noise_tmax=1000 * INTERVAL_S * (lead - 1)))
    return [rival, *(noise.q_db(clean[:, lead:], result[:, lead:]) - rival for result in results)]


def cases(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    """By noise, the (section, figure) margins."""
    sections, rng = [read(folder, cut) for cut in SECTIONS.values()], np.random.default_rng(51)
    for name, mixing in (("Gaussian, white", 0), ("Gaussian, mixed", 0.7)):
        drawn = (ndimage.gaussian_filter(noise.random_noise(clean, 0, rng), (mixing, 0)) for clean in sections)
        yield name, np.array([margins(clean, added, 0) for clean, added in zip(sections, drawn, strict=True)])
    for name, cut in RECORDINGS.items():
        added = read(folder, cut)
        (traces, samples), lead = added.shape, int(LEAD_IN * added.shape[1])
        onset = np.clip((np.arange(samples) - lead) / 8, 0, 1)
        yield name, np.array([margins(clean[:traces, :samples] * onset, added, lead) for clean in sections])


def row(name: str, figures: np.ndarray) -> list[str]:
    rival, white, *coloured = figures.T
    shown = [f"{column.mean():z.1f} ({column.min():z.1f})" for column in coloured]
    return [name, f"{rival.mean():.1f}", f"{white.mean():z.1f}", *shown, *[""] * (2 - len(shown))]


def main() -> None:
    if not (folder := os.environ.get("SEISDENOISE_DATA")):
        print("Field data is skipped, since SEISDENOISE_DATA is not set.")
        return
    figures = dict(cases(Path(folder)))
    figures["all recorded noise"] = np.concatenate([figures[name] for name in RECORDINGS])
    header = ["Noise", "Q of tuned ssa", "Taken as white", "No options", "With a noise window"]
    print(table("Margin over tuned ssa in dB: mean (least)", header, [row(*item) for item in figures.items()]))


if __name__ == "__main__":
    main()
