"""Grounding by Fast Downward's translator.

It gets a domain of our own writing, with numbers for names and static predicates for types, so that nothing which
`read_pddl` accepts (`either`, several parent types, accents, undeclared constants) depends on the translator's parser.
"""

from __future__ import annotations

import importlib.util
import itertools
import marshal
import math
import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gnpp.base.errors import InputError
from gnpp.base.run import Run
from gnpp.logic.facts import Atom
from gnpp.logic.pddl.definition import Pddl
from gnpp.logic.pddl.lifted import (
    TRUE,
    Action,
    Binding,
    Condition,
    Effect,
    Parameters,
    bind,
    bindings,
    combinations,
    stratify,
)
from gnpp.logic.pddl.scope import Scope
from gnpp.logic.process import run_child
from gnpp.logic.system import FALSE, Change, Literals, Rule, Transition

MAX_GROUND_ACTIONS = 100_000
MAX_GROUND_ATOMS = 500_000
MAX_GROUND_EFFECTS = 5_000_000
_MAX_DISJUNCTS = 32


@dataclass
class Grounding:
    atoms: list[Atom | None]
    """The atom of each variable; None for variable 0 and for the translator's own derived variables."""
    transitions: list[Transition]
    rules: list[Rule]
    goal: Literals
    mutex_groups: list[list[int]]


def ground(pddl: Pddl, run: Run, scope: Scope) -> Grounding:
    if not pddl.actions and not pddl.strata:  # Only a path is wanted; that is quicker than starting the translator.
        return Grounding([None], [], [], () if pddl.goal_holds(pddl.init) else (FALSE,), [])
    writer = _Writer(pddl, scope)
    conditions = [pddl.goal, *(rule.condition for rule in writer.rules)]
    for action in pddl.actions.values():
        conditions += [action.precondition, *(effect.condition for effect in action.effects)]
    is_small = all(_disjuncts(condition)[0] <= _MAX_DISJUNCTS for condition in conditions)
    strategy = "dnf" if is_small else "axiomatize_disjunctions"
    answer = _call_translator(
        (*writer.files(), strategy, MAX_GROUND_ACTIONS, MAX_GROUND_ATOMS, MAX_GROUND_EFFECTS), pddl, run
    )

    names = writer.names()
    predicates = ["", *(predicate for predicate, _ in answer["atoms"])]
    dependencies = {
        (predicates[variable], predicates[literal >> 1], bool(literal & 1))
        for variable, condition in answer["rules"]
        for literal in condition
    }
    layers = stratify(dependencies, {predicates[variable] for variable, _ in answer["rules"]})
    assert not isinstance(layers, str), "the reader has checked that the rules can be stratified"
    atoms = [tuple(map(names.__getitem__, (p, *terms))) if p in names else None for p, terms in answer["atoms"]]
    transitions = []
    for name, needs, changes in answer["actions"]:
        run.check_time()
        step = tuple(map(names.__getitem__, name[1:-1].split()))
        transitions.append(Transition(step, needs, [Change(*change) for change in changes if change[0] > 1]))
    return Grounding(
        atoms=[None, *atoms],
        transitions=sorted(transitions, key=lambda transition: (transition.action, transition.needs)),
        rules=sorted({Rule(layers[predicates[v]], v, tuple(sorted(set(needs)))) for v, needs in answer["rules"]}),
        goal=tuple(sorted(set(answer["goal"]))),
        mutex_groups=sorted(sorted(group) for group in answer["groups"] if len(group) > 1),
    )


def _call_translator(request: tuple[Any, ...], pddl: Pddl, run: Run) -> dict[str, Any]:
    package = importlib.util.find_spec("fast_downward")
    if package is None or not package.submodule_search_locations:
        raise ImportError("Fast Downward's translator is missing: pip install fast-downward-translate")
    folder = str(Path(next(iter(package.submodule_search_locations))).parent)
    command = [sys.executable, "-S", "-P", str(Path(__file__).with_name("translator_process.py")), folder]
    child = run_child(command, marshal.dumps(request).hex(), run, {**os.environ, "PYTHONHASHSEED": "0"})
    if child.returncode:
        reason = child.stderr.strip().rpartition("\n")[2] or f"exit code {child.returncode}"
        raise InputError(f"Fast Downward's translator could not ground this domain: {reason}", pddl.domain_file)
    if answer := marshal.loads(bytes.fromhex(child.stdout)):
        return answer
    sizes = {
        action.name: max(combinations(action.parameters + each.parameters, pddl.members) for each in action.effects)
        for action in pddl.actions.values()
        if action.effects
    }
    cause = f"grounding passes the limit of {MAX_GROUND_ACTIONS:,} actions, {MAX_GROUND_ATOMS:,} atoms"
    cause += f" or {MAX_GROUND_EFFECTS:,} effects"
    if not sizes:
        raise InputError(cause, pddl.domain_file)
    largest = max(sizes, key=sizes.__getitem__)
    cause += f"; the variables of '{largest}' have {sizes[largest]:,} combinations of the problem's objects"
    raise InputError(cause, pddl.domain_file, pddl.actions[largest].line)


def _disjuncts(condition: Condition) -> tuple[float, float]:
    """Bounds on the sizes of the normal forms that the translator would write for a condition and for its negation."""
    sizes = [_disjuncts(part) for part in condition.parts]
    own, negated = [size for size, _ in sizes], [size for _, size in sizes]
    match condition.kind:
        case "and":
            return math.prod(own, start=1.0), max(sum(negated), 1)
        case "or":
            return max(sum(own), 1), math.prod(negated, start=1.0)
        case "not":
            return negated[0], own[0]
        case "exists":
            return own[0], own[0]
        case "forall":  # It becomes a rule for "there is a counterexample".
            return negated[0], negated[0]
    return 1, 1


