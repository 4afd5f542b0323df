"""Sections and maps on matplotlib axes, with no display."""

import contextlib
import io
import logging
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import ndimage

from seisdenoise.flow.conditioning.gain import agc
from seisdenoise.qc.panels import Panel
from seisdenoise.qc.views import Axis, Display

# Without a home folder, matplotlib complains about its font cache as it loads.
logging.getLogger("matplotlib").setLevel(logging.ERROR)

import matplotlib.style  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.ticker import FuncFormatter, MaxNLocator  # noqa: E402

# Data whose amplitude changes by more than this with time is shown with AGC, unless the user says otherwise.
UNGAINED_RATIO = 12
MOST_LEAKAGE_SHOWN = 0.6
SMOOTHED_SAMPLES = 600


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "\N{REPLACEMENT CHARACTER}" for character in text)


@contextlib.contextmanager
def new_figure(width: float, height: float, layout: Literal["constrained"] | None = "constrained") -> Iterator[Figure]:
    """The user's own matplotlib settings do not apply, and a $ in a file name is not mathematics."""
    with matplotlib.style.context(["default", {"text.parse_math": False, "font.size": 11}]), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield Figure((width, height), dpi=100, layout=layout)


def png_of(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", pil_kwargs={"compress_level": 3})
    return content.getvalue()


@dataclass(frozen=True, eq=False)
class Scale:
    """One gain and one clip, taken from the input, for every picture of a panel."""

    gain: np.ndarray | float
    clip: float
    label: str

    @classmethod
    def of(cls, panel: Panel, display: Display) -> "Scale":
        before = panel.volumes["input"]
        if not before.any():
            return cls(1.0, 1.0, "amplitude")
        gain: np.ndarray | float = 1.0
        label = "amplitude"
        if panel.interval_s and display.gain != "none":
            window = max(before.shape[1] / 6, 16)
            evened = agc(before, window)
            spread = np.divide(*np.percentile(evened[before != 0], [90, 10]))
            if display.gain == "agc" or spread > UNGAINED_RATIO:
                # The median over traces keeps a burst or a bad trace as loud as it is.
                gain = ndimage.median_filter(evened, (min(9, len(before)), 1), mode="mirror")
                label = f"amplitude, with the input's {1000 * window * panel.interval_s:.0f} ms AGC"
        return cls(gain, float(np.percentile(np.abs(before * gain)[before != 0], display.clip_percentile)), label)


def label_axis(axis: Any, source: Axis) -> tuple[float, float]:
    """Label with header values, even unevenly spaced ones. Returns the picture's edges on this axis."""
    values = source.values.astype(float)
    axis.set_label_text(source.label)
    steps = np.diff(values)
    if steps.size and np.allclose(steps, steps[0]):
        axis.set_major_locator(MaxNLocator("auto", integer=abs(steps[0]) >= 1, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
        return values[0] - steps[0] / 2, values[-1] + steps[0] / 2
    axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda k, _: f"{values[int(k)]:.10g}" if 0 <= k < len(values) else ""))
    return -0.5, len(values) - 0.5


def draw(axes: Any, panel: Panel, values: np.ndarray, colours: str, limits: tuple[float, float]) -> Any:
    (left, right), (top, bottom) = label_axis(axes.xaxis, panel.across), label_axis(axes.yaxis, panel.down)
    return axes.imshow(
        np.clip(values.T, *limits),
        cmap=colours,
        vmin=limits[0],
        vmax=limits[1],
        aspect="auto",
        extent=(left, right, bottom, top),
        # Smoothing samples that outnumber the pixels would hide the very noise that is being judged.
        interpolation="nearest" if max(values.shape) > SMOOTHED_SAMPLES else "hanning",
        interpolation_stage="data",
    )


def draw_amplitudes(axes: Any, panel: Panel, values: np.ndarray, scale: Scale) -> Any:
    return draw(axes, panel, values * scale.gain, "gray_r", (-scale.clip, scale.clip))


def draw_leakage(axes: Any, panel: Panel, leakage: np.ndarray) -> Any:
    return draw(axes, panel, leakage, "magma_r", (0, MOST_LEAKAGE_SHOWN))
