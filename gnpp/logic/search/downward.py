"""Search by Fast Downward's binary, which reads a SAS+ task from a pipe and prints its plan."""

import functools
import importlib.util
import math
import os
import re
from collections import defaultdict
from pathlib import Path

from gnpp.base.errors import InputError
from gnpp.base.run import OutOfTime, Run
from gnpp.logic.process import run_child
from gnpp.logic.search.query import WEIGHTS, Outcome, Query, SearchStalled
from gnpp.logic.system import TRUE, Literals, System, Transition, set_bits

_STEPS_PER_SECOND = 7e7
# Fast Downward cannot stop after a number of states, only after CPU time. It gets this much more time than the effort
# should take, and the planner then judges by the count, so that the speed of the machine decides nothing.
_TIME_MARGIN = 2
_COST_OF_LANDMARK_CUT = 10
_UNSOLVABLE, _OUT_OF_MEMORY = 11, 22


def search(query: Query, run: Run) -> Outcome:
    command = [_binary(), "--search", _configuration(query), "--internal-plan-file", os.devnull]
    child = run_child(command, _sas(query), run)
    output = child.stdout
    if child.returncode == _OUT_OF_MEMORY and math.isinf(query.effort):
        run.tell("note", "the logical search ran out of memory")
        raise OutOfTime
    if child.returncode == _OUT_OF_MEMORY or "Time limit reached" in output:
        raise SearchStalled
    evaluated = re.search(r"Evaluated (\d+) state", output)
    spent = query.effort_of(int(evaluated[1]) if evaluated else 0, _STEPS_PER_SECOND)
    if query.style == "optimal" and _is_plain(query.system):
        spent *= _COST_OF_LANDMARK_CUT
    if child.returncode == 0:
        prefixes = list(query.starts.values())
        path = prefixes[0] if len(prefixes) == 1 else ()
        for kind, number in re.findall(r"^(step|start)(\d+) \(\d+\)$", output, re.MULTILINE):
            path += prefixes[int(number)] if kind == "start" else (int(number),)
        return Outcome(path, spent)
    if child.returncode == _UNSOLVABLE or "no solution!" in output:
        return Outcome(None, spent)
    raise RuntimeError(f"Fast Downward ended with code {child.returncode}: {(child.stderr or output)[-500:].strip()}")


def is_installed() -> bool:
    return importlib.util.find_spec("up_fast_downward") is not None


@functools.cache
def _binary() -> str:
    package = importlib.util.find_spec("up_fast_downward")  # Importing it would load unified-planning.
    for folder in (package and package.submodule_search_locations) or ():
        for binary in Path(folder, "downward/builds/release/bin").glob("downward*"):
            return str(binary)
    raise InputError("Fast Downward is not installed: pip install up-fast-downward, or choose the search 'pyperplan'")


def _is_plain(system: System) -> bool:
    return not system.rules and not any(transition.conditional for transition in system.transitions)


def _configuration(query: Query) -> str:
    system, style = query.system, query.style
    limit = "infinity" if math.isinf(query.effort) else f"{_TIME_MARGIN * query.effort + 0.02:.3f}"
    # Negating a derived variable exactly multiplies out all its rules.
    sizes: dict[int, int] = defaultdict(lambda: 1)
    for rule in system.rules:
        sizes[rule.variable] *= len(rule.condition)
    axioms = "axioms=approximate_negative" if max(sizes.values(), default=0) > 1000 else ""
    if style == "optimal":
        return f"astar({'lmcut()' if _is_plain(system) else f'hmax({axioms})'}, max_time={limit})"
    if style in WEIGHTS:
        # A lazy search ranks all successors as their parent, and so would take a dear action as soon as a cheap one.
        kind = "eager" if max(query.weights, default=1) > 1.25 * min(query.weights, default=1) else "lazy"
        return f"let(h, ff({axioms}), {kind}_wastar([h], preferred=[h], w={WEIGHTS[style]}, max_time={limit}))"
    return f"let(h, ff({axioms}), lazy_greedy([h], preferred=[h], max_time={limit}))"


def _sas(query: Query) -> str:
    """With several starts, variable 0 is false at first, and the only way on is an operator that jumps to one."""
    system, starts = query.system, query.starts
    costs = query.weights or [1] * len(system.transitions)
    layers = {rule.variable: rule.layer for rule in system.rules}
    initial = next(iter(starts)) & ~system.derived
    operators = [
        f"{transition.sas_text or _operator(transition, index)}{costs[index]}\nend_operator\n"
        for index, transition in enumerate(system.transitions)
        if not transition.needs_false & (transition.needs_true | 1)
    ]
    if len(starts) > 1:
        initial ^= 1
        for number, (state, prefix) in enumerate(starts.items()):
            flipped = set_bits(state & ~system.derived ^ initial)
            effects = [f"0 {variable} {-1 if variable else 0} {state >> variable & 1}\n" for variable in flipped]
            cost = sum(costs[index] for index in prefix)
            operators.append(f"begin_operator\nstart{number}\n0\n{_counted(effects)}{cost}\nend_operator\n")
    variables = [f"begin_variable\nv{v}\n{layers.get(v, -1)}\n2\nno\nyes\nend_variable\n" for v in range(system.size)]
    values = "\n".join(f"{initial:0{system.size}b}"[::-1])
    rules = [f"begin_rule\n{_facts(rule.condition)}{rule.variable} 0 1\nend_rule\n" for rule in system.rules]
    return (
        f"begin_version\n3\nend_version\nbegin_metric\n1\nend_metric\n{_counted(variables)}0\n"
        f"begin_state\n{values}\nend_state\nbegin_goal\n{_facts((TRUE, *system.goal))}end_goal\n"
        f"{_counted(operators)}{_counted(rules)}"
    )


def _operator(transition: Transition, index: int) -> str:
    """All but the cost. Effects apply in the order given, so a set that follows a clear wins, as in `Transition`."""
    before = {literal >> 1: literal & 1 for literal in transition.needs}
    effects = []
    for literal, condition in transition.changes:
        if literal & 1 or not transition.sets >> (literal >> 1) & 1:
            facts = "".join(f" {x >> 1} {x & 1}" for x in condition)
            effects.append(f"{len(condition)}{facts} {literal >> 1} {before.get(literal >> 1, -1)} {literal & 1}\n")
    effects = effects or ["0 0 -1 1\n"]  # It refuses an operator that does nothing.
    changed = {change.literal >> 1 for change in transition.changes}
    unchanged = (TRUE, *(literal for literal in transition.needs if literal >> 1 not in changed))
    transition.sas_text = f"begin_operator\nstep{index}\n{_facts(unchanged)}{_counted(effects)}"
    return transition.sas_text


def _facts(literals: Literals) -> str:
    return _counted([f"{literal >> 1} {literal & 1}\n" for literal in dict.fromkeys(literals)])


def _counted(items: list[str]) -> str:
    return f"{len(items)}\n{''.join(items)}"
