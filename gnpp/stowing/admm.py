"""Zheng's ADMM for item insertion (arXiv:2312.13472).

A mixed-integer step and a nonlinear step each keep a copy of the poses and contacts, y_M and y_N. With the cost f:

    y_M ← argmin f + ρ|y_M - y_N + w|²      binary contacts, tabulated geometry, no forces
    y_N ← argmin f + ρ|y_M - y_N + w|²      contacts in [0, 1], exact geometry, equilibrium
    w ← (w + y_M - y_N) / γ,   ρ ← γρ

Once they agree on the integers, these are fixed and the nonlinear program is solved once more, without the penalty.
"""

import numpy as np

from gnpp.base.run import OutOfTime, Run
from gnpp.stowing.insertion import Choice, Insertion, Pull, Values
from gnpp.stowing.mixed_integer import Proposal, propose
from gnpp.stowing.nonlinear import RowProgram
from gnpp.stowing.shelf import Book

_GROWTH = 1.5
_ITERATIONS = 8
# The share of friction and of a book's base that is relied on. The margin goes only if there is no answer with it.
_GRIPS = (0.9, 0.999)
_EXTRA_ROUNDS = 2
_WORTH_A_ROUND = 0.85


def solve(insertion: Insertion, run: Run) -> dict[str, Book] | None:
    for grip in _GRIPS:
        if books := _best_of_rounds(insertion, run, grip):
            return books
    return None


def _best_of_rounds(insertion: Insertion, run: Run, grip: float) -> dict[str, Book] | None:
    """A round keeps the slot that it starts in. Others follow until one succeeds, then while they promise less cost."""
    slots = set(range(len(insertion.stored) + 1))
    best, least, extra = None, np.inf, 0
    try:
        while slots and extra < _EXTRA_ROUNDS and least > 0:
            first = propose(insertion, run, slots, below=_WORTH_A_ROUND * least)
            if first is None:
                break
            slots.remove(first.choice.slot)
            extra += best is not None
            books = _round(insertion, run, first, grip)
            cost = insertion.cost(books) if books else np.inf
            outcome = f"cost {cost:.6f} m²" if books else "no poses found that stand"
            run.tell("note", f"{insertion.describe(first.choice.slot)}: {outcome}")
            if cost < least:
                best, least = books, cost
    except OutOfTime:
        if best is None:
            raise
    return best


def _round(insertion: Insertion, run: Run, proposal: Proposal, grip: float) -> dict[str, Book] | None:
    slot, weight = proposal.choice.slot, 1.0
    duals = [np.zeros_like(part) for part in proposal.values]
    refuted: list[Choice] = []
    for _ in range(_ITERATIONS):
        run.counts["iterations"] += 1
        choice, mixed = proposal
        program = RowProgram(insertion, slot, mixed, grip)
        program.fix_modes(choice.modes)
        program.relax_contacts(Pull(Values(*map(np.add, mixed, duals)), weight))
        smooth, converged = program.solve(run)
        if not converged:
            refuted.append(choice)
            smooth = mixed
        duals = [(dual + ours - theirs) / _GROWTH for dual, ours, theirs in zip(duals, mixed, smooth)]
        weight *= _GROWTH
        pull = Pull(Values(*map(np.subtract, smooth, duals)), weight)
        following = propose(insertion, run, [slot], refuted, pull)
        if following and following.choice == choice:
            if books := _finish(insertion, run, choice, smooth, grip):
                return books
            refuted.append(choice)
            following = propose(insertion, run, [slot], refuted, pull)
        if following is None:
            break
        proposal = following
    return None


def _finish(insertion: Insertion, run: Run, choice: Choice, values: Values, grip: float) -> dict[str, Book] | None:
    for _ in range(3):
        program = RowProgram(insertion, choice.slot, values, grip)
        program.fix_modes(choice.modes)
        program.fix_contacts(choice.touching)
        values, _ = program.solve(run)
        if not program.missed_a_pair(values):
            break
    with run.stage("check"):
        return insertion.accept(choice.slot, values)
