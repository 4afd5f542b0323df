"""Compare an input with its output: the figures, and the panels behind them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from seisdenoise.errors import LeakageError, SeisdenoiseError
from seisdenoise.qc.measures.leakage import Leakage, measure_leakage, overall
from seisdenoise.qc.measures.section import Panel
from seisdenoise.qc.measures.suspects import suspects_among
from seisdenoise.qc.section_choice import Selection, View, Views
from seisdenoise.qc.section_samples import Files, Window, check_positions, live_samples, read_panel
from seisdenoise.reporter import Meter
from seisdenoise.survey.grid import HOLE
from seisdenoise.survey.survey import Survey, check_same_sampling

FORMAT_VERSION = 1
# Energy and Q come from every trace up to this many samples, and from evenly spaced traces beyond.
MOST_SUMMED_SAMPLES = 16 * 10**6
WORST_PLACES = 5
WHOLE: Window = (None, None)
# The sums, the suspects and the drawing take about as long as this many views.
STEPS_BESIDE_VIEWS = 6


class Look(NamedTuple):
    """A view that a report may show, in the chosen window."""

    view: View
    panel: Panel
    leakage: Leakage | None
    whole_leakage: Leakage | None  # at all times, if the view counts towards the figure
    is_wanted: bool


@dataclass(frozen=True)
class Review:
    survey: Survey
    files: Sequence[Files]  # one set per input
    chosen: Selection | None
    looks: list[Look]
    figures: dict[str, Any]

    @property
    def leakage(self) -> float | None:
        return self.figures["leakage"]

    def breach(self, limit: float | None) -> LeakageError | None:
        if limit is None or self.leakage is None or self.leakage <= limit:
            return None
        places = self.figures["worst_places"]
        worst = f", worst at {places[0]['where']}" if places else ""
        return LeakageError(
            f"{self.files[0]['output'].name}: leakage {self.leakage:.3f} is above the limit of {limit:g}{worst}; "
            "the output is kept, so look at its difference and filter more gently"
        )

    def enforce(self, limit: float | None) -> None:
        if breach := self.breach(limit):
            raise breach


def _decibels(signal: float, error: float) -> float | None:
    return round(float(10 * np.log10(signal / max(error, signal * 1e-30))), 3) if signal else None


def _summed_figures(sets: Sequence[Files]) -> tuple[dict[str, Any], list[list[int]]]:
    """The figures, and the suspect traces of each input."""
    energies = dict.fromkeys(("input", "removed", "clean", "noise", "error"), 0.0)
    count, unit, suspects = 0, 0.0, []
    for files in sets:
        layout = files["input"].layout
        numbers = np.arange(0, layout.traces, -(-layout.traces * layout.samples // MOST_SUMMED_SAMPLES))
        count += len(numbers)
        by_trace = np.zeros((2, len(numbers)))
        for chunk in files["input"].chunks(len(numbers)):
            before, after = (live_samples(files[kind], numbers[chunk]) for kind in ("input", "output"))
            parts = {"input": before, "removed": (before - after)[before.any(axis=1)]}
            if "clean" in files:
                clean = live_samples(files["clean"], numbers[chunk])
                parts |= {"clean": clean, "noise": before - clean, "error": after - clean}
            unit = unit or float(np.abs(before).max())
            for name, samples in parts.items():
                energies[name] += float(np.square(samples / (unit or 1)).sum())
            by_trace[:, chunk] = [(samples / (unit or 1)).var(axis=1) for samples in (before, after)]
        suspects.append(suspects_among(numbers, *by_trace))
    figures: dict[str, Any] = {
        "traces_summed": count,
        "energy_removed": round(energies["removed"] / (energies["input"] or 1), 6),
    }
    if "clean" in sets[0]:
        figures["q_input_db"] = _decibels(energies["clean"], energies["noise"])
        figures["q_output_db"] = _decibels(energies["clean"], energies["error"])
    return figures, suspects


def _suspected_views(
    survey: Survey, components: list[Views], spread: list[View], suspects: list[list[int]]
) -> list[View]:
    picked: list[View] = []
    for component, views in enumerate(components):
        for trace in suspects[survey.file_index(component)]:
            is_covered = any(view.component == component and trace in view.cells for view in (*spread, *picked))
            if not is_covered and (view := views.around(trace)):
                picked.append(view)
    return picked


def _in_order(views: list[View]) -> list[View]:
    """Sections that run one way together, each kind by its place; then the time slices."""

    def key(view: View) -> tuple:
        along = [isinstance(at, int) for at in view.place]
        starts = [at if isinstance(at, int) else at.start or 0 for at in view.place]
        return view.component, view.time_ms is not None, along[::-1], view.time_ms or 0, view.gather, starts

    return sorted(views, key=key)


def _apart_from(shown: list[View], others: list[View]) -> list[View]:
    """Each of the others once."""
    taken = {view.identity for view in shown}
    return list({view.identity: view for view in others if view.identity not in taken}.values())


def _check_comparable(survey: Survey, sets: Sequence[Files]) -> None:
    geometry = survey.geometry
    for files in sets:
        source = files["input"]
        for other in files.values():
            check_same_sampling(source, other, "compare an input with its own output")
        numbers = np.unique(np.linspace(0, source.layout.traces - 1, 4096).astype(int))
        check_positions(files, numbers, (*geometry.axes, *geometry.gather))
    if not len(geometry):
        raise SeisdenoiseError(f"{survey.files[0].name}: holds only auxiliary traces; there is nothing to compare")


def _leakage_figures(measured: list[Leakage], suspected: list[Leakage]) -> dict[str, Any]:
    places = (place for part in (*measured, *suspected) for place in part.worst)
    return {
        "version": FORMAT_VERSION,
        "leakage": round(overall(measured, suspected), 4) if measured or suspected else None,
        "worst_places": [asdict(place) for place in sorted(places, key=lambda place: -place.leakage)[:WORST_PLACES]],
        "sections_measured": len(measured) + len(suspected),
    }


def review(
    survey: Survey, sets: Sequence[Files], chosen: Selection | None, meter: Meter | None = None, with_more: bool = False
) -> Review:
    """With no selection, only the figures are made. `with_more` adds the views that a page shows if it has room."""
    geometry = survey.geometry
    _check_comparable(survey, sets)
    seen: dict[tuple, tuple[Panel, Leakage | None]] = {}
    meter, window = meter or Meter("", None), chosen.window_ms if chosen else WHOLE

    def look(view: View, window: Window, with_leakage: bool = True) -> tuple[Panel, Leakage | None]:
        if (key := (view.identity, window)) not in seen:
            files = sets[survey.file_index(view.component)]
            check_positions(files, view.cells[view.cells != HOLE][:4096], (*geometry.axes, *geometry.gather))
            panel = read_panel(view, files, window)
            seen[key] = panel, measure_leakage(panel) if with_leakage else None
            meter.done += 1
        return seen[key] if chosen else seen.pop(key)

    components = [Views(survey, component) for component in range(len(survey.geometries))]
    shown = [view for views in components for view in views.shown(chosen)] if chosen else []
    spread = [view for views in components for view in views.measured()]
    meter.total = len({view.identity for view in (*shown, *spread)}) + STEPS_BESIDE_VIEWS
    looks = [Look(view, *look(view, window), None, True) for view in shown]
    summed, suspects = _summed_figures(sets)
    picked = _suspected_views(survey, components, spread, suspects)
    whole = {view.identity: look(view, WHOLE)[1] for view in (*spread, *picked)}
    measured, suspected = ([part for view in group if (part := whole[view.identity])] for group in (spread, picked))
    if with_more:
        crossing = [view for views in components for view in views.crossing()] if chosen == Selection() else []
        more = _apart_from(shown, [*picked, *spread, *crossing])
        looks += [Look(view, *look(view, WHOLE, False), None, False) for view in _in_order(more)]
    looks = [own._replace(whole_leakage=whole.get(own.view.identity)) for own in looks]
    return Review(survey, sets, chosen, looks, _leakage_figures(measured, suspected) | summed)


def figure_lines(figures: dict[str, Any]) -> list[str]:
    lines = []
    if figures.get("q_input_db") is not None:
        lines.append(f"Q: {figures['q_input_db']:z.1f} dB before, {figures['q_output_db']:z.1f} dB after")
    lines.append(f"energy removed: {figures['energy_removed']:.1%}")
    if figures["leakage"] is None:
        return [*lines, "leakage: not measured; the data is too small or empty"]
    return [*lines, f"leakage: {figures['leakage']:.3f} (0 is no signal removed, 1 is all of it)"]
