"""A review as a page or as one picture."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seisdenoise.qc.comparison import Look, Review, figure_lines
from seisdenoise.qc.measures.verdict import step_summary
from seisdenoise.qc.report.viewer import Page, page_bytes
from seisdenoise.qc.report.viewer.sections import Section
from seisdenoise.qc.run_story import RunStory
from seisdenoise.qc.section_choice import Display, Selection, View
from seisdenoise.qc.worst_places import Place
from seisdenoise.survey.summary import text_data
from seisdenoise.survey.survey import Survey
from seisdenoise.version import VERSION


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


def _marks(look: Look, places: list[Place]) -> Iterator[dict[str, Any]]:
    across, down = look.panel.across.values, look.panel.down.values
    for index, place in enumerate(places):
        if place.view.identity == look.view.identity and down[0] - 1e-6 <= place.time_ms <= down[-1] + 1e-6:
            x, y = (int(abs(axis - at).argmin()) for axis, at in ((across, place.position), (down, place.time_ms)))
            yield {"place": index, "x": x, "y": y}


def _map_name(review: Review) -> str:
    return "Signal lost" if review.story else "Leakage"


def _page(review: Review) -> Page:
    source, story, sections = review.survey.files[0], review.story or RunStory((), (), False), []
    for look in review.looks:
        panel, removed = look.panel, _removed_by_steps(look, story)
        records = {"Input": panel.volumes["input"], "Output": panel.volumes["output"]}
        differences = {"Difference": panel.difference}
        differences |= {f"Step {k + 1}: {story.steps[k].method}": values for k, values in enumerate(removed)}
        maps = {} if look.loss_map is None else {_map_name(review): look.loss_map}
        on_map, marks = _on_map(look.view, review.survey), list(_marks(look, review.places))
        # A user who has chosen what to see gets only that, and the worst places.
        if look.is_wanted or marks or review.chosen == Selection():
            sections.append(Section(panel, records, differences, maps, on_map, look.is_wanted, marks))
    facts = [(kind, file.name) for files in review.files for kind, file in files.items()]
    facts += [("data", source.layout.describe()), ("geometry", review.survey.describe())]
    facts += [(name, value) for name, _, value in (line.partition(": ") for line in figure_lines(review.figures))]
    return Page(
        f"QC of {Path(review.files[0]['output'].name).name}",
        sections,
        [*facts, ("made by", f"seisdenoise {VERSION}")],
        review.verdict,
        [(step.method, [*step.lines, step_summary(step.check)]) for step in story.steps],
        story.warnings,
        [place.describe() for place in review.places],
        text_data(source)["lines"],
        cuts_to_fit=review.chosen == Selection(),
        kept_by_hz={f"{k + 1}: {step.method}": step.check.kept_by_hz for k, step in enumerate(story.steps)},
    )


def render(review: Review, target: Path, display: Display) -> bytes:
    if target.suffix.lower() != ".png":
        return page_bytes(_page(review), display)
    from seisdenoise.qc.report.png import main_picture

    main = review.looks[0]
    source, output = (Path(review.files[0][kind].name).name for kind in ("input", "output"))
    figures = "; ".join(line.split(" (")[0] for line in figure_lines(review.figures))
    heading = f"{source} to {output}, {main.panel.title}. {figures[0].upper()}{figures[1:]}"
    return main_picture(main.panel, main.loss_map, _map_name(review), heading, display)
