"""Whether a scene's bindings fit the PDDL files: predicates, relations, names, and actions that can be carried out."""

from collections.abc import Iterator, Mapping

from gnpp.base.errors import InputError, unknown
from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.definition import Pddl
from gnpp.logic.pddl.lifted import Action
from gnpp.relations import BUILT_IN, REST
from gnpp.relations.signatures import OwnRelations, child_and_parent, misnamed, names_by_kind
from gnpp.scene import built_in
from gnpp.scene.bindings import Bindings, applied
from gnpp.scene.layout import Binding, Layout


def require_fitting_bindings(pddl: Pddl, layout: Layout, own: OwnRelations) -> dict[str, tuple[Atom, str]]:
    """Returns the actions that move a body from support to support, each with the atom that it ends, and that body."""
    signatures = {name: relation.signature for name, relation in {**BUILT_IN, **own}.items()}
    names = names_by_kind(layout)
    for binding in layout.bindings:
        for cause in _misfits(binding, pddl, signatures, names):
            raise InputError(f"bindings.{spell(binding.atom)}: {cause}", layout.file, binding.line)
    moves: dict[str, tuple[Atom, str]] = {}
    derived = {rule.predicate for stratum in pddl.strata for rule in stratum}
    if not any(binding.atom[0] in derived for binding in layout.bindings):  # Effects do not show what those do.
        for action in pddl.actions.values():
            for found in _unheld(action, layout):
                if isinstance(found, str) or moves.setdefault(action.name, found)[1] != found[1]:
                    cause = found if isinstance(found, str) else "moves several bodies; give each an action of its own"
                    raise InputError(f"the action '{action.name}' {cause}", pddl.domain_file, action.line)
    return moves


def _misfits(
    binding: Binding, pddl: Pddl, signatures: Mapping[str, tuple[str, ...]], names: Mapping[str, frozenset[str]]
) -> Iterator[str]:
    """Each test relies on those before it, so only the first cause may be taken."""
    for kind, (head, *words), known in (
        ("predicate", binding.atom, pddl.predicates),
        ("relation", binding.relation, signatures),
    ):
        if head not in known:
            yield unknown(kind, head, known)
        if len(words) != len(known[head]):
            yield f"the {kind} '{head}' takes {len(known[head])} arguments ({'; '.join(known[head])}), not {len(words)}"
    candidates = {}
    for word, kind in zip(binding.atom[1:], pddl.predicates[binding.atom[0]]):
        candidates[word] = pddl.objects_of(kind)
        if not word.startswith("?") and word not in candidates[word]:
            yield unknown(f"PDDL object of type {kind}", word, candidates[word])
    slots = list(zip(binding.relation[1:], signatures[binding.relation[0]]))
    yield from filter(None, (misnamed(word, kind, names) for word, kind in slots if not word.startswith("?")))
    if all(names[kind].issuperset(candidates[word]) for word, kind in slots if word.startswith("?")):
        return
    # Types alone would allow a wrong name, as they do in any untyped domain. Only atoms that can come true count.
    for atom in _possible_atoms(pddl):
        if relation := applied(binding, atom):
            for name, (_, kind) in zip(relation[1:], slots):
                if cause := misnamed(name, kind, names):
                    yield f"{spell(atom)} of {pddl.problem_file} means {spell(relation)}, but {cause}"


def _possible_atoms(pddl: Pddl) -> Iterator[Atom]:
    from gnpp.logic.pddl.task import translate

    yield from sorted(pddl.init)
    if pddl.domain_text != built_in.domain_text():  # Its actions ask for tools and bases, so grounding can wait.
        yield from translate(pddl).atoms


def _unheld(action: Action, layout: Layout) -> Iterator[str | tuple[Atom, str]]:
    """An action may take a body's parent away only to give it another. Yields faults, and moves without a holder."""
    needed = {part.atom for part in action.precondition.conjuncts() if part.kind == "atom"}
    added = [effect.atom for effect in action.effects if effect.adds]
    bindings = Bindings(layout)
    meant = [(atom, relation) for atom in added for relation in bindings.relations_of(atom)]
    touched = {atom[0] for atom in (*needed, *added)}
    for binding in layout.bindings:
        depends_on_objects = not all(word.startswith("?") for word in binding.atom[1:])
        if binding.atom[0] in touched and (depends_on_objects or binding.relation[0] not in BUILT_IN):
            return
    holds = [(atom, new, link[0]) for atom, new in meant if (link := child_and_parent(new, {}))]
    rails = any(body.joint for body in layout.bodies.values())
    for ended in [effect.atom for effect in action.effects if effect.atom in needed and effect.atom not in added]:
        for old in bindings.relations_of(ended):
            if not (link := child_and_parent(old, {})):
                continue
            given = [(atom, new) for atom, new, child in holds if child == link[0]]
            if not holds and not rails:
                yield f"ends {spell(ended)} and leaves {link[0]} with nothing that holds or supports it"
            if REST.matches(old) and given and all(REST.matches(new) and new != old for _, new in given):
                yield ended, link[0]
