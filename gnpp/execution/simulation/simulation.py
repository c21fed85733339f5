"""Playing a solution on the simulated robots, open loop, and judging what came of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.bullet import Client
from gnpp.base.errors import InputError, unknown
from gnpp.base.solution import Solution
from gnpp.checking.samples import fitted
from gnpp.execution.simulation.motors import STEP
from gnpp.execution.simulation.physics import Physics
from gnpp.geometry.poses import to_rows
from gnpp.logic.facts import Atom, State, spell
from gnpp.logic.pddl.lifted import derive
from gnpp.scene.moves import unfolded
from gnpp.scene.problem import Problem

SETTLING = 1.0
SQUEEZE_SECONDS = 0.05
LONGEST_MOTION = 3600.0


@dataclass(frozen=True, eq=False)
class SimulationResult:
    """What the simulated world looks like after `actions` steps of the plan and `seconds` of motion.

    `faults` names each atom that the plan expects now but that does not hold, and why. `lapses` has those that were
    found wanting when an earlier action took effect. A pose is x, y, z and a quaternion x, y, z, w; `joints` are in
    the order of the solution's.
    """

    reached: bool
    faults: tuple[str, ...]
    lapses: tuple[str, ...]
    actions: int
    seconds: float
    poses: dict[str, Array]
    joints: dict[str, Array]


def simulate(problem: Problem, solution: Solution) -> SimulationResult:
    """Run the whole motion and let things settle."""
    with Simulation(problem, solution) as simulation:
        simulation.play()
        return simulation.result()


class Simulation:
    """A run that can be stopped, disturbed and resumed. Use it in a `with` block."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        solution = unfolded(problem.pddl, solution)
        self._problem, self._solution = problem, fitted(problem.layout, solution)
        self._states = problem.pddl.replay([step.action for step in solution.plan], to_goal=False).states
        times = solution.time - solution.time[0]
        if times[-1] > LONGEST_MOTION:
            raise InputError(f"the motion lasts {times[-1]:g} s; at most {LONGEST_MOTION:g} s can be simulated")
        self._action_steps = [round(times[step.sample] / STEP) for step in solution.plan]
        self._last_step = math.ceil(times[-1] / STEP)
        self._step = self._done = 0
        self._lapses: dict[Atom, str] = {}
        self._bullet = Client()
        try:
            self._physics = Physics(self._bullet, problem.layout)
            clock = STEP * np.arange(self._last_step + 1)
            for name, motors in self._physics.motors.items():
                columns = self._solution.robots[name].positions.T
                motors.load(np.stack([np.interp(clock, times, column) for column in columns], 1), self._holding(name))
            self._switch(frozenset(), self._states[0])
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._bullet.close()

    def play(self, until: int | None = None) -> None:
        """Go on until action number `until` (from 1) has taken effect, or to the end and until things have settled."""
        count = len(self._action_steps)
        if until is not None and not self._done <= until <= count:
            raise InputError(f"cannot stop after action {until}: choose from {self._done} to {count}")
        while self._done < (count if until is None else until):
            self._run_to(self._action_steps[self._done])
            before, after = self._states[self._done : self._done + 2]
            self._done += 1
            for atom, fault in self._faults(before).items():
                action = self._solution.plan[self._done - 1].action
                self._lapses.setdefault(atom, f"at action {self._done}, {action}: {fault}")
            self._switch(before, after)
        if until is None:
            self._run_to(self._last_step)
            self.wait(SETTLING)

    def wait(self, seconds: float) -> None:
        """Let time pass while the robots hold still."""
        for motors in self._physics.motors.values():
            motors.drive(self._step, self._step)
        for _ in range(round(seconds / STEP)):
            self._bullet.stepSimulation()

    def push(self, body: str, velocity: Sequence[float]) -> None:
        """Knock a movable body, so that it has this velocity in the world."""
        if body.lower() not in self._problem.layout.movable:
            raise InputError(unknown("movable body", body, self._problem.layout.movable))
        self._bullet.resetBaseVelocity(self._physics.bodies[body.lower()], list(velocity))

    def result(self) -> SimulationResult:
        faults = self._faults(self._states[self._done])
        return SimulationResult(
            reached=self._goal_holds(set(faults)),
            faults=tuple(faults.values()),
            lapses=tuple(self._lapses.values()),
            actions=self._done,
            seconds=self._step * STEP,
            poses={name: to_rows(self._physics.pose(name)) for name in self._problem.layout.movable},
            joints={name: motors.configuration() for name, motors in self._physics.motors.items()},
        )

    def _run_to(self, end: int) -> None:
        while self._step < end:
            for motors in self._physics.motors.values():
                motors.drive(self._step, self._step + 1)
            self._bullet.stepSimulation()
            self._step += 1

    def _holding(self, robot: str) -> Array:
        """For each step, how far the squeeze is on: it builds up just before a grasp, and fades just after."""
        holding, ends = np.zeros(self._last_step + 1), [0, *self._action_steps, self._last_step]
        steps = np.arange(len(holding))
        for state, begin, end in zip(self._states, ends, ends[1:]):
            if any(holder == robot for holder, _ in self._held(state)):
                holding = np.maximum(holding, 1 + np.minimum(steps - begin, end - steps) * STEP / SQUEEZE_SECONDS)
        return holding.clip(0, 1)

    def _switch(self, before: State, after: State) -> None:
        """Turn cups and magnets on and off. Jaws need nothing here: friction alone holds what they close on."""
        jaws = {name for name, robot in self._problem.layout.robots.items() if robot.fingers}
        old, new = ({pair for pair in self._held(state) if pair[0] not in jaws} for state in (before, after))
        for holder, body in sorted(old - new):
            self._physics.unbond(holder, body)
        for holder, body in sorted(new - old):
            self._physics.bond(holder, body)
        self._physics.set_holding(bool(self._held(after)))

    def _held(self, state: State) -> list[tuple[str, str]]:
        """(holder, body), by any relation that hangs a body from a robot or a tool, the user's own too."""
        layout, holds = self._problem.layout, self._problem.bindings.holds_of(sorted(state))
        holders = {*layout.robots, *(name for name, body in layout.bodies.items() if body.tip is not None)}
        return [(hold.parent, hold.child) for hold in holds if not hold.relation.by_gravity and hold.parent in holders]

    def _faults(self, atoms: State) -> dict[Atom, str]:
        faults, modes = {}, cache(self._problem.bindings.mode)
        for atom in sorted(atoms):
            mode = modes(next(state for state in self._states[self._done :: -1] if atom in state))
            for relation in self._problem.bindings.relations_of(atom):
                if cause := relation.simulated_fault(self._physics, mode):
                    faults[atom] = f"{spell(atom)} does not hold: {cause}"
        return faults

    def _goal_holds(self, broken: set[Atom]) -> bool:
        """Judge the goal on the expected state, corrected by what is seen.

        A body that is not where the plan has it may still be where the plan had it before. Atoms without a binding
        cannot be seen at all, so a goal that rests on them counts only if nothing went wrong on the way.
        """
        pddl, relations_of = self._problem.pddl, self._problem.bindings.relations_of
        expected = self._states[self._done]
        astray = {relation.child for atom in broken for relation in relations_of(atom)}
        earlier = frozenset(
            atom
            for atom in frozenset().union(*self._states[: self._done]) - expected
            if any(relation.by_gravity and relation.child in astray for relation in relations_of(atom))
        )
        state = (expected - broken) | (earlier - self._faults(earlier).keys())
        if self._lapses or broken:
            unseen = {atom for atom in state | pddl.init if not relations_of(atom)}
            candidates = [state, (state - unseen) | (pddl.init & unseen)]
        else:
            candidates = [state]
        return all(pddl.goal_holds(derive(each, pddl.strata, pddl.members) - broken) for each in candidates)
