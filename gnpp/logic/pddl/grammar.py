"""From the nested lists of a domain and a problem to checked actions, rules, initial atoms and a goal."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from gnpp.base.errors import InputError
from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.lifted import TRUE, Action, Condition, Derivation, Effect, Parameters, combinations, stratify
from gnpp.logic.pddl.syntax import Group, Node, Word, as_group, as_name, fault, known, operands, quote
from gnpp.logic.pddl.vocabulary import Scope, Vocabulary

MAX_QUANTIFIED_CASES = 5_000_000

_SECTIONS = {
    "domain": (":requirements", ":types", ":constants", ":predicates", ":functions", ":action", ":derived"),
    "problem": (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length"),
}
_UNSUPPORTED_SECTIONS = {
    ":durative-action": "durative actions",
    ":process": "processes",
    ":event": "events",
    ":constraints": "trajectory constraints",
    ":axiom": "axioms in the style of PDDL 1.2 (use :derived)",
    ":task": "hierarchical tasks",
    ":method": "hierarchical tasks",
    ":htn": "hierarchical tasks",
}
_UNSUPPORTED_FORMS = {
    **dict.fromkeys(
        ("<", "<=", ">", ">=", "increase", "decrease", "assign", "scale-up", "scale-down"), "numeric fluents"
    ),
    "preference": "preferences",
    "oneof": "non-deterministic effects",
    "probabilistic": "probabilistic effects",
}


class Grammar:
    """Reads on construction, and raises InputError at the first fault."""

    def __init__(self, domain: Group, problem: Group) -> None:
        domain_name, in_domain = _sections(domain, "domain")
        _, in_problem = _sections(problem, "problem")
        for section in in_problem[":domain"]:
            known(operands(section, 1)[0], "domain", [domain_name])
        if not in_problem[":goal"]:
            raise fault(problem, "the problem has no ':goal'")

        self.vocabulary = Vocabulary()
        self.vocabulary.declare_types(_contents(in_domain[":types"]))
        self.vocabulary.declare_objects(_contents(in_domain[":constants"]))
        self.vocabulary.declare_predicates(_contents(in_domain[":predicates"]))
        self.vocabulary.declare_objects(_contents(in_problem[":objects"]))

        rules = [self._derivation(section) for section in in_domain[":derived"]]
        self._derived = {rule.predicate for rule in rules}
        self.strata = _strata(rules, domain.file)
        self.actions: dict[str, Action] = {}
        for section in in_domain[":action"]:
            action = self._action(section)
            if (first := self.actions.setdefault(action.name, action)) is not action:
                raise fault(section, f"action '{action.name}' is defined twice, first on line {first.line}")
        metrics = [[quote(part) for part in section[1:]] for section in in_problem[":metric"]]
        is_cost = any(metric[:1] == ["'minimize'"] and "total-cost" in metric[-1] for metric in metrics)
        self.functions: dict[Atom, float] | None = {} if is_cost else None
        self.init_lines = self._init(_contents(in_problem[":init"]))
        self.goal = self._goal(in_problem[":goal"][0])
        self.vocabulary.check_parent_types()
        self.members = self.vocabulary.members()
        self._check_sizes(rules, domain.file, in_problem[":goal"][0])

    def _check_sizes(self, rules: list[Derivation], domain_file: str, goal: Group) -> None:
        formulas: list[tuple[Condition, Parameters, str, int]] = [(self.goal, (), goal.file, goal.line)]
        formulas += [(rule.condition, rule.parameters, domain_file, rule.line) for rule in rules]
        for action in self.actions.values():
            formulas.append((action.precondition, (), domain_file, action.line))
            formulas += [(effect.condition, effect.parameters, domain_file, action.line) for effect in action.effects]
        for condition, parameters, file, line in formulas:
            if combinations(parameters, self.members) * condition.cases(self.members) > MAX_QUANTIFIED_CASES:
                cause = f"the variables here range over more cases than the limit of {MAX_QUANTIFIED_CASES:,}"
                raise InputError(cause, file, line)

    def _goal(self, section: Group) -> Condition:
        if len(section) > 2:
            raise fault(section, "':goal' takes one condition; join several with (and ...)")
        return self._condition(operands(section, 1)[0], {})

    def _init(self, items: list[Node]) -> dict[Atom, int]:
        lines: dict[Atom, int] = {}
        denied = []
        for item in items:
            group = as_group(item, "an atom")
            if group.head == "=":
                if self.functions is not None and len(group) == 3 and isinstance(group[1], Group):
                    self.functions[tuple(map(str, group[1]))] = _amount(group[2])
                continue
            if group.head == "and":
                lines = self._init(group[1:]) | lines
            elif group.head == "at" and len(group) == 3 and isinstance(group[2], Group):
                raise fault(group, "timed initial literals are not supported")
            elif group.head == "not":
                denied.append(as_group(operands(group, 1)[0], "an atom"))
            else:
                lines.setdefault(self._basic_atom(group, {}), group.line)
        for group in denied:
            if (atom := self._basic_atom(group, {})) in lines:
                raise fault(group, f"{spell(atom)} is false here but true on line {lines[atom]}")
        return lines

    def _derivation(self, section: Group) -> Derivation:
        head, body = operands(section, 2)
        head = as_group(head, "the derived predicate")
        name = known(head[0] if head else head, "predicate", self.vocabulary.predicates)
        parameters, scope = self.vocabulary.enter(head[1:], {})
        declared = self.vocabulary.predicates[name]
        if len(parameters) != len(declared):
            raise fault(head, f"'{name}' takes {len(declared)} arguments, but {quote(head)} has {len(parameters)}")
        parameters = tuple((v, wanted if own == "object" else own) for (v, own), wanted in zip(parameters, declared))
        return Derivation(name, parameters, self._condition(body, scope), section.line)

    def _action(self, section: Group) -> Action:
        name = str(as_name(section[1] if len(section) > 1 else section, "the name of the action"))
        fields: dict[str, Group] = {}
        for index in range(2, len(section), 2):
            if isinstance(section[index], Group):
                raise fault(section[index], f"{quote(section[index])} follows no keyword; is (and ...) missing?")
            key = known(section[index], "part of an action", (":parameters", ":precondition", ":effect"))
            if key in fields or index + 1 == len(section):
                problem = "is given twice" if key in fields else "has no value"
                raise fault(section[index], f"'{key}' of action '{name}' {problem}")
            fields[key] = as_group(section[index + 1], f"the value of '{key}'")
        if ":effect" not in fields:
            raise fault(section, f"action '{name}' has no ':effect'")
        parameters, scope = self.vocabulary.enter(fields.get(":parameters", []), {})
        precondition = self._condition(fields[":precondition"], scope) if ":precondition" in fields else TRUE
        effects, costs = tuple(self._effects(fields[":effect"], scope)), tuple(_costs(fields[":effect"]))
        return Action(name, parameters, precondition, effects, section.line, costs)

    def _condition(self, node: Node, scope: Scope) -> Condition:
        group = as_group(node, "a condition")
        match group.head:
            case "" if not group:
                return TRUE
            case "and":
                return Condition("and", tuple(self._condition(part, scope) for part in group[1:]))
            case "or":
                return Condition("or", tuple(self._condition(part, scope) for part in group[1:]))
            case "not":
                return Condition("not", (self._condition(operands(group, 1)[0], scope),))
            case "imply":
                premise, conclusion = (self._condition(part, scope) for part in operands(group, 2))
                return Condition("or", (Condition("not", (premise,)), conclusion))
            case "exists" | "forall":
                variables, body = operands(group, 2)
                parameters, inner = self.vocabulary.enter(as_group(variables, "variables"), scope)
                parts = (self._condition(body, inner),)
                return Condition("exists" if group.head == "exists" else "forall", parts, parameters=parameters)
        return Condition("atom", atom=self._atom(group, scope))

    def _effects(self, node: Node, scope: Scope) -> Iterator[Effect]:
        group = as_group(node, "an effect")
        match group.head:
            case "" if not group:
                pass
            case "and":
                for part in group[1:]:
                    yield from self._effects(part, scope)
            case "forall":
                variables, body = operands(group, 2)
                parameters, inner = self.vocabulary.enter(as_group(variables, "variables"), scope)
                for effect in self._effects(body, inner):
                    yield replace(effect, parameters=parameters + effect.parameters)
            case "when":
                premise, body = operands(group, 2)
                condition = self._condition(premise, scope)
                for effect in self._effects(body, scope):
                    yield replace(effect, condition=Condition("and", (condition, effect.condition)))
            case "increase" if len(group) == 3 and group[1] in ("total-cost", ["total-cost"]):
                pass  # See `_costs`.
            case "not":
                yield Effect(self._basic_atom(as_group(operands(group, 1)[0], "an atom"), scope), adds=False)
            case _:
                yield Effect(self._basic_atom(group, scope), adds=True)

    def _basic_atom(self, group: Group, scope: Scope) -> Atom:
        """An atom that an effect or the initial state may set."""
        if group.head in ("=", "and", "or", "not", "imply", "exists", "forall", "when"):
            raise fault(group, f"expected an atom, found {quote(group)}")
        if group.head in self._derived:
            raise fault(group, f"'{group.head}' is a derived predicate: only its rules can make it true or false")
        return self._atom(group, scope)

    def _atom(self, group: Group, scope: Scope) -> Atom:
        if group.head in _UNSUPPORTED_FORMS and group.head not in self.vocabulary.predicates:
            raise fault(group, f"{_UNSUPPORTED_FORMS[group.head]} are not supported: {quote(group)}")
        if group.head == "=" and any(isinstance(term, Group) for term in group):
            raise fault(group, f"numeric fluents and object fluents are not supported: {quote(group)}")
        return self.vocabulary.atom(group, scope)


def _costs(effect: Node) -> Iterator[float | Atom]:
    """Only unconditional increases count, as in the planning competitions."""
    if isinstance(effect, Group) and effect.head == "and":
        for part in effect[1:]:
            yield from _costs(part)
    elif isinstance(effect, Group) and effect.head == "increase":
        yield tuple(map(str, effect[2])) if isinstance(effect[2], Group) else _amount(effect[2])


def _amount(node: Node) -> float:
    """What is no finite number of at least 0 costs nothing."""
    try:
        return value if 0 <= (value := float(str(node))) < math.inf else 0.0
    except ValueError:
        return 0.0


def _sections(definition: Group, kind: str) -> tuple[str, dict[str, list[Group]]]:
    header = as_group(definition[1] if len(definition) > 1 else definition[0], f"'{kind} NAME'")
    if header.head != kind and header.head in _SECTIONS:
        raise fault(header, f"holds a {header.head} where the {kind} is expected; give the domain, then the problem")
    known(header[0] if header else header, "kind of definition", [kind])
    name = as_name(operands(header, 1)[0], f"the name of the {kind}")
    sections: dict[str, list[Group]] = defaultdict(list)
    for item in definition[2:]:
        if isinstance(item, Word) or not item.head:
            raise fault(item, f"expected a section such as ({_SECTIONS[kind][3]} ...), found {quote(item)}")
        if item.head in _UNSUPPORTED_SECTIONS:
            raise fault(item, f"{_UNSUPPORTED_SECTIONS[item.head]} are not supported")
        key = known(item[0], f"section of a {kind}", _SECTIONS[kind])
        if sections[key] and key not in (":action", ":derived"):
            raise fault(item, f"'{key}' is given twice, first on line {sections[key][0].line}")
        if key == ":requirements" and (nested := [part for part in item if isinstance(part, Group)]):
            raise fault(nested[0], f"expected a requirement such as ':strips', found {quote(nested[0])}")
        sections[key].append(item)
    return str(name), sections


def _contents(sections: list[Group]) -> list[Node]:
    return [item for section in sections for item in section[1:]]


def _strata(rules: list[Derivation], file: str) -> tuple[tuple[Derivation, ...], ...]:
    dependencies = [(rule.predicate, atom[0], sign) for rule in rules for atom, sign in rule.condition.literals()]
    layers = stratify(dependencies, (rule.predicate for rule in rules))
    if isinstance(layers, str):
        line = next(rule.line for rule in rules if rule.predicate == layers)
        raise InputError(f"derived predicate '{layers}' rests on a rule that needs its own negation", file, line)
    order = sorted(set(layers.values()))
    return tuple(tuple(rule for rule in rules if layers[rule.predicate] == layer) for layer in order)
