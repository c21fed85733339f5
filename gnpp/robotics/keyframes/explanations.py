"""Conflicts, and the extra steps that they force, in the user's own names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from gnpp.conflicts.extraction import Infeasible
from gnpp.conflicts.lessons import Lesson
from gnpp.logic.facts import Atom
from gnpp.robotics.keyframes.frames import ArmFrame, Clearance, Closure, Hold, Holds, frames_of
from gnpp.robotics.keyframes.mapping import Situation
from gnpp.robotics.layout import Layout


def length(metres: float) -> str:
    return f"{metres:.2f} m" if metres >= 0.1 else f"{metres * 1000:.0f} mm" if metres >= 0.001 else "less than 1 mm"


def listed(names: Iterable[str]) -> str:
    *most, last = names
    return f"{', '.join(most)} and {last}" if most else last


def describe(conflict: Infeasible, layout: Layout) -> tuple[str, tuple[str, ...]]:
    """What cannot be done, what stands in the way and by how much; and the things to blame."""
    graph, misses = conflict
    closures = [factor.data for factor in graph if isinstance(factor.data, Closure)]
    holds = [factor.data for factor in graph if isinstance(factor.data, Holds)]
    rests = [held.frames for held in holds if held.relation.name == "rest"]
    if closures:
        actors = [link.name for closure in closures for side in closure for link in side.chain[-2:]]
        deeds = [_deed(closure) for closure in closures]
        same = all(who == deeds[0][0] for who, _ in deeds)
        later = [what if same else f"have {who} {what}" for who, what in deeds[1:]]
        claim = f"{deeds[0][0]} cannot {' and then '.join([deeds[0][1], *later])}"
    elif rests:
        actors = [frame.name for frames in rests for frame in frames]
        on = {support.name: [body.name for body, other in rests if other.name == support.name] for _, support in rests}
        claim = " while ".join(
            f"{listed(names)} cannot {'all ' * (len(names) > 2)}rest on {s}" for s, names in on.items()
        )
        claim = claim if len(on) == 1 else "it cannot be that " + claim.replace("cannot rest", "rests")
    else:
        actors = [link.name for factor in graph if factor.data for link in frames_of(factor.data)[0].chain[-2:]]
        claim = f"there is no place for {listed(dict.fromkeys(actors))}"
    # Movable bodies are part of the conflict only if it needs them. Fixed ones count if the best attempt met them.
    met = [
        frame.name
        for factor in graph
        if isinstance(factor.data, Clearance)
        for frame in factor.data[:2]
        if factor in misses or (frame.name in layout.bodies and layout.bodies[frame.name].movable)
    ]
    blockers = [name for name in dict.fromkeys(met) if name not in actors]
    return f"{claim}: {_cause(conflict, blockers)}", tuple(dict.fromkeys([*actors, *blockers]))


def _deed(closure: Closure) -> tuple[str, str]:
    """Who acts at a switch, and what they do."""
    before, after = closure
    body, source, goal = after.name, before.parent, after.parent
    origin = f" from {source.name}" if source else ""
    if isinstance(source, ArmFrame) and isinstance(goal, ArmFrame):
        return source.name, f"hand {body} to {goal.name}"
    if after.arm and goal and not isinstance(source, ArmFrame):
        return after.arm.name, f"pick {body}{origin}" + ("" if goal is after.arm else f" with {goal.name}")
    if before.arm and source and goal:
        return before.arm.name, f"place {body} on {goal.name}" + (
            "" if source is before.arm else f" with {source.name}"
        )
    return body, f"get{origin} to {goal.name if goal else 'its place'} with no robot moving it"


def _cause(conflict: Infeasible, blockers: list[str]) -> str:
    misses = conflict.misses
    worst = max(misses, key=lambda factor: misses[factor], default=None)
    if worst is None:
        return "no solution was found"
    amount = length(sum(misses.values()) if not isinstance(worst.data, Closure) else misses[worst])
    if blockers:
        return f"{listed(blockers)} {'is' if len(blockers) == 1 else 'are'} in the way, by {amount}"
    if isinstance(worst.data, Closure):
        switches = sum(isinstance(factor.data, Closure) for factor in conflict.graph)
        return f"{amount} beyond its reach" if switches == 1 else f"no grasp and stance suit all of it, by {amount}"
    if collision := next((factor for factor in misses if isinstance(factor.data, Clearance)), None):
        first, second = collision.things
        return f"{first} would hit {'itself' if first == second else second}, by {amount}"
    if worst.label[0] == "rest":
        return f"{worst.things[0]} is too large for it, by {length(2 * misses[worst])}"
    return f"({' '.join((worst.label[0], *worst.things))}) is missed by {amount}"


def justify(
    situations: Sequence[Situation], goal: Iterable[Atom], lessons: Sequence[Lesson], layout: Layout
) -> list[tuple[str, Lesson]]:
    """Why bodies that the goal does not name are moved, and why others take a detour."""
    wanted, reasons = {word for atom in goal for word in atom[1:]}, []
    for body in layout.movable:
        route: list[Hold] = []
        for situation in situations:
            if (hold := situation.holds.get(body)) and route[-1:] != [hold]:
                route.append(hold)
        if len(route) < 2:
            continue
        about = [lesson for lesson in lessons if body in lesson.things]
        unmoved = (route[0].atom, True, True)
        blocked = [
            x
            for x in about
            if not x.is_proof and x.things[0] != body != x.things[1] and any(unmoved in s for s in x.pattern.steps)
        ]
        if blocked and (body not in wanted or len(route) > 3):
            spot = next((name for name in blocked[0].things if name in layout.regions), None)
            only_space = not any(name in layout.robots for name in blocked[0].things)
            why = f"it occupies {spot}" if spot and only_space else blocked[0].explanation
            reasons.append((f"{body} is moved because {why}", blocked[0]))
        elif len(route) > 3 or route[1].relation[0] == "attach":
            if lesson := _against_shortcut(route, about):
                stops = listed(dict.fromkeys(hold.parent for hold in route[1:-1] or route[1:]))
                reasons.append((f"{body} goes by way of {stops} because {lesson.explanation}", lesson))
    return reasons


def _against_shortcut(route: list[Hold], lessons: list[Lesson]) -> Lesson | None:
    """A lesson against the first holder taking the body all the way, or else against anyone taking it from its start."""
    atoms = {
        lesson: [{fact.atom for fact in step if fact.holds} for step in lesson.pattern.steps] for lesson in lessons
    }
    direct = (
        x for x, steps in atoms.items() if route[-1].atom in steps[-1] and any(route[1].atom in s for s in steps[:-1])
    )
    at_start = (
        x
        for x, steps in atoms.items()
        if route[0].atom in steps[0] and len(steps) > 1 and route[1].atom not in steps[-1]
    )
    return next(direct, None) or next(at_start, None)
