"""One page that works offline and holds the samples. Users' text enters it only escaped, and never as script."""

import html
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import Template

from seisdenoise.errors import printable
from seisdenoise.qc.measures.section import Axis
from seisdenoise.qc.measures.verdict import Verdict
from seisdenoise.qc.report.viewer.kept_chart import kept_chart
from seisdenoise.qc.report.viewer.sections import Section, section_data
from seisdenoise.qc.section_choice import Display

# The page is at most 20 MB. This much of it may be samples.
MOST_BYTES = 19_500_000
SCRIPTS = ("samples.js", "picture.js", "charts.js", "controls.js")


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    facts: Sequence[tuple[str, str]]
    verdict: Verdict | None = None
    steps: Sequence[tuple[str, Sequence[str]]] = ()  # each with what it was given and what it found
    warnings: Sequence[str] = ()
    places: Sequence[str] = ()  # the worst; a section's marks count from 0 in this list
    text_header: Sequence[str] = ()
    cuts_to_fit: bool = True
    kept_by_hz: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)  # by step


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _list(heading: str, items: Iterable[str], tag: str = "ul") -> str:
    """The items are markup."""
    rows = "".join(f"<li>{item}</li>" for item in items)
    return rows and f"<h2>{heading}</h2><{tag}>{rows}</{tag}>"


def _cut(section: Section, part: float) -> Section:
    """Its middle traces, down to 32 of them, and then its early samples."""
    panel, (traces, samples) = section.panel, section.panel.volumes["input"].shape
    count = min(max(int(traces * part), 32), traces)
    across = slice((traces - count) // 2, (traces + count) // 2)
    down = slice(max(int(samples * min(part * traces / count, 1)), 1))
    volumes, records, differences, maps = (
        {name: values[across, down] for name, values in group.items()}
        for group in (panel.volumes, section.records, section.differences, section.loss_maps)
    )
    axes = Axis(panel.across.label, panel.across.values[across]), Axis(panel.down.label, panel.down.values[down])
    panel = replace(panel, title=f"{panel.title}, cut to fit", across=axes[0], down=axes[1], volumes=volumes)
    marks = [mark | {"x": mark["x"] - across.start} for mark in section.marks]
    return replace(section, panel=panel, records=records, differences=differences, loss_maps=maps, marks=marks)


def _fitted(page: Page) -> tuple[list[Section], int]:
    """The sections that there is room for, and the bytes for a sample."""
    sections = list(page.sections)
    if sum(section.bytes_at(2) for section in sections) <= MOST_BYTES / 4:
        return sections, 2
    needed = sum(section.bytes_at(1) for section in sections if section.is_wanted)
    if needed > MOST_BYTES and page.cuts_to_fit:
        sections = [_cut(own, 0.95 * MOST_BYTES / needed) if own.is_wanted else own for own in sections]
    room, kept = MOST_BYTES - sum(own.bytes_at(1) for own in sections if own.is_wanted), set[int]()
    # Those with a worst place first.
    for index, section in sorted(enumerate(sections), key=lambda entry: not entry[1].marks):
        if section.is_wanted or section.bytes_at(1) <= room:
            room -= 0 if section.is_wanted else section.bytes_at(1)
            kept.add(index)
    return [section for index, section in enumerate(sections) if index in kept], 1


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def page_bytes(page: Page, display: Display) -> bytes:
    sections, width = _fitted(page)
    marked = {mark["place"] for section in sections for mark in section.marks}
    places = (
        f'<button class="place" data-place="{k}">{_text(place)}</button>' if k in marked else _text(place)
        for k, place in enumerate(page.places)
    )
    steps = (f"<b>{_text(name)}</b>" + "".join(f"<br>{_text(line)}" for line in lines) for name, lines in page.steps)
    titles = (section.panel.title[0].upper() + section.panel.title[1:] for section in sections)
    header = "\n".join(map(_text, page.text_header))
    data = json.dumps([section_data(section, display, width) for section in sections], separators=(",", ":"))
    return (
        Template(_source("page.html"))
        .substitute(
            title=_text(page.title),
            style=_source("page.css"),
            verdict=f'<p id="verdict" class="{page.verdict.grade}">{_text(page.verdict.text)}</p>'
            if page.verdict
            else "",
            sections="".join(f"<option>{_text(title)}</option>" for title in titles),
            places=_list("Worst places", places, "ol"),
            warnings=_list("Warnings", map(_text, page.warnings)),
            steps=_list("Flow", steps, "ol"),
            kept=kept_chart(page.kept_by_hz),
            facts="".join(
                f"<tr><th>{_text(name.capitalize())}</th><td>{_text(value)}</td></tr>" for name, value in page.facts
            ),
            header=header and f"<details><summary>Text header</summary><pre>{header}</pre></details>",
            data=data.replace("<", "\\u003c"),
            script="\n".join(map(_source, SCRIPTS)),
        )
        .encode()
    )
