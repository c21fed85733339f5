"""From an assignment to the user's actions and a checked motion. The trajectory is where the keyframes start from."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.base.solution import Solution
from gnpp.conflicts.completion import Candidates
from gnpp.conflicts.failures import NoKeyframes
from gnpp.engines.differentiable import ENGINE
from gnpp.engines.differentiable.actors import Actors
from gnpp.engines.differentiable.schedule import Schedule, Switch
from gnpp.engines.robot_model import RobotModel
from gnpp.engines.transfers import Event, NoActions, drives, lets_go, parks, puts, takes
from gnpp.geometry.poses import inverse, to_rows
from gnpp.graph.factors import Graph, Values
from gnpp.keyframes.frames import Closure
from gnpp.logic.facts import Atom, Plan, spell
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import Solver
from gnpp.relations.bindings import Bindings
from gnpp.relations.rest import Rest
from gnpp.scene.layout import Binding
from gnpp.scene.problem import Problem

_LEAST_DRIVE = 0.05
"""A base that the trajectory moves by fewer metres or radians stays parked."""
_STOPPED = Binding(("stopped at", "?body", "?stop"), Rest.of("?body", "?stop"))


def exact_solution(schedule: Schedule, run: Run, parallel: bool) -> Solution:
    """Raises NoActions or MotionFailure. Poses and grasps may still change here, but not who holds what."""
    actors = schedule.actors
    with run.stage("logic"):
        plan, switches = _actions(schedule)
    run.tell("plan", f"{len(plan.actions)} actions", tuple(map(spell, plan.actions)))
    instants = {step: schedule.at.knots[switch.knot] for step, switch in switches}
    problem, plan = _with_stops(actors, plan, switches, instants)
    model = RobotModel(problem, run, parallel)
    solver = Solver(model.family, run)

    def keyframes(plan: Plan, graph: Graph) -> Values:
        verdict = solver.solve(presolved := Presolved(graph), hints=_hints(actors, presolved, instants))
        if not verdict.feasible:
            raise NoKeyframes(verdict.time, f"no exact keyframe was found for {spell(plan.actions[verdict.time - 1])}")
        return presolved.spread(verdict.values)

    candidates = Candidates(model, solver, run, ENGINE, keyframes)
    if solution := candidates.complete(plan):
        return solution
    assert candidates.last_failure
    raise candidates.last_failure


def _actions(schedule: Schedule) -> tuple[Plan, list[tuple[int, Switch]]]:
    """The plan, and each switch with its keyframe's number. A base that starts driving parks only if the domain can."""
    transfers = schedule.actors.transfers
    events = _events(schedule, ())
    try:
        plan = transfers.plan([event for event, _ in events])
    except NoActions:
        if not schedule.actors.driving:
            raise
        events = _events(schedule, schedule.actors.driving)
        plan = transfers.plan([event for event, _ in events])
    return plan, [(step, switch) for step, (_, switch) in zip(transfers.event_steps(plan), events) if switch]


def _events(schedule: Schedule, never_parked: Sequence[str]) -> list[tuple[Event, Switch | None]]:
    """The switches, and before each the drives that bring its robots there."""
    actors, events = schedule.actors, list[tuple[Event, Switch | None]]()
    bases = {name: actors.layout.robots[name].start[:3] for name in actors.drivers if name not in never_parked}
    driving = set(actors.driving)
    for switch in schedule.switches:
        for robot in (tie.parent for tie in (switch.before, switch.after) if tie.parent in bases):
            base = actors.configuration(robot, schedule.at.knots[switch.knot])[:3]
            if robot in driving or np.abs(base - bases[robot]).max() > _LEAST_DRIVE:
                events += [(move(robot), None) for move in ((parks,) if robot in driving else (drives, parks))]
                bases[robot] = base
                driving.discard(robot)
        body, parent = switch.after.body, switch.after.parent
        if parent is None:
            events.append((lets_go(body), switch))
        else:
            events.append((takes(parent, body) if switch.after.is_hand else puts(body, parent), switch))
    return events


def _with_stops(
    actors: Actors, plan: Plan, switches: Sequence[tuple[int, Switch]], instants: Mapping[int, Array]
) -> tuple[Problem, Plan]:
    """Keyframes need a parent for each body, so a sliding one gets a target wherever the trajectory lets go of it."""
    problem, states, targets = actors.transfers.problem, list(plan.states), {}
    for step, switch in switches:
        if switch.after.parent is None:
            body = switch.after.body
            stop = f"the stop of {body} at step {step}"
            targets[stop] = actors.pose(body, instants[step])
            taken = next((later for later, other in switches if later > step and other.after.body == body), None)
            stopped: Atom = (_STOPPED.atom[0], body, stop)
            states[step:taken] = [state | {stopped} for state in states[step:taken]]
    if not targets:
        return problem, plan
    layout = replace(
        actors.layout, targets=actors.layout.targets | targets, bindings=(*actors.layout.bindings, _STOPPED)
    )
    return replace(problem, layout=layout, bindings=Bindings(layout, problem.bindings.own)), Plan(
        plan.actions, tuple(states)
    )


def _hints(actors: Actors, graph: Presolved, instants: Mapping[int, Array]) -> Values:
    """For each variable, what the trajectory has at the first switch that depends on it."""
    hints: Values = {}
    for factor in graph.graph:
        if isinstance(factor.data, Closure):
            x = instants[factor.time]
            for side in factor.data:
                if side.variable and side.hold:
                    relative = inverse(actors.pose(side.hold.parent, x)) @ actors.pose(side.name, x)
                    hints.setdefault(graph.classes[side.variable], to_rows(relative))
                if arm := side.arm:
                    configuration, own = (actors.configuration(arm.name, x), actors.layout.robots[arm.name].arm)
                    for variable, columns in ((arm.base, slice(0, 3)), (arm.joints, own)):
                        if variable:
                            hints.setdefault(graph.classes[variable], configuration[columns])
    return hints
