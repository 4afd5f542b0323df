"""Put a table's traces on the grids of their components, by the user's keys or by detection."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.segy.keys import TRACE_KIND, HeaderKey
from seisdenoise.survey import components
from seisdenoise.survey.conventions import USUAL_KEYS
from seisdenoise.survey.detection import Detection
from seisdenoise.survey.grid import Geometry, GridError, Keys, Reading, build_geometry, build_stated_geometry
from seisdenoise.survey.header_table import HeaderTable
from seisdenoise.survey.similarity import Probe
from seisdenoise.survey.survey import GeometryOptions


@dataclass(frozen=True)
class Evidence:
    """What detection works from, beyond the usual keys."""

    probe: Probe
    words: Keys
    coordinates: list[Keys]


@dataclass
class Arranger:
    """With no `evidence`, as in a stream, only the user's keys and the trace codes count."""

    options: GeometryOptions
    evidence: Evidence | None
    remarks: list[str] = field(default_factory=list)
    by_convention: bool = True

    def _checked(self, name: str, build: Callable[[], Geometry]) -> Geometry:
        try:
            return build()
        except GridError as error:
            raise SeisdenoiseError(
                f"{name}: {error}; check --axes against 'seisdenoise info', or separate the gathers with --gather"
            ) from None

    def _geometry(self, name: str, table: HeaderTable) -> Geometry:
        options, evidence = self.options, self.evidence
        if not (options.detects and evidence and len(table)):
            return self._checked(
                name, lambda: build_stated_geometry(table, Reading(options.axes or (), options.gather or ()))
            )
        detection = Detection(table, evidence.probe, evidence.words, evidence.coordinates, options.gather is None)
        geometry = detection.choose()
        self.remarks += [remark for remark in detection.remarks if remark not in self.remarks]
        self.by_convention &= detection.by_convention
        return geometry

    def _found_component_key(self, table: HeaderTable) -> HeaderKey | None:
        if not self.options.finds_components or TRACE_KIND in self.options.named_keys:
            return None
        if components.has_several_sensors(table):
            return TRACE_KIND
        if self.evidence is None:
            return None
        words = (TRACE_KIND, *USUAL_KEYS, *self.evidence.words) if self.options.detects else (TRACE_KIND,)
        return components.interleaving_word(table, words, self.evidence.probe)

    def _mismatch(self, named: dict[str, HeaderTable], geometries: Sequence[Geometry]) -> str | None:
        names, tables = list(named), list(named.values())
        for k in range(1, len(tables)):
            if difference := components.first_difference((tables[0], tables[k]), (geometries[0], geometries[k])):
                return f"{names[0]} and {names[k]} do not match: {difference}"
        return None

    def _alike(self, named: dict[str, HeaderTable]) -> list[Geometry]:
        """One reading for all the components of a file: that of the one with the most traces."""
        fullest = max(named, key=lambda name: len(named[name]))
        chosen = self._geometry(fullest, named[fullest])
        return [
            chosen if name == fullest else self._checked(name, lambda own=table: build_geometry(own, chosen.reading))  # type: ignore[misc]
            for name, table in named.items()
        ]

    def arrange(self, files: dict[str, HeaderTable]) -> tuple[Geometry, ...]:
        """A geometry for each component. Auxiliary traces get no place."""
        named = {name: table.select(~table.auxiliary) for name, table in files.items()}
        (name, table), *_ = named.items()
        found = None
        if len(named) > 1 or not (key := self.options.component or (found := self._found_component_key(table))):
            geometries = [self._geometry(name, table) for name, table in named.items()]
        else:
            named = components.split_components(name, table, key, np.inf if found else components.MOST_INTERLEAVED)
            geometries = self._alike(named)
        mismatch = self._mismatch(named, geometries)
        if found:
            self.by_convention = False
            self.remarks.append(f"{len(named)} components by {found.label}, kept apart; --component none joins them")
            return (components.as_gathers(geometries, found),) if mismatch else tuple(geometries)
        if mismatch:
            raise SeisdenoiseError(f"{mismatch}; give components of one record")
        return tuple(geometries)
