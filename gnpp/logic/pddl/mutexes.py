"""Which variables are never true together."""

import numpy as np

from gnpp.base.run import Run
from gnpp.logic.system import System, masks, set_bits

_MOST_VARIABLES_FOR_PAIRS = 3000


def find_rivals(system: System, groups: list[int], run: Run) -> list[int]:
    """For each variable, those that are false in every reachable state in which it is true.

    The translator's groups come from the lifted domain, and miss what holds only for some objects: that nothing
    stands on a held block, if `on` also takes tables. Reachability of pairs (h^2) finds that, at a quadratic cost.
    """
    rivals = [0] * system.size
    for group in groups:
        for variable in set_bits(group):
            rivals[variable] |= group & ~(1 << variable)
    if system.size <= _MOST_VARIABLES_FOR_PAIRS:
        basic = (1 << system.size) - 1 & ~system.derived
        companions = _companions(system, run)
        for variable in set_bits(basic):
            rivals[variable] |= basic & ~companions[variable]
    return rivals


def _companions(system: System, run: Run) -> list[int]:
    """A superset of the variables that can be true along with each one. Derived variables are left out."""
    initial = system.basic_initial
    companions = [initial if initial >> variable & 1 else 0 for variable in range(system.size)]
    steps = []
    for transition in system.transitions:
        needs = transition.needs_true & ~system.derived | 1
        adds = masks(change.literal for change in transition.changes)[0] if transition.conditional else transition.sets
        steps.append((needs, list(set_bits(needs)), ~transition.clears, adds, list(set_bits(adds))))
    while True:
        run.check_time()
        before = list(companions)
        for needs, needed, spared, adds, added in steps:
            possible = -1
            for variable in needed:
                possible &= companions[variable]
            if possible & needs == needs:
                after = possible & spared | adds
                for variable in added:
                    companions[variable] |= after
        if companions == before:
            return companions
        companions = _symmetric(companions)


def _symmetric(rows: list[int]) -> list[int]:
    width = -(-len(rows) // 8)
    packed = np.frombuffer(b"".join(row.to_bytes(width, "little") for row in rows), np.uint8).reshape(-1, width)
    matrix = np.unpackbits(packed, axis=1, count=len(rows), bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(matrix | matrix.T, 1, bitorder="little")]
