"""The program that runs Fast Downward's translator, in a process of its own. It must not import gnpp.

The translator prints, keeps its options in a global and knows no deadline; none of that matters in a child.
Standard input and output carry one value each, written by `marshal` in hexadecimal.
"""

import gc
import marshal
import os
import sys


def ground(domain: list, problem: list, strategy: str, max_actions: int, max_atoms: int, max_effects: int) -> dict:
    """Reachable atoms, actions, rules, the goal and mutex groups, in the literals of `system.py`."""
    from fast_downward.translate import build_model, instantiate, invariant_finder, normalize, options, pddl
    from fast_downward.translate.fact_groups import instantiate_groups
    from fast_downward.translate.pddl_parser.parsing_functions import parse_task

    actions_seen = 0

    def atom_counted(predicate: object, arguments: list[str]) -> object:
        nonlocal actions_seen, max_atoms, max_effects
        actions_seen += isinstance(predicate, pddl.Action)
        max_atoms -= 1
        if isinstance(predicate, pddl.Action):
            max_effects -= sum(len(task.objects) ** len(each.parameters) for each in predicate.effects)
        if actions_seen > max_actions or max_atoms < 0 or max_effects < 0:
            raise MemoryError
        return pddl.Atom(predicate, arguments)

    build_model.pddl = type("Counted", (), {**vars(pddl), "Atom": staticmethod(atom_counted)})
    flags = ["--keep-no-ops", "--invariant-generation-max-candidates=2000"]
    options.set_options(["domain", "problem", *flags, f"--condition-normalization-strategy={strategy}"])
    task = parse_task(domain, problem)
    normalize.normalize(task)
    _, fluents, actions, goal, axioms, arguments = instantiate.explore(task)
    groups = instantiate_groups(invariant_finder.get_groups(task, arguments), task, fluents)

    atoms = sorted(atom.key for atom in fluents)
    variables = {atom: number for number, atom in enumerate(atoms, 1)}

    def literals(given: list) -> list[int]:
        # An atom that is never reached is the negation of variable 0, which is always true.
        return [2 * variables[x.key] + (not x.negated) if x.key in variables else int(x.negated) for x in given]

    def changes(effects: list, deletes: int) -> list[tuple[int, tuple[int, ...]]]:
        return [(literals([atom])[0] ^ deletes, tuple(literals(condition))) for condition, atom in effects]

    return {
        "atoms": atoms,
        "actions": [
            (a.name, literals(a.precondition), changes(a.add_effects, 0) + changes(a.del_effects, 1)) for a in actions
        ],
        "rules": [(variables[axiom.effect.key], literals(axiom.condition)) for axiom in axioms],
        "goal": [0] if goal is None else literals(goal),
        "groups": [[variables[atom.key] for atom in group] for group in groups],
    }


def main() -> None:
    gc.disable()
    sys.setrecursionlimit(10_000)
    sys.path.append(sys.argv[1])
    answer = sys.stdout
    with open(os.devnull, "w") as sys.stdout:
        try:
            result = ground(*marshal.loads(bytes.fromhex(sys.stdin.read())))
        except MemoryError:
            result = None
    answer.write(marshal.dumps(result).hex())
    answer.flush()
    os._exit(0)  # Freeing every object one by one would take a tenth of the time.


if __name__ == "__main__":
    main()
