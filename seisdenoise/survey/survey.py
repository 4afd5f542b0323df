"""One or more components of a survey, on a common grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.keys import CDP, CROSSLINE, INLINE, OFFSET, SAMPLE_COUNT, HeaderKey
from seisdenoise.survey.detection import DETECTION_KEYS, find_geometry
from seisdenoise.survey.grid import HOLE, Geometry, Keys
from seisdenoise.survey.header_table import HeaderTable, header_table

MOST_COMPONENTS = 3


@dataclass(frozen=True)
class GeometryOptions:
    """What the user says about the geometry. None means detect, and no keys means none."""

    axes: Keys | None = None
    gather: Keys | None = None
    component: HeaderKey | None = None

    def header_keys(self) -> Keys:
        """Those that must be read to build this geometry."""
        detects = self.axes is None and not self.gather
        chosen = (*(self.axes or ()), *(self.gather or ()), *filter(None, [self.component]))
        return (*chosen, *(DETECTION_KEYS if detects else (INLINE, CROSSLINE, CDP, OFFSET)))


def file_index(files: Sequence[TraceFile], component: int) -> int:
    """Each component has a file of its own, or one file holds them all."""
    return component if len(files) > 1 else 0


@dataclass(frozen=True, eq=False)
class Survey:
    files: tuple[TraceFile, ...]
    geometries: tuple[Geometry, ...]  # one per component
    delay_range_s: tuple[float, float]

    @property
    def geometry(self) -> Geometry:
        return self.geometries[0]

    def describe(self) -> str:
        components = len(self.geometries)
        return self.geometry.describe() + f", in {components} components" * (components > 1)

    def file_index(self, component: int) -> int:
        return file_index(self.files, component)

    def cells(self, gather: int, place: tuple[slice, ...] = ()) -> np.ndarray:
        """Trace numbers, as (component, *space)."""
        return np.stack([geometry.grid(gather)[place] for geometry in self.geometries])

    def unplaced(self, index: int) -> np.ndarray:
        """The traces of a file that are on no grid."""
        placed = np.zeros(self.files[index].layout.traces + 1, bool)
        for geometry in (own for k, own in enumerate(self.geometries) if self.file_index(k) == index):
            for start in range(0, len(geometry.cells), 2**16):
                placed[geometry.cells[start : start + 2**16]] = True
        return np.flatnonzero(~placed[:-1])


def split_components(name: str, table: HeaderTable, key: HeaderKey) -> dict[str, HeaderTable]:
    values = np.unique(table[key][~table.auxiliary]).tolist()
    if not 2 <= len(values) <= MOST_COMPONENTS:
        raise SeisdenoiseError(
            f"{name}: {key} takes {len(values):,} values, so it does not tell 2 or 3 components apart; "
            "choose another key for --component"
        )
    return {f"{name} ({key} {value})": table.select(table[key] == value) for value in values}


def _first_difference(tables: Sequence[HeaderTable], geometries: Sequence[Geometry]) -> str | None:
    one, other = geometries
    if one.describe() != other.describe() or not np.array_equal(one.shapes, other.shapes):
        return f"the first is {one.describe()} and the second is {other.describe()}"
    filled = [geometry.cells != HOLE for geometry in geometries]
    if not np.array_equal(*filled):
        cell = np.argmax(filled[0] != filled[1])
        return f"trace {max(one.cells[cell], other.cells[cell]) + 1} of one has no partner in the other"
    rows = [np.searchsorted(t.numbers, g.cells[filled[0]]) for t, g in zip(tables, geometries, strict=True)]
    for key in (*one.gather, *one.axes) if one.axes else (*one.gather, INLINE, CROSSLINE, CDP, OFFSET):
        values = [table[key][row] for table, row in zip(tables, rows, strict=True)]
        if (different := np.flatnonzero(values[0] != values[1])).size:
            at = different[0]
            trace = tables[0].numbers[rows[0][at]] + 1
            return f"trace {trace} has {key} {values[0][at]} and its partner has {values[1][at]}"
    if tables[0].delay_range_s != tables[1].delay_range_s:
        return "their recording delays are {:g} and {:g} ms".format(*(1000 * t.delay_range_s[0] for t in tables))
    return None


def component_geometries(tables: dict[str, HeaderTable], options: GeometryOptions) -> tuple[Geometry, ...]:
    """A geometry per named component, after checking that they agree."""
    names, parts = list(tables), list(tables.values())
    geometries = tuple(find_geometry(name, table, options.axes, options.gather) for name, table in tables.items())
    for k in range(1, len(parts)):
        if difference := _first_difference((parts[0], parts[k]), (geometries[0], geometries[k])):
            raise SeisdenoiseError(
                f"{names[0]} and {names[k]} do not match: {difference}; give components of one record"
            )
    return geometries


def check_same_sampling(one: TraceFile, other: TraceFile, remedy: str) -> None:
    for what, a, b in (
        ("traces", one.layout.traces, other.layout.traces),
        ("samples per trace", one.layout.samples, other.layout.samples),
        ("ms sample interval", *(1000 * (file.layout.interval_s or 0) for file in (one, other))),
    ):
        if a != b:
            raise SeisdenoiseError(f"{one.name} and {other.name} do not match: {a:.10g} and {b:.10g} {what}; {remedy}")


@dataclass(frozen=True, eq=False)
class SurveyHeaders:
    """One pass over the inputs' headers, from which any of a job's domains can be built."""

    files: tuple[TraceFile, ...]
    tables: tuple[HeaderTable, ...]  # one per file

    @classmethod
    def read(cls, files: Sequence[TraceFile], domains: Sequence[GeometryOptions]) -> "SurveyHeaders":
        for file in files[1:]:
            check_same_sampling(files[0], file, "give components of one record")
        keys, tables = [key for options in domains for key in options.header_keys()], []
        for file in files:
            tables.append(header_table(file.all_headers(), file.layout.traces, file.layout, keys))
            if tables[-1].varies(SAMPLE_COUNT):
                file.check_one_length()
        return cls(tuple(files), tuple(tables))

    def survey(self, options: GeometryOptions, warn: Callable[[str], None]) -> Survey:
        files, table = self.files, self.tables[-1]
        repeats = [files[:k].count(file) for k, file in enumerate(files)]
        named = {file.name + " again" * n: own for file, n, own in zip(files, repeats, self.tables, strict=True)}
        if options.component:
            named = split_components(files[0].name, table, options.component)
        survey = Survey(files, component_geometries(named, options), table.delay_range_s)
        lost = survey.unplaced(len(files) - 1)
        if blank := int(np.count_nonzero(~(table.dead | table.auxiliary)[lost])):
            warn(f"{files[-1].name}: {blank:,} traces have no position in their headers and pass unchanged")
        if table.auxiliary.all():
            warn(f"{files[-1].name}: every trace is marked auxiliary in bytes 29-30, so none is filtered")
        return survey


def read_survey(files: Sequence[TraceFile], options: GeometryOptions, warn: Callable[[str], None]) -> Survey:
    return SurveyHeaders.read(files, [options]).survey(options, warn)
