"""The types, objects and predicates that a domain and a problem declare, against which every later use is checked."""

from __future__ import annotations

import difflib
from collections.abc import Mapping

from gnpp.logic.facts import Atom
from gnpp.logic.pddl.lifted import Parameters
from gnpp.logic.pddl.syntax import Group, Node, Word, as_group, as_name, fault, known, operands, quote, typed_list

Scope = Mapping[str, tuple[str, str]]
"""For each variable as written: a name that hides no other, and its type."""


class Vocabulary:
    def __init__(self) -> None:
        self.objects: dict[str, str] = {}
        self.predicates: dict[str, tuple[str, ...]] = {}
        self._parents: dict[str, set[str]] = {"object": set()}
        self._unions: dict[str, set[str]] = {}
        self._subtypes: dict[str, set[str]] = {}
        self._only_parents: dict[str, Node] = {}

    def declare_types(self, items: list[Node]) -> None:
        typed = typed_list(items)
        for name, parent in typed:
            self._parents.setdefault(str(as_name(name, "the name of a type")), set())
            if parent is not None and name != parent:
                self._parents[str(name)].add(str(as_name(parent, "the name of one parent type")))
        for _, parent in typed:
            if parent is not None and str(parent) not in self._parents:
                self._parents[str(parent)] = set()
                self._only_parents[str(parent)] = parent

    def check_parent_types(self) -> None:
        """PDDL lets a parent type go undeclared. One that nothing uses and that resembles another is a typo."""
        for name, node in self._only_parents.items():
            others = sorted(set(self._parents) - self.subtypes(name))
            if difflib.get_close_matches(name, others, n=1, cutoff=0.85):
                known(node, "type", others)

    def declare_objects(self, items: list[Node]) -> None:
        for node, type_node in typed_list(items):
            name, kind = str(as_name(node, "the name of an object")), self._type(type_node)
            if kind in self._unions:
                raise fault(node, f"object '{name}' must have one type, not {kind}")
            if self.objects.setdefault(name, kind) != kind:
                raise fault(node, f"object '{name}' is declared twice, as {self.objects[name]} and as {kind}")

    def declare_predicates(self, items: list[Node]) -> None:
        for item in items:
            group = as_group(item, "a predicate")
            name = str(as_name(group[0] if group else group, "the name of a predicate"))
            if name in ("=", "and", "or", "not", "imply", "exists", "forall", "when"):
                raise fault(group, f"'{name}' is a word of PDDL and cannot name a predicate")
            types = tuple(kind for _, kind in self._variables(group[1:]))
            if self.predicates.setdefault(name, types) != types:
                raise fault(group, f"predicate '{name}' is declared twice, with different parameters")

    def enter(self, items: list[Node], outer: Scope) -> tuple[Parameters, Scope]:
        """The parameters that `items` declare, and the scope in which they are seen."""
        inner: dict[str, tuple[str, str]] = {}
        for variable, kind in self._variables(items):
            if variable in inner:
                raise fault(variable, f"parameter '{variable}' is given twice")
            inner[str(variable)] = (outer[variable][0] + "?" if variable in outer else str(variable), kind)
        return tuple(inner.values()), {**outer, **inner}

    def atom(self, group: Group, scope: Scope) -> Atom:
        if group.head == "=":
            return ("=", *(self._term(term, scope)[0] for term in operands(group, 2)))
        name = known(group[0] if group else group, "predicate", self.predicates)
        atom = [name]
        for node, wanted in zip(operands(group, len(self.predicates[name])), self.predicates[name]):
            term, kind = self._term(node, scope)
            # A variable of a wider type may still stand for objects that fit.
            if not self.subtypes(wanted) & (self.subtypes(kind) if node in scope else {kind}):
                self.check_parent_types()
                raise fault(node, f"in {quote(group)}, '{node}' has type {kind}, but '{name}' wants {wanted} there")
            atom.append(term)
        return tuple(atom)

    def subtypes(self, kind: str) -> set[str]:
        """The declared types whose objects are of type `kind`, itself included."""
        if kind not in self._subtypes:
            found = set(self._parents) if kind == "object" else set(self._unions.get(kind, {kind}))
            while more := {name for name, parents in self._parents.items() if parents & found} - found:
                found |= more
            self._subtypes[kind] = found
        return self._subtypes[kind]

    def members(self) -> dict[str, tuple[str, ...]]:
        return {
            kind: tuple(name for name, own in self.objects.items() if own in self.subtypes(kind))
            for kind in (*self._parents, *self._unions)
        }

    def _term(self, node: Node, scope: Scope) -> tuple[str, str]:
        if isinstance(node, Word) and (node.startswith("?") or (f"?{node}" in scope and node not in self.objects)):
            return scope[known(node, "variable", scope)]
        name = known(node, "object", self.objects)
        return name, self.objects[name]

    def _variables(self, items: list[Node]) -> list[tuple[Word, str]]:
        variables = []
        for node, kind in typed_list(items):
            if not isinstance(node, Word) or not node.startswith("?") or node == "?":
                raise fault(node, f"expected a variable such as '?x', or '- type', found {quote(node)}")
            variables.append((node, self._type(kind)))
        return variables

    def _type(self, node: Node | None) -> str:
        if node is None:
            return "object"
        if isinstance(node, Group) and node.head == "either" and len(node) > 1:
            choices = {self._named_type(choice) for choice in node[1:]}
            name = f"(either {' '.join(sorted(choices))})"
            self._unions[name] = choices
            return name
        return self._named_type(node)

    def _named_type(self, node: Node) -> str:
        if node == "number" and "number" not in self._parents:
            raise fault(node, "numeric parameters are not supported")
        name = known(node, "type", self._parents)
        self._only_parents.pop(name, None)
        return name
