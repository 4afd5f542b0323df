"""What a run's figures mean, in words."""

from typing import Any, NamedTuple

GOOD, DOUBTFUL, BAD = "good", "doubtful", "bad"
# The bounds of the manual's table of leakage.
LOOK, EVENTS = 0.1, 0.2
LITTLE_ENERGY = 0.001


class Verdict(NamedTuple):
    grade: str
    text: str


def _of_leakage(leakage: float, subject: str) -> Verdict:
    if leakage < LOOK:
        return Verdict(GOOD, f"{subject} kept the signal: little that is coherent was removed (leakage {leakage:.2f}).")
    if leakage < EVENTS:
        return Verdict(
            DOUBTFUL, f"{subject} may have taken some signal (leakage {leakage:.2f}). Look at the worst places."
        )
    return Verdict(BAD, f"{subject} removed events (leakage {leakage:.2f}). Unless they are noise, filter more gently.")


def verdict_of(figures: dict[str, Any], sought: list[str], other_leakage: float | None, warnings: int) -> Verdict:
    """`sought` names the coherent noise that steps found, and `other_leakage` is that of the remaining steps."""
    if sought:
        kinds = " and ".join(filter(None, [", ".join(sought[:-1]), sought[-1]]))
        meant = f"The flow removed {kinds}. Leakage counts that as signal, so judge those steps by eye."
        rest = None if other_leakage is None else _of_leakage(other_leakage, "The other steps")
        verdict = Verdict(rest.grade, f"{meant} {rest.text}") if rest else Verdict(DOUBTFUL, meant)
    elif figures["leakage"] is None:
        verdict = Verdict(DOUBTFUL, "The data is too small or empty to measure leakage. Judge the difference by eye.")
    elif figures["energy_removed"] < LITTLE_ENERGY and figures["leakage"] < LOOK:
        verdict = Verdict(
            DOUBTFUL, "The signal is safe, but under 0.1% of the energy was removed. See what noise is left."
        )
    else:
        verdict = _of_leakage(figures["leakage"], "The filter")
    if warnings:
        return Verdict(
            DOUBTFUL if verdict.grade == GOOD else verdict.grade, f"{verdict.text} Read the run's warnings too."
        )
    return verdict
