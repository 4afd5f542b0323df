"""Check a tree of nodes and make a job of it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisdenoise.errors import JobError, nearest
from seisdenoise.job import values
from seisdenoise.job.model import PIPE, Flatten, Flow, Gain, Job, Range, Span, Step, Tile, WindowStart
from seisdenoise.job.nodes import Node
from seisdenoise.job.surfaces import build_flatten, build_window_start
from seisdenoise.methods import DEFAULT_METHOD, METHODS
from seisdenoise.methods.base import AUTOMATIC_CONDITIONING, Method
from seisdenoise.methods.parameters import Parameter, canonical, parameters_of
from seisdenoise.segy.keys import HeaderKey
from seisdenoise.segy.layout import ReadOptions
from seisdenoise.survey.survey import MOST_COMPONENTS, GeometryOptions

JOB_VERSION = 1
MOST_STEPS = 32
# What the job gives to all of its steps, and a step may give to itself.
_SHARED_KEYS = ("tile", "band", "gain", "flatten", "window", "window_start", "mix_back", "conditioning")
FLOW_KEYS = ("flow", "outside_band", *_SHARED_KEYS, "fill")
STEP_KEYS = ("method", "geometry", *_SHARED_KEYS)
JOB_KEYS = (
    *("version", "input", "output", "difference", "ranks", "qc", "record", "max_leakage", "only"),
    *("endian", "format", "dt", "bad_samples", "nulls", "level", "weighting", "trace_codes", "geometry", *FLOW_KEYS),
    *("workers", "memory", "overwrite", "resume", "scheduler", "scheduler_file"),
)
GEOMETRY_KEYS = ("axes", "gather", "component", "data_kind")
GAIN_KEYS = ("agc", "tpow")
REPORT_SUFFIXES = (".html", ".htm", ".png")
Entries = dict[str, Node]


def _get(entries: Entries, key: str, parser: Callable[[Any], Any], default: Any = None) -> Any:
    return entries[key].parse(parser) if key in entries else default


def _section(entries: Entries, key: str, allowed: tuple[str, ...]) -> Entries:
    return entries[key].entries(allowed) if key in entries else {}


def _path(node: Node) -> Path:
    text = node.parse(values.text)
    if text == "-":
        return PIPE
    path = node.folder / text
    return path.absolute() if path == PIPE else path


def _paths(entries: Entries, key: str) -> tuple[Path, ...]:
    return tuple(map(_path, entries[key].items(commas=False))) if key in entries else ()


def _span(node: Node, edge: Parameter) -> Span:
    if node.is_word("none"):
        return None, None
    if node.key == "window" and isinstance(node.value, dict):
        raise node.error("takes two times, as in [200, 3000]; a start that varies goes under 'window_start'")
    edges = node.items()
    if len(edges) != 2:
        raise node.error(f"takes two values in {edge.unit}, as in [2, 90]; write decimals with a point, not a comma")
    low, high = (item.parse(edge.parse) for item in edges)
    if low is not None and high is not None and low >= high:
        raise edges[0].error(f"{low:g} to {high:g} {edge.unit} is empty; put the lower value first")
    return low, high


def _tile(entries: Entries, inherited: Tile) -> Tile:
    given = _section(entries, "tile", ("traces", "ms", "overlap"))
    traces = inherited.traces
    if "traces" in given:
        traces = tuple(item.parse(values.TILE_TRACES.parse) for item in given["traces"].items())
        if not 1 <= len(traces) <= values.MOST_AXES:
            raise given["traces"].error(f"takes one size, or one for each of up to {values.MOST_AXES} axes")
    ms = _get(given, "ms", values.TILE_MS.parse, inherited.ms)
    return Tile(traces, ms, _get(given, "overlap", values.OVERLAP.parse, inherited.overlap))


def _gain(node: Node) -> Gain:
    given = {} if node.is_word("none") else node.entries(GAIN_KEYS)
    gain = Gain(_get(given, "agc", values.AGC.parse), _get(given, "tpow", values.TPOW.parse))
    if gain.agc_ms and gain.tpow:
        raise given["tpow"].error("agc would undo it; choose one gain")
    return gain


def _conditioning(node: Node | None) -> frozenset[str]:
    if node is None or node.is_word("auto"):
        return frozenset(AUTOMATIC_CONDITIONING)
    return frozenset(() if node.is_word("none") else (item.parse(values.CONDITIONING.parse) for item in node.items()))


def method_named(name: object) -> type[Method]:
    if (method := METHODS.get(canonical(str(name)))) is None:
        raise ValueError(f"'{str(name)[:60]}' is not a method; {nearest(canonical(str(name)), METHODS)}")
    return method


def methods_with(key: str) -> list[str]:
    return [name for name, method in METHODS.items() if key in parameters_of(method)]


def _argument(node: Node, declared: Parameter) -> Any:
    if declared.several and not node.is_word(declared.unset):
        items = [] if node.is_word("none") else node.items()
        if len(items) > declared.several:
            raise node.error(f"takes up to {declared.several} values")
        return tuple(item.parse(replace(declared, unset="").parse) for item in items)
    value = node.parse(declared.parse)
    return node.file(value) if isinstance(value, Path) else value


def _step(node: Node, shared: Step) -> tuple[Step, Entries]:
    if isinstance(node.value, str):
        node = replace(node, value={"method": node})
    if not isinstance(node.value, dict):
        raise node.error("a step is a method's name, or a mapping such as {method: ssa, rank: 4}")
    named = node.value.get("method")
    method = named.parse(method_named) if named else METHODS[DEFAULT_METHOD]
    declared = parameters_of(method)

    def hint(key: str) -> str | None:
        if key in JOB_KEYS:
            return "it holds for the whole job, so put it at the top level"
        if key in (*GEOMETRY_KEYS, *GAIN_KEYS):
            return f"write '{'gain' if key in GAIN_KEYS else 'geometry'}: {{{key}: ...}}'"
        if key in ("nmo", "lmo", "horizon"):
            return f"write 'flatten: {{{key}: ...}}'"
        owners = methods_with(key)
        return f"{method.name} has no {key}; choose a method that has: {', '.join(owners)}" if owners else None

    entries = node.entries([*STEP_KEYS, *declared], hint)
    step = Step(
        method(**{key: _argument(entries[key], declared[key]) for key in declared if key in entries}),
        _tile(entries, shared.tile),
        _span(entries["band"], values.FREQUENCY) if "band" in entries else shared.band,
        _geometry(entries["geometry"], shared.geometry) if "geometry" in entries else None,
        _gain(entries["gain"]) if "gain" in entries else None,
        _span(entries["window"], values.TIME) if "window" in entries else None,
        _get(entries, "mix_back", values.MIX_BACK.parse),
        _conditioning(entries["conditioning"]) if "conditioning" in entries else None,
        build_flatten(entries["flatten"]) if "flatten" in entries else None,
        build_window_start(entries["window_start"]) if "window_start" in entries else None,
    )
    return step, entries


def build_flow(entries: Entries, origin: str) -> Flow:
    band = _span(entries["band"], values.FREQUENCY) if "band" in entries else (None, None)
    shared = Step(METHODS[DEFAULT_METHOD](), _tile(entries, Tile()), band, build_geometry_options(entries))
    nodes = entries["flow"].items(commas=False) if "flow" in entries else [Node({}, origin)]
    if not 1 <= len(nodes) <= MOST_STEPS:
        raise entries["flow"].error(f"takes 1 to {MOST_STEPS} steps, such as '- {{method: ssa, rank: 4}}'")
    steps, origins = [], {}
    for index, node in enumerate(nodes):
        step, given = _step(node, shared)
        steps.append(step)
        origins[f"step {index}"] = given.get("rank", node).origin
        for key in ("tile", "band", "window", "geometry", "flatten", "window_start"):
            origins[f"{key} {index}"] = (given.get(key) or entries.get(key) or node).origin
    flow = Flow(
        tuple(steps),
        _get(entries, "outside_band", values.OUTSIDE_BAND.parse, "pass"),
        _span(entries["window"], values.TIME) if "window" in entries else (None, None),
        _gain(entries["gain"]) if "gain" in entries else Gain(),
        _get(entries, "mix_back", values.MIX_BACK.parse, 0.0),
        _conditioning(entries.get("conditioning")),
        _get(entries, "fill", values.SWITCH.parse, False),
        build_flatten(entries["flatten"]) if "flatten" in entries else Flatten(),
        build_window_start(entries["window_start"]) if "window_start" in entries else WindowStart(),
        origins,
    )
    for index, step in enumerate(steps):
        if step.method.files and (step.gain or flow.gain) != Gain():
            raise JobError(
                f"{origins[f'step {index}']}: the noise record would not carry the data's gain; "
                "drop the gain, or use noise_tmin and noise_tmax"
            )
        if step.method.files and flow.flatten_of(step):
            raise JobError(
                f"{origins[f'step {index}']}: the noise record would not be flattened too; drop one of the two"
            )
    if flow.fill and any((step.gain or flow.gain).agc_ms for step in steps):
        raise entries["fill"].error("a dead trace has no AGC to remove; use the tpow gain with fill")
    if flow.fill and not any(step.method.can_fill for step in steps):
        able = ", ".join(name for name, method in METHODS.items() if method.can_fill)
        raise entries["fill"].error(f"{steps[0].method.name} cannot reconstruct traces; use one of {able}")
    return flow


def _header_keys(node: Node | None) -> tuple[HeaderKey, ...] | None:
    if node is None or node.is_word("auto"):
        return None
    keys = () if node.is_word("none") else tuple(item.parse(values.header_key) for item in node.items())
    if len(keys) > values.MOST_AXES or len(set(keys)) < len(keys):
        raise node.error(f"takes up to {values.MOST_AXES} different header keys")
    return keys


def _geometry(node: Node, inherited: GeometryOptions | None = None) -> GeometryOptions:
    """Axes and gather are one choice, so giving either replaces both."""
    given = {"axes": node} if node.is_word("auto") else node.entries(GEOMETRY_KEYS)
    options = inherited or GeometryOptions()
    if "axes" in given or "gather" in given:
        options = replace(options, axes=_header_keys(given.get("axes")), gather=_header_keys(given.get("gather")))
        options = replace(options, data_kind=None)
    if "data_kind" in given:
        options = replace(options, data_kind=given["data_kind"].parse(values.DATA_KIND.parse))
    if component := given.get("component"):
        none, auto = component.is_word("none"), component.is_word("auto")
        key = None if none or auto else component.parse(values.header_key)
        options = replace(options, component=key, finds_components=not none)
    if both := set(options.axes or ()) & set(options.gather or ()):
        raise given["gather"].error(f"{both.pop()} is also an axis; give it one role")
    return options


def build_geometry_options(entries: Entries) -> GeometryOptions:
    return _geometry(entries["geometry"]) if "geometry" in entries else GeometryOptions()


def _nulls(node: Node | None) -> tuple[float, ...] | None:
    if node is None or node.is_word("auto"):
        return None
    return () if node.is_word("none") else tuple(item.parse(values.NULL.parse) for item in node.items())


def build_read_options(entries: Entries) -> ReadOptions:
    level = _get(entries, "level", values.LEVEL.parse)
    return ReadOptions(
        _get(entries, "endian", values.ENDIAN.parse),
        _get(entries, "format", values.sample_format),
        _get(entries, "dt", values.interval_s),
        _get(entries, "bad_samples", values.BAD_SAMPLES.parse) == "zero",
        _nulls(entries.get("nulls")),
        0.0 if level == "none" else level,
        _get(entries, "weighting", values.WEIGHTING.parse),
        {"use": True, "ignore": False}.get(_get(entries, "trace_codes", values.TRACE_CODES.parse)),
    )


def _range(name: str, node: Node) -> Range:
    key = None if name in ("traces", "trace") else Node(name, node.origin).parse(values.header_key)
    text = node.value.replace(":", ",").replace("..", ",") if isinstance(node.value, str) else node.value
    edges = [
        item.parse((values.NULL if key else values.TILE_TRACES).parse) for item in replace(node, value=text).items()
    ]
    if not 1 <= len(edges) <= 2 or edges[0] > edges[-1]:
        raise node.error("takes one value, or the first and the last, as in 100:120")
    return Range(key, edges[0], edges[-1])


def _only(node: Node | None) -> tuple[Range, ...]:
    if node is None or node.is_word("none"):
        return ()
    if not isinstance(node.value, dict):
        raise node.error("takes a range for each key, as in {inline: [100, 120]} or {traces: [1, 500]}")
    return tuple(_range(name, edges) for name, edges in node.value.items() if edges.value is not None)


def _check_files(job: Job, entries: Entries) -> None:
    count = len(job.inputs)
    if not 1 <= count <= MOST_COMPONENTS:
        raise entries["input"].error(f"takes one file, or one for each of up to {MOST_COMPONENTS} components")
    for key, paths in {"output": job.outputs, **job.volumes}.items():
        if len(paths) != count:
            raise entries[key].error(f"names {len(paths)} files for {count} inputs; give one for each")
    for index, domain in enumerate(job.domains):
        if count > 1 and domain.component:
            origin = job.flow.origins[f"geometry {index}"]
            raise JobError(f"{origin}: component splits one file; drop it, or give one input")
    if job.qc and job.qc.suffix.lower() not in REPORT_SUFFIXES:
        raise entries["qc"].error(f"'{job.qc.name}' must end in .html or .png")
    for key in ("difference", "ranks", "qc", "record", "scheduler_file"):
        if PIPE in _paths(entries, key):
            raise entries[key].error("only the input and the output can be a pipe; give a file name")
    if PIPE in (*job.inputs, *job.outputs):
        if count > 1:
            raise entries["input"].error("a pipe carries one file; tell its components apart with --component")
        for key in ("qc", "max_leakage", "record", "resume", "only"):
            if getattr(job, key) not in (None, False, ()):
                raise entries[key].error("needs files, not a pipe; drop it or name the files")


def build_job(root: Node, source: Path | None = None) -> Job:
    def hint(key: str) -> str | None:
        return "it belongs in a step under 'flow'" if key == "method" or methods_with(key) else None

    stated = root.value.get("version") if isinstance(root.value, dict) else None
    if stated and stated.value is not None and (version := stated.parse(values.VERSION.parse)) > JOB_VERSION:
        raise stated.error(f"this program reads job version {JOB_VERSION}, not {version}; upgrade seisdenoise")
    entries = root.entries(JOB_KEYS, hint)
    for key in ("input", "output"):
        if key not in entries:
            raise JobError(f"{source or root.origin}: no {key} is given; add '{key}: FILE'")
    job = Job(
        inputs=_paths(entries, "input"),
        outputs=_paths(entries, "output"),
        differences=_paths(entries, "difference"),
        ranks=_paths(entries, "ranks"),
        qc=_path(entries["qc"]) if "qc" in entries else None,
        record=_path(entries["record"]) if "record" in entries else None,
        max_leakage=_get(entries, "max_leakage", values.LEAKAGE.parse),
        reading=build_read_options(entries),
        geometry=build_geometry_options(entries),
        flow=build_flow(entries, root.origin),
        workers=_get(entries, "workers", values.WORKERS.parse),
        memory=_get(entries, "memory", values.byte_count),
        overwrite=_get(entries, "overwrite", values.SWITCH.parse, False),
        resume=_get(entries, "resume", values.SWITCH.parse, False),
        scheduler=_get(entries, "scheduler", values.text),
        scheduler_file=_path(entries["scheduler_file"]) if "scheduler_file" in entries else None,
        source=source,
        only=_only(entries.get("only")),
    )
    if job.only:
        job.flow.origins["only"] = next(iter(entries["only"].value.values())).origin
    _check_files(job, entries)
    if job.ranks and not any(step.method.reports_ranks for step in job.flow.steps):
        able = ", ".join(name for name, method in METHODS.items() if method.reports_ranks)
        raise entries["ranks"].error(f"no step chooses its rank; use one of {able}")
    if job.scheduler and job.scheduler_file:
        raise entries["scheduler"].error("scheduler_file is given too; keep one")
    return job
