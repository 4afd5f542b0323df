"""The window of noise alone that a user can name."""

from typing import Any

from seisdenoise.methods.base import Setting
from seisdenoise.methods.parameters import parameter


def start() -> Any:
    return parameter(
        None, float, "Start of a window that holds only noise", unit="ms", least=-1e9, most=1e9, unset="none"
    )


def end() -> Any:
    return parameter(None, float, "End of that window", unit="ms", least=-1e9, most=1e9, unset="none")


def samples(first_ms: float | None, last_ms: float | None, setting: Setting) -> slice | None:
    return None if first_ms is None or last_ms is None else setting.samples_between(first_ms, last_ms)


def conflict(first_ms: float | None, last_ms: float | None, setting: Setting, least_samples: int) -> str | None:
    if (first_ms is None) != (last_ms is None):
        return "noise_tmin and noise_tmax go together; give both"
    window = samples(first_ms, last_ms, setting)
    if window and window.stop - window.start < least_samples:
        first, last = (1000 * (setting.start_s + k * setting.interval_s) for k in (0, setting.samples - 1))
        least_ms = 1000 * (least_samples - 1) * setting.interval_s
        need = f"the noise window needs {least_samples} samples between {first:g} and {last:g} ms"
        return f"{need}; make it at least {least_ms:g} ms long, inside those times"
    return None
