"""Put into words what the steps of a flow applied, found and warned of."""

from collections.abc import Callable, Iterator, Sequence

from seisdenoise.errors import counted
from seisdenoise.flow.watch import Search, Watch
from seisdenoise.job.model import Step
from seisdenoise.methods import DEFAULT_METHOD
from seisdenoise.methods.base import AUTOMATIC_CONDITIONING, WARNING, Method
from seisdenoise.qc.measures.gross_damage import LOST, Damage


def findings_of(watch: Watch, step: int) -> list[str]:
    """Conditionings first, in the order in which they are applied."""
    found = {finding for index, finding in watch.findings if index == step and not finding.startswith(WARNING)}
    return [name for name in AUTOMATIC_CONDITIONING if name in found] + sorted(found.difference(AUTOMATIC_CONDITIONING))


def _search_note(search: Search, method: Method) -> str:
    if search.strongest is None:
        return (
            f"found no {method.seeks}, and changed nothing; 'seisdenoise methods {method.name}' shows what can be set"
        )
    where = f" on {search.hits:,} of {search.panels:,} gathers or windows; at its strongest" * (search.panels > 1)
    return f"found {method.seeks}{where}: {search.strongest.evidence}"


def finding_notes(watch: Watch, steps: Sequence[Step]) -> Iterator[str]:
    for step in range(len(steps)):
        if search := watch.search_of(step):
            yield f"step {step + 1}: {_search_note(search, steps[step].method)}"
        found = findings_of(watch, step)
        if applied := [name for name in found if name in AUTOMATIC_CONDITIONING]:
            yield f"step {step + 1}: conditioned for {', '.join(applied)}, then undone (--conditioning overrides)"
        yield from (f"step {step + 1}: {finding}" for finding in found[len(applied) :])


def trace_and_sample(name: str) -> Callable[[Damage], str]:
    """A place in data whose headers are not at hand."""
    return lambda damage: f"{name}, trace {damage.trace + 1}, sample {damage.sample + 1}"


def damage_warnings(watch: Watch, steps: Sequence[Step], place_of: Callable[[Damage], str]) -> Iterator[str]:
    for step, finding in sorted(watch.findings):
        if finding.startswith(WARNING):
            yield f"step {step + 1}: {finding.removeprefix(WARNING)}"
    for damage in sorted(watch.damage):
        method, traces = steps[damage.step].method.name, counted(damage.traces, "trace")
        if damage.kind == LOST:
            harm = f"removed most of the strong arrivals on {traces}"
            remedy = "try --data-kind shot, --no-erratic or --strength gentle"
        else:
            harm = f"added energy to low-amplitude stretches of {traces}"
            remedy = "try --agc, or start later with --tmin"
        if steps[damage.step].method.seeks:
            remedy = f"narrow the step with a window, or see 'seisdenoise methods {method}'"
        elif method != DEFAULT_METHOD:
            remedy = "try the default method" + (", or a higher rank" if damage.kind == LOST else ", or --agc")
        cause = f"step {damage.step + 1} ({method}) {harm}, worst here"
        yield f"{place_of(damage)}: {cause}; look at the difference, and {remedy}"
