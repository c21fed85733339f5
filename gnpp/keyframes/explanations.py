"""Conflicts in the user's own names: what cannot be done, what stands in the way, and by how much."""

from collections.abc import Sequence

from gnpp.base.words import length, listed
from gnpp.conflicts.extraction import Infeasible
from gnpp.graph.factors import Factor
from gnpp.keyframes.frames import ArmFrame, Clearance, Closure, RelationTerm, frames_of
from gnpp.keyframes.margins import ROUTE
from gnpp.scene.layout import Layout


def describe(conflict: Infeasible, layout: Layout) -> tuple[str, tuple[str, ...]]:
    """The sentence, and the things to blame: first those that act, then those in the way."""
    graph, misses, _ = conflict
    if impossible := next((factor for factor in graph if factor.is_false), None):
        return impossible.label[1], impossible.things
    if route := next((factor for factor in (*misses, *graph) if factor.label[0] == ROUTE), None):
        return route.label[-1], route.things
    closures = [factor.data for factor in graph if isinstance(factor.data, Closure)]
    terms = [factor.data for factor in graph if isinstance(factor.data, RelationTerm)]
    terms.sort(key=lambda term: (not term.relation.by_gravity, not term.relation.explains_itself))
    claims = (term.relation.cannot_hold([each.relation for each in terms]) for term in terms)
    if closures:
        claim, frames = _cannot_do(closures, graph, layout), [side for closure in closures for side in closure]
    elif claim := next(filter(None, claims), ""):
        alike = (term for term in terms if term.relation.by_gravity == terms[0].relation.by_gravity)
        frames = [frame for term in alike for frame in term.frames]
    else:
        frames = [frames_of(factor.data)[0] for factor in graph if frames_of(factor.data)]
        claim = f"there is no place for {listed(frame.name for frame in frames)}"
    # The whole stack under a body, or the tool and the arm above it, take part.
    actors = [link.name for frame in frames for link in reversed(frame.chain)]
    # Movable bodies are part of the conflict only if it needs them. Fixed ones count if the best attempt met them.
    met = [
        frame.name
        for factor in graph
        if isinstance(factor.data, Clearance)
        for frame in factor.data[:2]
        if factor in misses or (frame.name in layout.bodies and layout.bodies[frame.name].movable)
    ]
    blockers = [name for name in dict.fromkeys(met) if name not in actors]
    return f"{claim}: {_cause(conflict, closures, blockers)}", tuple(dict.fromkeys([*actors, *blockers]))


def _cannot_do(closures: Sequence[Closure], graph: Sequence[Factor], layout: Layout) -> str:
    (first, deed), *others = (_deed(closure, layout) for closure in closures)
    later = [what if all(who == first for who, _ in others) else f"have {who} {what}" for who, what in others]
    bases = {side.arm.base for closure in closures for side in closure if side.arm}
    parked = others and any(factor.is_equal and factor.variables[1] in bases for factor in graph)
    return f"{first} cannot {' and then '.join([deed, *later])}{' without driving in between' if parked else ''}"


def _deed(closure: Closure, layout: Layout) -> tuple[str, str]:
    """Who acts at a switch, and what they do."""
    before, after = closure
    body, source, goal = after.name, before.parent, after.parent
    origin = f" from {source.name}" if source else ""
    if isinstance(source, ArmFrame) and isinstance(goal, ArmFrame):
        return source.name, f"hand {body} to {goal.name}"
    if layout.bodies[body].joint and (arm := after.arm or before.arm) and goal:
        return arm.name, f"grip {body}" if after.arm else f"move {body} to {goal.name}"
    if after.arm and goal and not isinstance(source, ArmFrame):
        return after.arm.name, f"pick {body}{origin}" + ("" if goal is after.arm else f" with {goal.name}")
    if before.arm and source and goal:
        tool = "" if source is before.arm else f" with {source.name}"
        # A support that has been moved is told by what its stack stands on.
        ground = next((f" over {link.parent.name}" for link in goal.chain if link.variable and link.parent), "")
        return before.arm.name, f"place {body} on {goal.name}{ground}{tool}"
    return body, f"get{origin} to {goal.name if goal else 'its place'} with no robot moving it"


def _cause(conflict: Infeasible, closures: Sequence[Closure], blockers: list[str]) -> str:
    if not (misses := conflict.misses):
        return "no solution was found"
    # Least squares spreads a shortfall over all the factors that could make up for it.
    total = sum(misses.values())
    worst_first = sorted(misses, key=lambda factor: -misses[factor])
    for factor in worst_first:
        if isinstance(factor.data, RelationTerm) and factor.data.relation.explains_itself:
            in_the_way = f" with {listed(blockers)} in the way" if blockers else ""
            return f"{factor.data.relation.shortfall(total)}{in_the_way}"
    if blockers:
        return f"{listed(blockers)} {'is' if len(blockers) == 1 else 'are'} in the way, by {length(total)}"
    if collision := next((factor for factor in worst_first if isinstance(factor.data, Clearance)), None):
        first, second = collision.things
        return f"{first} would hit {'itself' if first == second else second}, by {length(total)}"
    if closures:
        arms = {side.arm.name for closure in closures for side in closure if side.arm}
        return f"{length(total)} beyond {'its' if len(arms) == 1 else 'their'} reach" if arms else "nothing moves it"
    worst = worst_first[0]
    if isinstance(worst.data, RelationTerm):
        return worst.data.relation.shortfall(misses[worst])
    return f"{listed(worst.things or [worst.variables[0].name])} would be in two places, {length(total)} apart"
