"""PDDL in which one action takes a body from one support to another, with no state in which it is held.

Such an action is planned as inner steps: a robot takes the body, may hand it over, and then the action itself sets it
down. Solutions are told in the user's own actions, with `holds` for the rest.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from gnpp.logic.facts import Atom, spell
from gnpp.logic.pddl.definition import InvalidPlan, Pddl
from gnpp.logic.pddl.lifted import Action, Condition, Effect, bind
from gnpp.scene.layout import Binding, Layout

if TYPE_CHECKING:
    from gnpp.base.solution import Solution

# With a colon in them, these names cannot be those of the user's PDDL.
IDLE: Atom = (":idle",)
_HOLDS, _ARM, _TAKE, _HAND_OVER = ":holds", ":arm", "take:", "hand-over:"


def with_inner_steps(pddl: Pddl, layout: Layout, moves: dict[str, tuple[Atom, str]]) -> tuple[Pddl, Layout]:
    """`moves` has, for each such action, the atom that it ends and the term for the body."""
    actions, predicates = {}, pddl.predicates | {IDLE[0]: (), _HOLDS: (_ARM, "object")}
    for name, action in pddl.actions.items():
        ready = Condition("and", (action.precondition, _atom(IDLE)))
        if name not in moves:
            actions[name] = replace(action, precondition=ready)
            continue
        (ended, body), own = moves[name], _own_robot(action, pddl, layout)
        parameters = action.parameters if own else (*action.parameters, ("?:arm", _ARM))
        under_way, held = (f":{name}", *dict(action.parameters)), (_HOLDS, own or "?:arm", body)
        predicates[under_way[0]] = tuple(kind for _, kind in action.parameters)
        taking = (Effect(ended, False), Effect(IDLE, False), Effect(under_way, True), Effect(held, True))
        leaving = (*action.effects, Effect(IDLE, True), Effect(under_way, False), Effect(held, False))
        actions[_TAKE + name] = Action(_TAKE + name, parameters, ready, taking, action.line)
        holding = Condition("and", (_atom(under_way), _atom(held)))
        actions[name] = replace(action, parameters=parameters, precondition=holding, effects=leaving)
    giver, taker = (_HOLDS, "?giver", "?body"), (_HOLDS, "?taker", "?body")
    others = Condition("and", (_atom(giver), Condition("not", (_atom(("=", "?giver", "?taker")),))))
    parameters = (("?giver", _ARM), ("?taker", _ARM), ("?body", "object"))
    actions[_HAND_OVER] = Action(_HAND_OVER, parameters, others, (Effect(giver, False), Effect(taker, True)), 0)
    inner = replace(
        pddl,
        objects=dict.fromkeys(layout.robots, _ARM) | pddl.objects,
        members=pddl.members | {_ARM: tuple(layout.robots)},
        predicates=predicates,
        actions=actions,
        init_lines=pddl.init_lines | {IDLE: 0},
        outer=pddl,
    )
    grasp = Binding((_HOLDS, "?r", "?b"), ("grasp", "?r", "?b"))
    return inner, replace(layout, bindings=(*layout.bindings, grasp))


def without_inner_steps(pddl: Pddl, layout: Layout) -> tuple[Pddl, Layout]:
    return pddl.outer or pddl, replace(layout, bindings=tuple(b for b in layout.bindings if b.atom[0] != _HOLDS))


def folded(pddl: Pddl, solution: Solution) -> Solution:
    """A solution of the inner task, in the user's actions."""
    from gnpp.base.solution import Held, Step

    if not (outer := pddl.outer):
        return solution
    steps, holds, holding = [], list[Held](), None
    for step in solution.plan:
        name, *arguments = action = pddl.parse_action(step.action)
        if name in outer.actions:
            steps.append(Step(spell(action[: 1 + len(outer.actions[name].parameters)]), step.sample))
        if holding:
            holds.append(Held(*holding, step.sample))
        binding = dict(zip(dict(pddl.actions[name].parameters), arguments))
        held = [bind(e.atom, binding) for e in pddl.actions[name].effects if e.adds and e.atom[0] == _HOLDS]
        holding = (held[0][1], held[0][2], step.sample) if held else None
    return replace(solution, plan=tuple(steps), holds=tuple(holds))


def unfolded(pddl: Pddl, solution: Solution) -> Solution:
    """The inverse of `folded`. Raises InvalidPlan."""
    from gnpp.base.solution import Step

    if not (outer := pddl.outer) or any(step.action.startswith(f"({_TAKE}") for step in solution.plan):
        return solution
    steps, holds = [], list(solution.holds)
    for step, action in zip(solution.plan, outer.replay((s.action for s in solution.plan), to_goal=False).actions):
        if _TAKE + action[0] in pddl.actions:
            count = next((number for number, held in enumerate(holds, 1) if held.last >= step.sample), 0)
            if not count:
                raise InvalidPlan(f"`holds` does not say which robot carries out {step.action}")
            (first, *others), holds = holds[:count], holds[count:]
            names_arm = len(pddl.actions[action[0]].parameters) >= len(action)
            steps.append(Step(spell((_TAKE + action[0], *action[1:], *[first.robot] * names_arm)), first.first))
            for giver, taker in zip([first, *others], others):
                steps.append(Step(spell((_HAND_OVER, giver.robot, taker.robot, taker.body)), taker.first))
            action = (*action, *[[first, *others][-1].robot] * names_arm)
        steps.append(Step(spell(action), step.sample))
    return replace(solution, plan=tuple(steps), holds=())


def _own_robot(action: Action, pddl: Pddl, layout: Layout) -> str | None:
    """The parameter that names who acts, if there is just one."""
    robots = [name for name, kind in action.parameters if {*pddl.members[kind]} <= layout.robots.keys()]
    return robots[0] if len(robots) == 1 else None


def _atom(atom: Atom) -> Condition:
    return Condition("atom", atom=atom)
