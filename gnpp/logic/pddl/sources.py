"""The forms in which the Python API takes logic: files, text, a unified-planning problem, and single literals."""

import re
import sys
from collections.abc import Iterable
from typing import Any

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike
from gnpp.logic.facts import Fact
from gnpp.logic.pddl.definition import Pddl, read_pddl
from gnpp.logic.pddl.syntax import Group, Word, read_definition


def read_logic(domain: Any, problem: PathLike | None) -> Pddl:
    """`domain` may be a unified-planning problem, which then stands for both."""
    model = sys.modules.get("unified_planning.model")  # Whoever has such a problem has imported that.
    if model and isinstance(domain, model.AbstractProblem):
        if problem is not None:
            raise InputError("a unified-planning problem is domain and problem in one; pass a scene as `scene=`")
        return from_unified(domain)[0]
    if problem is None:
        raise InputError("a PDDL domain needs its PDDL problem")
    return read_pddl(domain, problem)


def from_unified(problem: Any) -> tuple[Pddl, Any]:
    """Also gives the writer, which knows what each PDDL name stands for."""
    from unified_planning.exceptions import UPException
    from unified_planning.io import PDDLWriter

    try:
        writer = PDDLWriter(problem, rewrite_bool_assignments=True)
        for each in problem.all_objects:  # The writer would rename `goal` or `1a`, which the scene knows as they are.
            if re.fullmatch(r"[^\s();?:-][^\s();?]*", name := each.name.lower()) and name not in writer.nto_renamings:
                writer.otn_renamings[each], writer.nto_renamings[name] = name, each
        texts = writer.get_domain(), writer.get_problem()
    except (UPException, NotImplementedError, AttributeError) as fault:
        raise InputError(f"this unified-planning problem cannot be written as PDDL: {fault}") from None
    return read_pddl(*texts), writer


def read_literals(pddl: Pddl, texts: str | Iterable[str], variables: bool = False) -> list[Fact]:
    """Each text holds atoms such as `(on a b)` or `(not (on a b))`. With `variables`, also `?x` and equality."""
    facts = []
    for text in [texts] if isinstance(texts, str) else texts:
        try:
            facts += [_literal(pddl, node, variables) for node in read_definition(f"(define {text}\n)", "")[1:]]
        except InputError as fault:
            raise InputError(f"in '{text}': {fault.cause}") from None
    return facts


def _literal(pddl: Pddl, node: Word | Group, variables: bool) -> Fact:
    holds = not (isinstance(node, Group) and node.head == "not" and len(node) == 2)
    atom = node if holds else node[1]
    if not isinstance(atom, Group) or not atom or not all(isinstance(word, Word) for word in atom):
        raise InputError("expected atoms such as (on a b) or (not (on a b))")
    head, *terms = map(str, atom)
    predicates = pddl.predicates | ({"=": ("object", "object")} if variables else {})
    if head not in predicates:
        raise InputError(unknown("predicate", head, pddl.predicates))
    if len(terms) != len(predicates[head]):
        raise InputError(f"'{head}' takes {len(predicates[head])} arguments, not {len(terms)}")
    for term, kind in zip(terms, predicates[head]):
        if not (variables and term.startswith("?")) and term not in pddl.objects_of(kind):
            raise InputError(unknown(f"object of type {kind}", term, pddl.objects_of(kind)))
    return Fact((head, *terms), holds)
