"""The flags with which `qc` and `scan` choose what to show, and how."""

from typing import Any

import click

from seisdenoise.cli.flags import all_of
from seisdenoise.job import values
from seisdenoise.job.nodes import Node
from seisdenoise.methods.parameters import Parameter
from seisdenoise.qc.section_choice import Display, Selection

_HEADER_VALUE = Parameter(int, "", least=-(2**31), most=2**31)
_PERCENTILE = Parameter(float, "", "percent", 10, 100)

view_flags = all_of(
    [
        click.option("--inline", type=int, multiple=True, metavar="N", help="Line to show, on a cube's first axis"),
        click.option("--crossline", type=int, multiple=True, metavar="N", help="Line to show, on its second axis"),
        click.option("--show-gather", multiple=True, metavar="N", help="Gather to show, by the values of its keys"),
        click.option("--traces", metavar="FIRST,LAST", help="Part of a line to show, counting traces from 1"),
        click.option("--tmin", metavar="MS", help="Earliest time to show"),
        click.option("--tmax", metavar="MS", help="Latest time to show"),
        click.option("--clip", default="98", metavar="PERCENT", help="Percentile of the input that is black [98]"),
        click.option(
            "--display-gain",
            type=click.Choice(["auto", "agc", "none"]),
            default="auto",
            help="AGC for the pictures only [auto: if the data is ungained]",
        ),
    ]
)


def _whole_numbers(node: Node) -> tuple[int, ...]:
    return tuple(item.parse(_HEADER_VALUE.parse) for item in node.items())


def take_view(flags: dict[str, Any], times_ms: tuple[float, ...] = ()) -> tuple[Selection, Display]:
    """Remove the view's flags from `flags`, and give their meaning."""
    traces, span = Node(flags.pop("traces"), "--traces"), None
    if traces.value is not None:
        if len(numbers := _whole_numbers(traces)) != 2:
            raise traces.error("takes the first and the last trace, as in 100,400")
        span = (numbers[0], numbers[1])
    tmin, tmax = (Node(flags.pop(name), f"--{name}").parse(values.TIME.parse) for name in ("tmin", "tmax"))
    gathers = tuple(_whole_numbers(Node(text, "--show-gather")) for text in flags.pop("show_gather"))
    selection = Selection((flags.pop("inline"), flags.pop("crossline")), times_ms, gathers, span, (tmin, tmax))
    return selection, Display(Node(flags.pop("clip"), "--clip").parse(_PERCENTILE.parse), flags.pop("display_gain"))
