"""PDDL in which one action takes a body from one support to another, with no state in which it is held.

Such an action is planned as inner steps: a robot takes the body, may hand it over, and then the action itself sets it
down. Solutions are told in the user's own actions, with `holds` for the rest.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from gnpp.logic.facts import Atom, State, spell
from gnpp.logic.pddl.definition import InvalidPlan, Pddl
from gnpp.logic.pddl.lifted import TRUE, Action, Condition, Effect, bind
from gnpp.scene.layout import Binding, Layout

if TYPE_CHECKING:
    from gnpp.base.solution import Solution

# With a colon in them, these names cannot be those of the user's PDDL.
IDLE: Atom = (":idle",)
_HOLDS, _ARM, _BODY, _TAKE, _HAND_OVER = ":holds", ":arm", ":body", "take:", "hand-over:"


class Move(NamedTuple):
    """An action moves `body`, a name or a parameter, if its parameters have the values of one of the `cases`.

    The `ended` atoms are those that said where the body was.
    """

    body: str
    ended: tuple[Atom, ...]
    cases: tuple[Mapping[str, str], ...]

    @property
    def condition(self) -> Condition:
        equalities = (tuple(_atom(("=", *pair)) for pair in case.items()) for case in self.cases)
        return Condition("or", tuple(Condition("and", each) for each in equalities)) if all(self.cases) else TRUE


def with_inner_steps(pddl: Pddl, layout: Layout, moves: Mapping[str, Sequence[Move]]) -> tuple[Pddl, Layout]:
    """An action gets a variant `NUMBER:NAME` for each of its `moves` but the first, and for where it moves nothing."""
    actions, durations = dict[str, Action](), dict(layout.durations)
    predicates = pddl.predicates | {IDLE[0]: (), _HOLDS: (_ARM, _BODY)}
    for action in pddl.actions.values():
        own, ready = moves.get(action.name, ()), (action.precondition, _atom(IDLE))
        names = [action.name, *(f"{number}:{action.name}" for number in range(1, len(own) + 1))]
        for name, move in zip(names, own):
            variant = replace(action, name=name, precondition=Condition("and", (*ready, move.condition)))
            actions[_TAKE + name], actions[name] = _split(variant, move, _own_robot(action, pddl, layout))
            predicates[f":{name}"] = tuple(kind for _, kind in action.parameters)
            predicates |= {due[0]: tuple(dict(each.parameters).values()) for each, due in _conditional(variant).items()}
        if all(move.condition is not TRUE for move in own):
            unmoved = Condition("and", (*ready, *(Condition("not", (move.condition,)) for move in own)))
            actions[names[-1]] = replace(action, name=names[-1], precondition=unmoved)
        durations |= dict.fromkeys(names, durations[action.name]) if action.name in durations else {}
    giver, taker = (_HOLDS, "?giver", "?body"), (_HOLDS, "?taker", "?body")
    others = Condition("and", (_atom(giver), Condition("not", (_atom(("=", "?giver", "?taker")),))))
    parameters = (("?giver", _ARM), ("?taker", _ARM), ("?body", _BODY))
    actions[_HAND_OVER] = Action(_HAND_OVER, parameters, others, (Effect(giver, False), Effect(taker, True)), 0)
    inner = replace(
        pddl,
        objects=dict.fromkeys(layout.robots, _ARM) | dict.fromkeys(layout.movable, _BODY) | pddl.objects,
        members=pddl.members | {_ARM: tuple(layout.robots), _BODY: tuple(layout.movable)},
        predicates=predicates,
        actions=actions,
        init_lines=pddl.init_lines | {IDLE: 0},
        goal=Condition("and", (pddl.goal, _atom(IDLE))),
        outer=pddl,
    )
    grasp = Binding((_HOLDS, "?r", "?b"), ("grasp", "?r", "?b"))
    return inner, replace(layout, bindings=(*layout.bindings, grasp), durations=durations)


def _split(action: Action, move: Move, robot: str | None) -> tuple[Action, Action]:
    """The step that takes the body, and the one that sets it down. The first notes which `when` effects are due."""
    due = _conditional(action)
    noted = (replace(effect, atom=atom, adds=True) for effect, atom in due.items())
    effects = [replace(each, condition=_atom(due[each])) if each in due else each for each in action.effects]
    effects += [Effect(atom, False, effect.parameters) for effect, atom in due.items()]
    parameters = action.parameters if robot else (*action.parameters, ("?:arm", _ARM))
    under_way, held = (f":{action.name}", *dict(action.parameters)), (_HOLDS, robot or "?:arm", move.body)
    begun = (Effect(IDLE, False), Effect(under_way, True), Effect(held, True))
    taking = (*(Effect(atom, False) for atom in move.ended), *noted, *begun)
    leaving = (*effects, *(replace(effect, adds=not effect.adds) for effect in begun))
    holding = Condition("and", (_atom(under_way), _atom(held)))
    take = Action(_TAKE + action.name, parameters, action.precondition, taking, action.line)
    return take, replace(action, parameters=parameters, precondition=holding, effects=leaving)


def _conditional(action: Action) -> dict[Effect, Atom]:
    effects = (effect for effect in action.effects if effect.condition != TRUE)
    return {effect: (f":{action.name}:{number}", *dict(effect.parameters)) for number, effect in enumerate(effects)}


def without_inner_steps(pddl: Pddl, layout: Layout) -> tuple[Pddl, Layout]:
    outer, bindings = pddl.outer or pddl, tuple(binding for binding in layout.bindings if binding.atom[0] != _HOLDS)
    durations = {name: seconds for name, seconds in layout.durations.items() if name in outer.actions}
    return outer, replace(layout, bindings=bindings, durations=durations)


def folded(pddl: Pddl, solution: Solution) -> Solution:
    """A solution of the inner task, in the user's actions."""
    from gnpp.base.solution import Held, Step

    if not (outer := pddl.outer):
        return solution
    steps, holds, holding = [], list[Held](), None
    for step in solution.plan:
        name, *arguments = pddl.parse_action(step.action)
        if own := not name.startswith((_TAKE, _HAND_OVER)) and outer.actions[name.rpartition(":")[2]]:
            steps.append(Step(spell((own.name, *arguments[: len(own.parameters)])), step.sample))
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
    plan = outer.replay((step.action for step in solution.plan), to_goal=False)
    for step, action, state in zip(solution.plan, plan.actions, plan.states):
        action = (_variant(pddl, outer.actions[action[0]], action, state), *action[1:])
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


def _variant(inner: Pddl, own: Action, action: Atom, state: State) -> str:
    binding = dict(zip(dict(own.parameters), action[1:]))
    names = (name for name in inner.actions if name.rpartition(":")[2] == own.name and not name.startswith(_TAKE))
    firsts = {name: inner.actions.get(_TAKE + name, inner.actions[name]) for name in names}
    return next(name for name in firsts if firsts[name].precondition.holds(state | {IDLE}, inner.members, binding))


def _own_robot(action: Action, pddl: Pddl, layout: Layout) -> str | None:
    """The parameter that names who acts, if there is just one."""
    robots = [name for name, kind in action.parameters if {*pddl.members[kind]} <= layout.robots.keys()]
    return robots[0] if len(robots) == 1 else None


def _atom(atom: Atom) -> Condition:
    return Condition("atom", atom=atom)
