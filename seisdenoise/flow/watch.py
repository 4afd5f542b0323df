"""What the steps of a run have applied, found and damaged, in a form that does not grow with the data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from seisdenoise.methods.base import Detection
from seisdenoise.qc.measures.gross_damage import Damage


class Search(NamedTuple):
    """On how many panels a step sought its kind of noise, and on how many it found it."""

    step: int
    panels: int
    hits: int
    strongest: Detection | None

    @classmethod
    def of(cls, step: int, detections: Iterable[Detection | None]) -> "Search":
        detections = list(detections)
        found = [detection for detection in detections if detection]
        return cls(step, len(detections), len(found), max(found, key=lambda detection: detection[:2], default=None))

    def joined(self, other: "Search") -> "Search":
        both = Search.of(self.step, (self.strongest, other.strongest))
        return both._replace(panels=self.panels + other.panels, hits=self.hits + other.hits)


@dataclass(frozen=True)
class Watch:
    findings: frozenset[tuple[int, str]] = frozenset()  # by step
    damage: tuple[Damage, ...] = ()  # one for each step and kind
    searches: tuple[Search, ...] = ()  # one for each step

    def __add__(self, other: "Watch") -> "Watch":
        damages: dict[tuple[int, int], Damage] = {}
        for damage in (*self.damage, *other.damage):
            key = damage.step, damage.kind
            damages[key] = damages[key].joined(damage) if key in damages else damage
        searches = {search.step: search for search in self.searches}
        for search in other.searches:
            searches[search.step] = searches[search.step].joined(search) if search.step in searches else search
        return Watch(self.findings | other.findings, tuple(damages.values()), tuple(searches.values()))

    def search_of(self, step: int) -> Search | None:
        return next((search for search in self.searches if search.step == step), None)
