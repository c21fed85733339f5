"""A PDDL domain and problem, read and checked, and a plan validator that needs neither grounding nor search."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import MAX_TEXT_BYTES, PathLike, read_text
from gnpp.logic.facts import Atom, Plan, State, spell
from gnpp.logic.pddl.grammar import Grammar
from gnpp.logic.pddl.lifted import Action, Condition, Derivation, bind, derive
from gnpp.logic.pddl.syntax import Group, read_definition, render

_LOOKS_LIKE_TEXT = re.compile(r"[\n\r]|\(\s*define[\s(]", re.IGNORECASE)


class InvalidPlan(InputError):
    """The actions are no plan for the PDDL files. The message names the step and what it lacks."""


@dataclass(eq=False, repr=False)
class Pddl:
    """All names are in lower case. The type of an `either` parameter is spelled "(either a b)"."""

    domain_file: str
    problem_file: str
    domain_text: str
    problem_text: str
    objects: dict[str, str]
    predicates: dict[str, tuple[str, ...]]
    members: dict[str, tuple[str, ...]]
    actions: dict[str, Action]
    strata: tuple[tuple[Derivation, ...], ...]
    init_lines: dict[Atom, int]
    goal: Condition
    functions: dict[Atom, float] | None = None
    """The values that action costs may use. None unless the problem asks to minimise `total-cost`."""
    outer: Pddl | None = None
    """The user's own, if this one splits their actions into inner steps."""
    tasks: dict[Any, Any] = field(default_factory=dict, init=False)
    """Where `translate` keeps its results."""

    @cached_property
    def init(self) -> State:
        return derive(self.init_lines, self.strata, self.members)

    @property
    def goal_atoms(self) -> tuple[Atom, ...]:
        """The atoms that the goal asks for outright."""
        return tuple(part.atom for part in self.goal.conjuncts() if part.kind == "atom" and part.atom[0] != "=")

    def objects_of(self, kind: str) -> tuple[str, ...]:
        """The objects of a type and its subtypes, in the order of their declaration."""
        return self.members[kind]

    def cost_of(self, step: Atom) -> float:
        """What the action adds to `total-cost`; 1 if the problem has no such metric."""
        if self.functions is None:
            return 1.0
        action = self.actions[step[0]]
        binding = {variable: name for (variable, _), name in zip(action.parameters, step[1:])}
        return sum(
            self.functions.get(bind(term, binding), 0.0) if isinstance(term, tuple) else term for term in action.costs
        )

    def goal_holds(self, state: State) -> bool:
        return self.goal.holds(state, self.members, {})

    def parse_action(self, text: str) -> Atom:
        """ "(Pick a b)" as ("pick", "a", "b"); raises InvalidPlan unless the domain has such an action."""
        match = re.fullmatch(r"\s*\(([^()]*)\)\s*|([^()]*)", text.lower())
        action = tuple((match[1] or match[2] or "").split()) if match else ()
        if not action:
            raise InvalidPlan(f"expected an action such as '(pick a table)', found '{text}'")
        if cause := self._misfit(action):
            raise InvalidPlan(f"{spell(action)}: {cause}")
        return action

    def replay(self, actions: Iterable[Atom | str], to_goal: bool = True) -> Plan:
        """Apply the actions to the initial state; raises InvalidPlan if one cannot be applied or the goal is missed."""
        steps = tuple(self.parse_action(action) if isinstance(action, str) else tuple(action) for action in actions)
        states = [self.init]
        for number, step in enumerate(steps, 1):
            if cause := self._misfit(step):
                raise InvalidPlan(f"step {number}, {spell(step)}: {cause}")
            action = self.actions[step[0]]
            binding = {variable: name for (variable, _), name in zip(action.parameters, step[1:])}
            if unmet := action.precondition.unmet(states[-1], self.members, binding):
                raise InvalidPlan(f"step {number}, {spell(step)}: its precondition {unmet} does not hold")
            states.append(derive(action.apply(states[-1], self.members, binding), self.strata, self.members))
        if to_goal and (unmet := self.goal.unmet(states[-1], self.members, {})):
            raise InvalidPlan(f"the goal {unmet} does not hold after the last step")
        return Plan(steps, tuple(states))

    def with_init(self, state: Iterable[Atom]) -> Pddl:
        """The same domain, objects and goal, starting from `state`."""
        derived = {rule.predicate for stratum in self.strata for rule in stratum}
        atoms = [spell(atom) for atom in sorted(state) if atom[0] not in derived]
        atoms += [f"(= {spell(term)} {value!r})" for term, value in (self.functions or {}).items()]
        lines = []
        for part in read_definition(self.problem_text, self.problem_file):
            head = part.head if isinstance(part, Group) else ""
            if head == ":goal":
                lines.append("(:init " + "\n         ".join(atoms) + ")")
            if head != ":init":
                lines.append(render(part))
        return _parse(self.domain_text, self.domain_file, "(" + "\n  ".join(lines) + ")\n", "<problem>")

    def _misfit(self, step: Atom) -> str | None:
        if not step or step[0] not in self.actions:
            return unknown("action", step[0] if step else "", self.actions)
        parameters = self.actions[step[0]].parameters
        if len(step) - 1 != len(parameters):
            return f"'{step[0]}' takes {len(parameters)} arguments, not {len(step) - 1}"
        for name, (variable, kind) in zip(step[1:], parameters):
            if name not in self.objects:
                return unknown("object", name, self.objects)
            if name not in self.members[kind]:
                return f"'{name}' has type {self.objects[name]}, but {variable} wants {kind}"
        return None


def read_pddl(domain: PathLike, problem: PathLike) -> Pddl:
    """Each argument is a path, or a string that holds the PDDL itself: one with `(define` or a line break in it."""
    return _parse(*_text_and_name(domain, "<domain>"), *_text_and_name(problem, "<problem>"))


def _text_and_name(source: PathLike, placeholder: str) -> tuple[str, str]:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or PDDL text, found {type(source).__name__}", placeholder)
    if not isinstance(source, str) or not _LOOKS_LIKE_TEXT.search(source) or os.path.isfile(source):
        return read_text(source), os.fspath(source)
    if len(source) > MAX_TEXT_BYTES:
        raise InputError(f"is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB", placeholder)
    return source.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), placeholder


def _parse(domain_text: str, domain_file: str, problem_text: str, problem_file: str) -> Pddl:
    grammar = Grammar(read_definition(domain_text, domain_file), read_definition(problem_text, problem_file))
    return Pddl(
        domain_file=domain_file,
        problem_file=problem_file,
        domain_text=domain_text,
        problem_text=problem_text,
        objects=grammar.vocabulary.objects,
        predicates=grammar.vocabulary.predicates,
        members=grammar.members,
        actions=grammar.actions,
        strata=grammar.strata,
        init_lines=grammar.init_lines,
        goal=grammar.goal,
        functions=grammar.functions,
    )
