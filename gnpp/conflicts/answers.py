"""The answers that have no motion. Every engine gives its `no_plan` through here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from gnpp.base.errors import InputError
from gnpp.base.files import PathLike
from gnpp.base.run import Run
from gnpp.base.solution import Solution, Status
from gnpp.conflicts.failures import MotionFailure
from gnpp.conflicts.learned import Evidence, LearnedConflict

MOST_REASONS = 6
_SUSPECTED = "It is suspected that no plan exists, on evidence too weak to be sure:"
_GROUNDS = {
    Evidence.PROVED: "Evidence: a proof.",
    Evidence.CONFIRMED: "Evidence: small conflicts on which least squares and IPOPT both fail, from many starts.",
}


def ruled_out(engine: str, run: Run, blocking: Sequence[LearnedConflict], file: PathLike | None) -> Solution:
    """These conflicts leave no plan. That is `no_plan` only if all are facts.

    Raises InputError if the others rest on what gnpp does not model.
    """
    suspicions = [learned for learned in blocking if not learned.is_fact]
    if not suspicions:
        return _answer("no_plan", engine, run, "No plan exists:", blocking, _GROUNDS[min(c.evidence for c in blocking)])
    limits = [next((each.words for each in c.approximations if each.is_unsupported), "") for c in suspicions]
    if all(limits):
        raise InputError(f"{suspicions[0].explanation}; {limits[0]}", file)
    return _answer("timeout", engine, run, f"Gave up. {_SUSPECTED}", blocking)


def logic_fails(engine: str, run: Run, why: str) -> Solution:
    return _answer("no_plan", engine, run, f"No plan exists: {why}.", [], _GROUNDS[Evidence.PROVED])


def out_of_time(
    engine: str, run: Run, conflicts: Sequence[LearnedConflict], leave_none: bool, failure: MotionFailure | None
) -> Solution:
    """`conflicts` are those met so far, or those that seemed to `leave_none`."""
    count = run.counts["logical_plans"]
    heading = f"Out of time after {count} candidate plan{'s' * (count != 1)}."
    heading += f" The last that had no conflict failed so: {failure}." if failure else ""
    ending = _SUSPECTED if leave_none else "Ruled out so far:" if conflicts else "Nothing is ruled out yet."
    return _answer("timeout", engine, run, f"{heading} {ending}", conflicts)


def _answer(
    status: Status, engine: str, run: Run, heading: str, conflicts: Sequence[LearnedConflict], *ending: str
) -> Solution:
    run.counts["conflicts"] = len(conflicts)
    lines = [heading, *(f"- {reason}" for reason in _few(learned.explanation for learned in conflicts)), *ending]
    if approximations := _few(each.words for learned in conflicts for each in learned.approximations):
        lines.append(f"Approximated: {'; '.join(approximations)}.")
    shown = tuple(learned.as_conflict() for learned in conflicts)
    return Solution(status, engine, stats=run.stats(), explanation="\n".join(lines), conflicts=shown)


def _few(texts: Iterable[str]) -> list[str]:
    texts = list(dict.fromkeys(texts))
    return texts[:MOST_REASONS] + [f"and {len(texts) - MOST_REASONS} more"] * (len(texts) > MOST_REASONS)
