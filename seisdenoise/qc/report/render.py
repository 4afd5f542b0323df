"""A review as a page or as one picture."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from seisdenoise.qc.comparison import Look, Review, figure_lines
from seisdenoise.qc.measures.leakage import measure_leakage, overall
from seisdenoise.qc.measures.section import Panel
from seisdenoise.qc.measures.verdict import verdict_of
from seisdenoise.qc.report.viewer import Page, page_bytes
from seisdenoise.qc.report.viewer.sections import Section
from seisdenoise.qc.section_choice import Display, Selection, View
from seisdenoise.survey.summary import text_data
from seisdenoise.survey.survey import Survey
from seisdenoise.version import VERSION


@dataclass(frozen=True)
class StepStory:
    method: str
    lines: Sequence[str]  # its settings, and what it found
    removed_kind: str  # the coherent noise that it found and removed, if any


@dataclass(frozen=True)
class RunStory:
    """What only the run itself knows."""

    steps: Sequence[StepStory] = ()
    warnings: Sequence[str] = ()
    # A view's samples after each step but the last, if they were kept.
    between_steps: Callable[[View], list[np.ndarray] | None] = lambda _view: None


def _removed_by_steps(look: Look, story: RunStory) -> list[np.ndarray]:
    if len(story.steps) < 2 or (between := story.between_steps(look.view)) is None:
        return []
    stages = [look.panel.volumes["input"], *between, look.panel.volumes["output"]]
    pairs = itertools.pairwise(stages)
    return [replace(look.panel, volumes={"input": before, "output": after}).difference for before, after in pairs]


def _on_map(view: View, survey: Survey) -> tuple[float, float, float, float] | None:
    shape = survey.geometry.shape(view.gather)
    if survey.geometry.gather or len(shape) < 2 or view.time_ms is not None:
        return None
    ends = [(at + 0.5,) * 2 if isinstance(at, int) else (at.start, at.stop) for at in view.place]
    return ends[0][0] / shape[0], ends[1][0] / shape[1], ends[0][1] / shape[0], ends[1][1] / shape[1]


def _marks(look: Look, places: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    own = {place.where for place in look.whole_leakage.worst} if look.whole_leakage else set()
    across, down = look.panel.across.values, look.panel.down.values
    for index, place in enumerate(places):
        if place["where"] in own and down[0] <= place["time_ms"] + 1e-6 and place["time_ms"] - 1e-6 <= down[-1]:
            x, y = (int(abs(axis - place[key]).argmin()) for axis, key in ((across, "position"), (down, "time_ms")))
            yield {"place": index, "x": x, "y": y}


def _other_leakage(panels: list[tuple[Panel, list[np.ndarray]]], story: RunStory) -> float | None:
    """That of the steps which are not meant to remove anything coherent."""
    parts = []
    for panel, removed in panels:
        if others := [own for own, step in zip(removed, story.steps, strict=False) if not step.removed_kind]:
            output = panel.volumes["output"]
            parts.append(measure_leakage(replace(panel, volumes={"input": output + sum(others), "output": output})))
    measured = [part for part in parts if part]
    return overall(measured) if measured else None


def _page(review: Review, story: RunStory) -> Page:
    source, places = review.survey.files[0], review.figures["worst_places"]
    sections, by_step = [], []
    for look in review.looks:
        panel, removed = look.panel, _removed_by_steps(look, story)
        records = {"Input": panel.volumes["input"], "Output": panel.volumes["output"]}
        differences = {"Difference": panel.difference}
        differences |= {f"Step {k + 1}: {story.steps[k].method}": values for k, values in enumerate(removed)}
        on_map, marks = _on_map(look.view, review.survey), list(_marks(look, places))
        # A user who has chosen what to see gets only that, and the worst places.
        if not (look.is_wanted or marks or review.chosen == Selection()):
            continue
        sections.append(Section(panel, records, differences, look.leakage, on_map, look.is_wanted, marks))
        by_step += [(panel, removed)] * look.is_wanted
    sought = list(dict.fromkeys(step.removed_kind for step in story.steps if step.removed_kind))
    facts = [(kind, file.name) for files in review.files for kind, file in files.items()]
    facts += [("data", source.layout.describe()), ("geometry", review.survey.describe())]
    facts += [(name, value) for name, _, value in (line.partition(": ") for line in figure_lines(review.figures))]
    return Page(
        f"QC of {Path(review.files[0]['output'].name).name}",
        sections,
        [*facts, ("made by", f"seisdenoise {VERSION}")],
        verdict_of(review.figures, sought, _other_leakage(by_step, story) if sought else None, len(story.warnings)),
        [(step.method, step.lines) for step in story.steps],
        story.warnings,
        [f"{place['leakage']:.2f} at {place['where']}" for place in places],
        text_data(source)["lines"],
        cuts_to_fit=review.chosen == Selection(),
    )


def render(review: Review, target: Path, display: Display, story: RunStory | None = None) -> bytes:
    if target.suffix.lower() != ".png":
        return page_bytes(_page(review, story or RunStory()), display)
    from seisdenoise.qc.report.png import main_picture

    main = review.looks[0]
    source, output = (Path(review.files[0][kind].name).name for kind in ("input", "output"))
    figures = "; ".join(line.split(" (")[0] for line in figure_lines(review.figures))
    heading = f"{source} to {output}, {main.panel.title}. {figures[0].upper()}{figures[1:]}"
    return main_picture(main.panel, main.leakage, heading, display)
