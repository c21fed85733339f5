"""The paper's baseline: one nonlinear program, with complementarity constraints in place of the integers.

It starts from the stored poses, with the new book in the widest gap, and so stays in that slot.
"""

import itertools

import numpy as np

from gnpp.base.run import Run
from gnpp.stowing.insertion import Insertion, Values
from gnpp.stowing.nonlinear import RowProgram
from gnpp.stowing.shelf import LYING, Book

_CONTACT_SLACK = 1e-4
_FLOOR_SLACK = 1e-5
_ITERATIONS = 300


def solve(insertion: Insertion, run: Run) -> dict[str, Book] | None:
    stored = [insertion.stored[name] for name in insertion.order]
    left_wall, right_wall = insertion.shelf.walls
    neighbours = itertools.pairwise([left_wall, *stored, right_wall])
    gaps = np.array([(left.corners[:, 0].max(), right.corners[:, 0].min()) for left, right in neighbours])
    slot = int(np.diff(gaps).argmax())
    x = np.insert(np.array([book.position[0] for book in stored]), slot, gaps[slot].mean())
    angle = 0.0 if insertion.size[1] <= insertion.shelf.height else LYING
    start = Values(x, np.insert(np.array([book.angle for book in stored]), slot, angle), np.full(len(x) + 1, 0.5))
    program = RowProgram(insertion, slot, start)
    program.free_modes(_FLOOR_SLACK)
    program.complement_contacts(_CONTACT_SLACK)
    values, _ = program.solve(run, _ITERATIONS)
    with run.stage("check"):
        return insertion.accept(slot, values)
