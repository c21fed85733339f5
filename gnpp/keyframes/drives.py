"""Drives put into a plan wherever a parked robot would have to work at places that are far apart.

The logic does not know where a base is, so conflicts could only teach it this for one pair of actions at a time.
"""

from __future__ import annotations

import numpy as np

from gnpp.base.arrays import Array
from gnpp.keyframes.builder import GraphBuilder
from gnpp.logic.facts import Atom, Plan, State
from gnpp.logic.pddl.task import Task
from gnpp.relations.formula import whole
from gnpp.relations.mode import Mode

EASY_REACH = 0.7
"""The share of its full reach within which an arm works easily, along x and along y."""
_ANYWHERE = np.array([[-np.inf] * 2, [np.inf] * 2])


def with_drives(plan: Plan, task: Task, builder: GraphBuilder, reach: float) -> Plan:
    """An arm is taken to work within this share of its `reach`."""
    zones = {robot: _ANYWHERE for robot, atoms in builder.constants.driving.items() if atoms}
    """Two corners of where each base can stand for all that it has done since it last drove."""
    if not zones:
        return plan
    modes, actions, states = builder.modes(plan), list[Atom](), [plan.states[0]]
    for action, state, then, now in zip(plan.actions, plan.states[1:], modes, modes[1:]):
        for robot in zones:
            work = _zone(builder, robot, then, now, reach)
            zone = np.array([np.maximum(zones[robot][0], work[0]), np.minimum(zones[robot][1], work[1])])
            if (zone[0] > zone[1]).any():
                for step, after in _drive(task, builder.constants.driving[robot], states[-1]):
                    actions.append(step)
                    states.append(after)
                zone = work
            zones[robot] = _ANYWHERE if robot in now.driving else zone
        actions.append(action)
        states.append(state)
    return Plan(tuple(actions), tuple(states)) if len(actions) > len(plan.actions) else plan


def _zone(builder: GraphBuilder, robot: str, then: Mode, now: Mode, reach: float) -> Array:
    constants = builder.constants
    for name, hold in now.holds.items():
        if (old := then.holds.get(name)) and old != hold and robot in (old.parent, hold.parent):
            mode, place = then if hold.parent == robot else now, name
            while (body := builder.layout.body_of(place)) in mode.holds and body not in mode.unmoved:
                place = mode.holds[body].parent
            if place not in builder.layout.robots:
                pose, thing = constants.start_of(place), whole(constants.world, place).options[0]
                half = np.abs(pose[:2, :3]) @ thing.size / 2 + reach * constants.world.arms[robot].sphere[1]
                return pose[:2, :3] @ thing.position + pose[:2, 3] + np.array([-half, half])
    return _ANYWHERE


def _drive(task: Task, driving: list[Atom], state: State) -> list[tuple[Atom, State]]:
    """An action that sets off and one that stops, with no other effect; nothing if the domain has no such pair."""
    for start, under_way in task.successors(state):
        if not under_way.isdisjoint(driving):
            for stop, arrived in task.successors(under_way):
                if arrived == state:
                    return [(start, under_way), (stop, arrived)]
    return []