def _unrolled(condition: Condition, recursive: set[str], pddl: Pddl, binding: Binding, positive: bool) -> Condition:
    """Recursion through `forall` as a conjunction; the translator's double negation could not be stratified."""
    if condition.kind == "atom":
        return replace(condition, atom=bind(condition.atom, binding))
    is_universal = condition.kind == ("forall" if positive else "exists")
    if is_universal and any(atom[0] in recursive for atom, _ in condition.literals()):
        cases = bindings(condition.parameters, pddl.members, binding)
        parts = tuple(_unrolled(condition.parts[0], recursive, pddl, case, positive) for case in cases)
        return Condition("and" if positive else "or", parts)
    positive ^= condition.kind == "not"
    parts = tuple(_unrolled(part, recursive, pddl, binding, positive) for part in condition.parts)
    return replace(condition, parts=parts)


class _Writer:
    def __init__(self, pddl: Pddl, scope: Scope) -> None:
        self._pddl, self._scope = pddl, scope
        self._guards: dict[tuple[str, ...], str] = {}
        """Static predicates that keep one or two parameters of these types within the scope."""
        self._objects = {name: f"o{number:06}" for number, name in enumerate(pddl.objects)}
        self._predicates = {name: f"p{number:04}" for number, name in enumerate(pddl.predicates)}
        self._actions = {name: f"a{number:04}" for number, name in enumerate(pddl.actions)}
        self._types = {name: f"t{number:04}" for number, name in enumerate(pddl.members)}
        self.rules = [
            replace(rule, condition=_unrolled(rule.condition, {each.predicate for each in stratum}, pddl, {}, True))
            for stratum in pddl.strata
            for rule in stratum
        ]

    def names(self) -> dict[str, str]:
        tables = (self._objects, self._predicates, self._actions)
        return {code: name for table in tables for name, code in table.items()}

    def files(self) -> tuple[list[Any], list[Any]]:
        pddl = self._pddl
        predicates = [[self._predicates[p], *(f"?{n}" for n in range(len(ts)))] for p, ts in pddl.predicates.items()]
        actions = list(map(self._action, pddl.actions.values()))
        predicates += [[code, *("?x", "?y")[: len(kinds)]] for kinds, code in self._guards.items()]
        domain: list[Any] = ["define", ["domain", "d"], [":requirements", ":adl", ":derived-predicates"]]
        domain.append([":constants", *self._objects.values()])
        domain.append([":predicates", *predicates, *([code, "?x"] for code in self._types.values())])
        for rule in self.rules:
            head = [self._predicates[rule.predicate], *_variables(rule.parameters)]
            domain.append([":derived", head, self._typed(rule.parameters, rule.condition)])
        domain += actions
        init = [self._atom(atom) for atom in sorted(pddl.init_lines)]
        init += [[self._types[kind], self._objects[name]] for kind, names in pddl.members.items() for name in names]
        for kinds, code in self._guards.items():
            choices = ([name for name in pddl.members[kind] if name not in self._scope.idle] for kind in kinds)
            allowed = (names for names in itertools.product(*choices) if len(names) == 1 or self._scope.allows(*names))
            init += [[code, *map(self._objects.__getitem__, names)] for names in allowed]
        goal = self._condition(pddl.goal)
        return domain, ["define", ["problem", "p"], [":domain", "d"], [":init", *init], [":goal", goal]]

    def _action(self, action: Action) -> list[Any]:
        return [
            *(":action", self._actions[action.name]),
            *(":parameters", _variables(action.parameters)),
            *(":precondition", self._typed(action.parameters, action.precondition) + self._in_scope(action.parameters)),
            *(":effect", ["and", *map(self._effect, action.effects)]),
        ]

    def _in_scope(self, parameters: Parameters) -> list[Any]:
        members, scope = self._pddl.members, self._scope
        groups: list[Parameters] = [(each,) for each in parameters if not scope.idle.isdisjoint(members[each[1]])]
        groups += itertools.combinations(
            (each for each in parameters if not scope.apart.isdisjoint(members[each[1]])), 2
        )
        return [
            [self._guards.setdefault(tuple(kind for _, kind in group), f"g{len(self._guards):04}"), *_variables(group)]
            for group in groups
        ]

    def _effect(self, effect: Effect) -> list[Any]:
        written: list[Any] = self._atom(effect.atom) if effect.adds else ["not", self._atom(effect.atom)]
        if effect.parameters or effect.condition != TRUE:
            written = ["when", self._typed(effect.parameters, effect.condition), written]
        return ["forall", _variables(effect.parameters), written] if effect.parameters else written

    def _typed(self, parameters: Parameters, condition: Condition) -> list[Any]:
        return ["and", *([self._types[kind], variable] for variable, kind in parameters), self._condition(condition)]

    def _condition(self, condition: Condition) -> list[Any]:
        if condition.kind == "atom":
            return self._atom(condition.atom)
        if condition.kind not in ("exists", "forall"):
            return [condition.kind, *map(self._condition, condition.parts)]
        body = condition.parts[0]
        if not condition.parameters:
            return self._condition(body)
        if condition.kind == "exists":
            return ["exists", _variables(condition.parameters), self._typed(condition.parameters, body)]
        premise = self._typed(condition.parameters, TRUE)
        return ["forall", _variables(condition.parameters), ["imply", premise, self._condition(body)]]

    def _atom(self, atom: Atom) -> list[str]:
        return [self._predicates.get(atom[0], "="), *(self._objects.get(term, term) for term in atom[1:])]


def _variables(parameters: Parameters) -> list[str]:
    return [variable for variable, _ in parameters]
