"""Whether a scene's bindings fit the PDDL files: predicates, relations, names, and actions that can be carried out."""

from collections.abc import Iterator, Mapping

from gnpp.base.errors import InputError, unknown
from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.definition import Pddl
from gnpp.relations.bindings import Bindings, applied
from gnpp.relations.signatures import misnamed, names_by_kind
from gnpp.scene import built_in
from gnpp.scene.layout import Binding


def require_fitting_bindings(pddl: Pddl, bindings: Bindings) -> None:
    layout, signatures = bindings.layout, {name: kind.signature for name, kind in bindings.kinds.items()}
    names = names_by_kind(layout)
    for binding in layout.bindings:
        for cause in _misfits(binding, pddl, signatures, names):
            raise InputError(f"bindings.{spell(binding.atom)}: {cause}", layout.file, binding.line)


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
