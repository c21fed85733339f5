"""From what happens in the scene to the user's own PDDL actions, for engines that reason about geometry first.

transfers = Transfers(problem, run)
events = [takes("arm", "a"), puts("a", "spot", "table")]
plan = transfers.plan(events)
keyframes = transfers.keyframes(plan, [Instant({"arm": at_pick}), Instant({"arm": at_place})])
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.run import OutOfTime, Run
from gnpp.base.solution import Solution
from gnpp.base.words import listed
from gnpp.conflicts import answers
from gnpp.conflicts.policy import PATIENCE
from gnpp.geometry.poses import inverse, placed
from gnpp.keyframes.keyframe import Keyframe
from gnpp.logic.facts import Atom, Fact, Pattern, Plan, State
from gnpp.logic.pddl.task import translate
from gnpp.logic.search.planner import LogicalPlanner, SearchStalled
from gnpp.relations.base import GroundRelation
from gnpp.relations.drive import Drive
from gnpp.relations.grasp import Grasping
from gnpp.relations.rest import Rest
from gnpp.relations.surfaces import top_in_world
from gnpp.scene.layout import Body, Layout
from gnpp.scene.problem import Problem
from gnpp.scene.world import Placement, World

MAX_STATES = 20_000
"""The search for actions gives up after so many states. Without actions that move nothing, it needs one per event."""

_FARTHEST = 2.0
"""Metres. Beyond this, one support for a goal counts as no worse than another."""

Ties = dict[str, tuple[GroundRelation, ...]]
"""The relations that give each body its parents, and the one that lets each robot drive."""


class Event(NamedTuple):
    """`subject` gets one of the relations in `outcomes`, the preferred one first. An empty atom means no relation."""

    subject: str
    outcomes: tuple[Atom, ...]
    words: str

    def __str__(self) -> str:
        return self.words


def takes(robot: str, body: str) -> Event:
    """A pick, or a handover if another robot holds the body."""
    return Event(body, (Grasping.of(robot, body),), f"{robot} takes {body}")


def puts(body: str, *supports: str) -> Event:
    """A place on any one of `supports`, which are in the order of preference."""
    return Event(body, tuple(Rest.of(body, each) for each in supports), f"{body} is put on {' or '.join(supports)}")


def lets_go(body: str) -> Event:
    """The release of a body on a joint, which needs no support."""
    return Event(body, ((),), f"{body} is let go")


def drives(robot: str) -> Event:
    return Event(robot, (Drive.of(robot),), f"{robot} starts driving")


def parks(robot: str) -> Event:
    return Event(robot, ((),), f"{robot} stops driving")


class Instant(NamedTuple):
    """The geometry of one event.

    `configurations` has the robots that take part, jaws shut on the body: both, at a handover. `pose` is the body's, in
    the world; by default it is where it stood, or where its holder has brought it. `bases` says where a robot parks.
    """

    configurations: Mapping[str, Array] = {}
    pose: Array | None = None
    bases: Mapping[str, Array] = {}


class NoActions(Exception):
    """The domain has no actions for the event with this `index`, or, past the last event, none that reach the goal."""

    def __init__(self, message: str, index: int) -> None:
        super().__init__(message)
        self.index = index


class Transfers:
    """`start` gives the support or robot that each body has at first; a body without one never moves."""

    def __init__(self, problem: Problem, run: Run) -> None:
        if not isinstance(problem, Problem):
            raise InputError("this engine needs a scene with robots; use the default engine, 'gnpp'")
        self.problem, self.run = problem, run
        self.task = translate(problem.pddl, run)
        self.first_mode, self._first_ties = problem.bindings.mode(self.task.initial), self._ties(self.task.initial)
        self.start = {body: hold.parent for body, hold in self.first_mode.holds.items()}

    def supports(self, body: str) -> tuple[str, ...]:
        """The bodies, regions and targets that some action puts `body` on, and that it can rest on."""
        rests = (each for each in self._achievable if each.child == body and each.by_gravity)
        return tuple(each.parent for each in rests if not each.objection)

    def holders(self, body: str) -> tuple[str, ...]:
        """The robots that some action lets take `body`."""
        return tuple(each.parent for each in self._achievable if each.child == body and each.grips)

    def tools(self, body: str) -> tuple[str, ...]:
        """The bodies that some action lets take `body`."""
        others = (each for each in self._achievable if each.child == body and not each.by_gravity and not each.grips)
        return tuple(each.parent for each in others)

    def loads(self, body: str) -> list[str]:
        """The bodies that lie on `body` at the start, wholly or with other supports too."""
        mode, body_of = self.first_mode, self.problem.layout.body_of
        return [name for name in self.start if any(body_of(hold.parent) == body for hold in mode.all_holds(name))]

    def may_drive(self, robot: str) -> bool:
        return any(each.driver == robot for each in self._achievable)

    def is_fixed(self, support: str) -> bool:
        """Whether the support is a target, or a body that never moves, or a region on one."""
        return self.problem.layout.body_of(support) not in self.start

    def refuse(self, engine: str, cause: str) -> NoReturn:
        raise self.refusal(engine, cause)

    def refuse_if_in_drawer(self, engine: str, body: str) -> None:
        """For a body that cannot be picked where it starts, in an engine that picks bodies only there."""
        layout = self.problem.layout
        below = layout.bodies.get(layout.body_of(self.start.get(body, "")))
        if below and below.joint and self.holders(below.name):
            self.refuse(engine, f"{body} cannot be picked where it lies, so it has to move along with {below.name}")

    def refusal(self, engine: str, cause: str) -> InputError:
        return InputError(
            f"{cause}, which is beyond the engine '{engine}'; use the default engine, 'gnpp'",
            self.problem.pddl.problem_file,
        )

    def deliveries(self, engine: str, stacking: bool = False) -> dict[str, str] | None:
        """The goal as a support for each body that it speaks of, those that are there already too.

        A goal that names no supports outright (see `goal_is_outright`) is read from the end of a shortest logical plan,
        and gives None if there is no plan. Raises InputError unless the problem is one of putting bodies on supports,
        which with `stacking` may be movable.
        """
        for relation in self.problem.bindings.relations_in(self.task.atoms):
            if relation.name in self.problem.bindings.own:
                self.refuse(engine, f"the problem has a relation of its own, '{relation.name}'")
            if not relation.carries and not relation.driver:
                self.refuse(engine, f"the problem constrains a robot's motion by {relation}")
        if self.task.unreachable_goal() or self.task.contradictory_goals():
            return None
        wanted = self._ties(self.problem.pddl.goal_atoms)
        if not self.goal_is_outright:
            plan = LogicalPlanner(self.task, self.run, shortest=True, penalty=self._distance_penalty).next_plan()
            if plan is None:
                return None
            last = self._ties(plan.states[-1])
            wanted |= {subject: tie for subject, tie in last.items() if tie != self._first_ties.get(subject)}
        for subject, (tie, *more) in wanted.items():
            if not tie.by_gravity or more:
                self.refuse(engine, f"the goal needs {listed(map(repr, [tie, *more]))} to hold at the end")
            if not stacking and not self.is_fixed(tie.parent) and tie.parent != self.start.get(subject):
                below = self.problem.layout.body_of(tie.parent)
                where = tie.parent if below == tie.parent else f"{tie.parent}, a region of the movable {below}"
                self.refuse(engine, f"the goal stacks {subject} on {where}")
        return {body: ties[0].parent for body, ties in wanted.items()}

    def failure(self, engine: str, suspicion: str = "") -> Solution:
        """The answer of an engine whose search is exhausted: `no_plan` if that can be proved, and otherwise a
        `timeout` with its `suspicion`, which must say what it approximates."""
        words = f"Gave up. {suspicion or 'No sequence of actions was found that reaches the goal.'}"
        return self.no_plan(engine) or Solution("timeout", engine, stats=self.run.stats(), explanation=words)

    def no_plan(self, engine: str) -> Solution | None:
        """The answer, if the logic and the default engine's bounds prove that no plan exists.

        Raises InputError if they prove that every plan uses a tool, which no event stands for.
        """
        from gnpp.engines.robot_model import RobotModel

        model, run = RobotModel(self.problem, self.run), self.run
        planner = LogicalPlanner(model.task, run)
        facts = {learned.pattern: learned for learned in model.prior_conflicts() if learned.is_fact}
        for pattern in facts:
            planner.forbid(pattern)
        with suppress(SearchStalled, OutOfTime):
            if planner.next_plan(PATIENCE) is None:
                if blocking := [facts[pattern] for pattern in planner.blocking_patterns()]:
                    return answers.ruled_out(engine, run, blocking + model.omissions(blocking), model.file)
                return answers.logic_fails(engine, run, model.why_logic_fails())
            holds = self.problem.bindings.holds_of(sorted(set(model.task.atoms) - model.task.initial))
            by_tool = (hold for hold in holds if not hold.relation.by_gravity and not hold.relation.grips)
            tools = {Pattern((frozenset([Fact(hold.atom)]),), (False,)): hold for hold in by_tool}
            for pattern in tools:
                planner.forbid(pattern)
            if tools and planner.next_plan(PATIENCE) is None:
                hold = next(tools[pattern] for pattern in (*planner.blocking_patterns(), *tools) if pattern in tools)
                self.refuse(engine, f"no robot can deliver {hold.child} without a tool such as {hold.parent}")
        return None

    def _distance_penalty(self, atom: Atom) -> float:
        """How far the atom takes a body, so that the nearest usable support is chosen where the goal allows several."""
        layout, distances = self.problem.layout, [0.0]
        for rest in (each for each in self.problem.bindings.relations_of(atom) if each.by_gravity):
            body = layout.bodies[rest.child]
            shift = place_in_world(layout, body, rest.parent)[0] - centre_of(body)
            distances.append(_FARTHEST if rest.objection else float(np.linalg.norm(shift)))
        return min(max(distances), _FARTHEST)

    @cached_property
    def goal_is_outright(self) -> bool:
        """Whether each part of the goal is an atom with a relation, or else holds from the start."""
        pddl, bindings = self.problem.pddl, self.problem.bindings
        return all(
            (part.kind == "atom" and bindings.relations_of(part.atom)) or part.holds(pddl.init, pddl.members, {})
            for part in pddl.goal.conjuncts()
        )

    def plan(self, events: Sequence[Event], to_goal: bool = True) -> Plan:
        """Actions under which the relations change just as `events` say, with others that move nothing where needed.

        One action may stand for several consecutive events. Raises NoActions.
        """
        initial, order = self.task.initial, itertools.count()
        queue = [(0.0, next(order), 0, Plan((), (initial,)))]
        seen: set[tuple[int, State]] = set()
        while queue and len(seen) < MAX_STATES:
            self.run.check_time()
            cost, _, done, plan = heapq.heappop(queue)
            state = plan.states[-1]
            if (done, state) in seen:
                continue
            seen.add((done, state))
            if done == len(events) and (not to_goal or self.task.is_goal(state)):
                return plan
            before = self._ties(state)
            for action, successor in self.task.successors(state):
                changes = _changes(before, self._ties(successor))
                ranks = _ranks(changes, events[done : done + len(changes)])
                if ranks is not None:
                    # Each event met earns more than an action costs, so the search only turns back where it is stuck.
                    price = 1 - 4 * len(changes) + sum(rank / (rank + 1) for rank in ranks)
                    longer = Plan((*plan.actions, action), (*plan.states, successor))
                    heapq.heappush(queue, (cost + price, next(order), done + len(changes), longer))
        stuck = max(done for done, _ in seen)
        lack = f"a search of {MAX_STATES} states found" if queue else "the domain has"
        when = f"after {events[stuck - 1]}" if stuck else "at the start"
        what = f"by which {events[stuck]}" if stuck < len(events) else "that reaches the goal without moving anything"
        raise NoActions(f"{when}, {lack} no action {what}", stuck)

    def event_steps(self, plan: Plan) -> list[int]:
        """For each event of the plan, the index of the state, and so of the keyframe, at which it has happened."""
        ties = [self._ties(state) for state in plan.states]
        return [step for step in range(1, len(ties)) for _ in _changes(ties[step - 1], ties[step])]

    def keyframes(self, plan: Plan, instants: Sequence[Instant]) -> list[Keyframe]:
        """One for each state of `plan`, from one instant for each of its events."""
        layout, world = self.problem.layout, World.of(self.problem.layout)
        steps, joints = self.event_steps(plan), world.start.copy()
        if len(steps) != len(instants):
            raise ValueError(f"the plan has {len(steps)} events, not {len(instants)}")
        keyframes: list[Keyframe] = []
        placements: dict[str, Placement] = {}
        before: Ties = {}
        for step, state in enumerate(plan.states):
            after = self._ties(state)
            now = [instant for instant, at in zip(instants, steps) if at == step]
            configurations = {name: q for instant in now for name, q in instant.configurations.items()}
            if step == 0:
                configurations = {name: robot.start for name, robot in layout.robots.items()}
            for name, values in [*(item for instant in now for item in instant.bases.items()), *configurations.items()]:
                joints[world.columns[name]][: len(values)] = values
            given = next((instant.pose for instant in now if instant.pose is not None), None)
            scene, moved = world.scene_graph(placements), {}
            mode = self.problem.bindings.mode(state)
            for body in _changes(before, after):
                if hold := mode.holds.get(body):
                    parent = None if hold.parent in layout.targets else layout.body_of(hold.parent)
                    frame = scene.pose(parent, joints) if parent else np.eye(4)
                    pose = scene.pose(body, joints) if given is None else given
                    moved[body] = Placement(parent, inverse(frame) @ pose)
            bases = {
                name: joints[world.columns[name]][:3].copy()
                for name, robot in layout.robots.items()
                if robot.mobile and not (name in before and name in after)
            }
            keyframes.append(Keyframe(plan.actions[step - 1] if step else (), mode, moved, configurations, bases))
            placements, before = placements | moved, after
        return keyframes

    @cached_property
    def _achievable(self) -> tuple[GroundRelation, ...]:
        """The relations that can come to hold. Derived atoms are in no action's effects, so they all count."""
        derived = {rule.predicate for stratum in self.problem.pddl.strata for rule in stratum}
        atoms = {atom for operator in self.task.operators for atom in operator.adds}
        return tuple(self.problem.bindings.relations_in(atoms.union(a for a in self.task.atoms if a[0] in derived)))

    def _ties(self, atoms: Iterable[Atom]) -> Ties:
        """Resting in a region implies resting on the region's body, so the latter is left out."""
        ties: Ties = {}
        relations, regions = self.problem.bindings.relations_in(atoms), self.problem.layout.regions
        implied = {Rest.of(r.child, regions[r.parent].body) for r in relations if r.by_gravity and r.parent in regions}
        for relation in relations:
            if relation.atom not in implied and (subject := relation.child or relation.driver):
                ties[subject] = (*ties.get(subject, ()), relation)
        return ties


def centre_of(body: Body, poses: Array | None = None) -> Array:
    """The centre of the body's bounding box at `poses`, by default its start. A mesh's origin may be far from it."""
    return placed(body.pose if poses is None else poses, body.shape.center[None])[..., 0, :]


def place_in_world(layout: Layout, body: Body, support: str) -> tuple[Array, Array, Array]:
    """As `top_in_world`, but a target's point is where it puts the body's centre."""
    centre, axes, half = top_in_world(layout, support)
    return centre_of(body, layout.targets[support]) if support in layout.targets else centre, axes, half


def _changes(before: Ties, after: Ties) -> dict[str, Atom]:
    """The new relation of each subject that changes. Several are joined into one atom, which matches no event."""
    changed = (subject for subject in before | after if before.get(subject) != after.get(subject))
    return {subject: sum((relation.atom for relation in after.get(subject, ())), ()) for subject in changed}


def _ranks(changes: dict[str, Atom], events: Sequence[Event]) -> list[int] | None:
    """Which outcome of each event the changes bring about, if they are just these events."""
    if changes.keys() != {event.subject for event in events}:
        return None
    if any(changes[event.subject] not in event.outcomes for event in events):
        return None
    return [event.outcomes.index(changes[event.subject]) for event in events]
