"""Change a job's nodes before they are checked: `--set`, and flags given beside a job file."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisdenoise.errors import JobError
from seisdenoise.job.build_flow import method_named, methods_with
from seisdenoise.job.nodes import Node, key_of
from seisdenoise.methods import DEFAULT_METHOD


def _steps(root: Node, origin: str) -> list[Node]:
    """The flow's steps, rewritten as a list of mappings."""
    flow = root.value.get("flow")
    if flow is None or flow.value is None:
        flow = root.value["flow"] = Node({}, origin, "flow")
    flow.value = [
        replace(step, value={"method": step}) if isinstance(step.value, str) else step
        for step in flow.items(commas=False)
    ]
    return flow.value


def _takes(step: Node, key: str) -> bool:
    if isinstance(step.value, dict):
        with contextlib.suppress(ValueError):
            name = step.value["method"].value if "method" in step.value else DEFAULT_METHOD
            return key == "method" or method_named(name).name in methods_with(key)
    return False


def _assign(parent: Node, path: list[str], node: Node) -> None:
    key, *rest = path
    if key in ("0", "1") and parent.key in ("band", "window") and not isinstance(parent.value, list):
        parent.value = parent.items() if parent.value else [Node(None, node.origin), Node(None, node.origin)]
    if parent.value is None:
        parent.value = {}
    slot: Any = key
    if isinstance(parent.value, list):
        if key not in map(str, range(len(parent.value))):
            raise JobError(f"{node.origin}: {parent.key} has items 0 to {len(parent.value) - 1}, and no '{key}'")
        slot = int(key)
    elif isinstance(parent.value, dict):
        parent.value.setdefault(key, Node(None, node.origin, key))
    else:
        raise JobError(f"{node.origin}: {parent.key} is a single value, with no '{key}' inside it")
    if rest:
        _assign(parent.value[slot], rest, node)
    else:
        parent.value[slot] = replace(node, key=key)


def override(root: Node, dotted_key: str, node: Node) -> None:
    """Set `tile.ms`, `flow.0.rank` or `flow[0].rank`. A bare `rank` goes to every step that has one."""
    path = [key_of(part) for part in re.findall(r"[^.\[\]]+", dotted_key)]
    if not path:
        raise JobError(f"{node.origin}: write KEY=VALUE, as in flow.0.rank=6")
    if root.value is None:
        root.value = {}
    if not isinstance(root.value, dict):
        return
    if path[0] == "method" or methods_with(path[0]):
        steps = _steps(root, node.origin)
        for step in [step for step in steps if _takes(step, path[0])] or steps:
            _assign(step, path, node)
        return
    if path[0] == "flow" and len(path) > 1:
        _steps(root, node.origin)
    _assign(root, path, node)


def apply_setting(root: Node, setting: str) -> None:
    """One `--set KEY=VALUE`. The value is text, unless it is a YAML list or mapping."""
    from seisdenoise.job.document import expand, parse_yaml

    key, equals, text = setting.partition("=")
    origin = f"--set {key}"
    if not equals:
        raise JobError(f"{origin}: write KEY=VALUE, as in flow.0.rank=6")
    if text.lstrip().startswith(("[", "{")):
        node = parse_yaml(text, origin, Path(), numbered=False)
    else:
        node = Node(None if text in ("", "null") else expand(text, origin), origin)
    override(root, key, node)
