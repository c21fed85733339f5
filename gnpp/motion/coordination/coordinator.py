"""Moves the robots one at a time, and an idle one only when it is in the way."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.base.words import listed
from gnpp.conflicts.failures import Blocked, NoPath
from gnpp.keyframes.keyframe import Keyframe
from gnpp.kinematics.constraints import within_tilt
from gnpp.logic.facts import spell
from gnpp.motion.coordination.blockers import Finder, blocked_route
from gnpp.motion.coordination.postures import nearest_turn, refuges
from gnpp.motion.options import Options
from gnpp.motion.paths.approach import LENGTH
from gnpp.motion.paths.optimiser import PathProblem
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.paths.transit import transit
from gnpp.motion.segments import Event, Segment, load_of
from gnpp.motion.spline import curve, parameters
from gnpp.motion.timing.profile import RATE
from gnpp.relations.mode import Mode
from gnpp.scene.world import Placement, World

_BERTH = 0.06
"""How far an arm that makes way stays from the one that it makes way for, if it can."""
_REFUGES_TRIED = 3
_SWING = 0.25

Line = Callable[[ConfigurationSpace], Array]
"""The waypoints by which a robot would leave a contact in a given space."""


class Coordinator:
    """The world as planning has left it, and the `items` that lead there.

    A retreat from a contact is put off, so that it can run into the robot's next path without a stop. Until then `at`
    has the robot at the retreat's end; another robot that comes near makes it happen at once.
    """

    def __init__(
        self, world: World, keyframes: Sequence[Keyframe], options: Options, rng: np.random.Generator, run: Run
    ) -> None:
        self.world, self.keyframes, self.options, self.rng, self.run = world, keyframes, options, rng, run
        self.items: list[Segment | Event] = []
        self.at = world.start.copy()
        self.index = 0
        """The keyframe that the robots are heading for."""
        self._retreats: dict[str, Array] = {}
        self._last_line: dict[str, Line] = {}
        self.scene = world.scene_graph()
        self.enter(keyframes[0].mode, keyframes[0].placements)

    def enter(self, mode: Mode, placements: dict[str, Placement]) -> None:
        """Give bodies their new parents, exactly where they are now."""
        self.mode = mode
        self._spaces: dict[str, ConfigurationSpace] = {}
        if placements:
            poses, frame, exact = self.scene.tree.poses(self.at), self.scene.frame, {}
            for body, (parent, _) in placements.items():
                pose = poses[frame[body]]
                exact[body] = Placement(parent, pose if parent is None else np.linalg.solve(poses[frame[parent]], pose))
            self.scene = self.world.scene_graph(self.scene.placements | exact)

    def position(self, robot: str) -> Array:
        return self.at[self.world.columns[robot]].copy()

    def space(self, robot: str) -> ConfigurationSpace:
        if robot not in self._spaces:
            relations, scene = (*self.mode.relations, *self.mode.implied), self.scene
            constraints = [one for relation in relations for one in relation.path_constraints(scene, robot, self.at)]
            zones = [zone for relation in relations for zone in relation.zones_for(robot)]
            self._spaces[robot] = ConfigurationSpace(scene, robot, self.at, self.mode.driving, constraints, zones)
        return self._spaces[robot].among(self.at)

    def own_space(self, robot: str, pinned: Collection[str] = ()) -> ConfigurationSpace:
        """The robot's space if all others made way, but for those that are `pinned`."""
        space = self.space(robot)
        return space.subset(~space.against(self.world.arms.keys() - set(pinned)))

    def retreat(self, robot: str, waypoints: Array, line: Line) -> None:
        self._last_line[robot] = line
        if len(waypoints) > 1:
            self._hurry_retreats(robot, waypoints)
            self._retreats[robot] = waypoints
            self.at[self.world.columns[robot]] = waypoints[-1]

    def finish_retreats(self, robots: Collection[str]) -> None:
        for robot in [robot for robot in self._retreats if robot in robots]:
            self._add({robot: self._retreats.pop(robot)})

    def move(self, paths: Mapping[str, Array]) -> None:
        """Follow waypoints that are known to be clear, in step. They include any retreat that was put off."""
        for robot in paths:
            self._retreats.pop(robot, None)
            self._last_line.pop(robot, None)
        for robot, waypoints in paths.items():
            self._hurry_retreats(robot, waypoints)
        self._add(paths)

    def work_jaws(self, robot: str, value: float) -> None:
        if self.world.layout.robots[robot].fingers:
            here = self.position(robot)
            self._add({robot: np.array([here, [*here[:-1], value]])})

    def wait(self, robot: str, seconds: float) -> None:
        self._add({robot: np.tile(self.position(robot), (2, 1))}, seconds)

    def go(self, robot: str, tail: Array, pinned: Collection[str] = (), line: Line | None = None) -> None:
        """Find and follow a path that ends with `tail`, which is `line` backwards. Those `pinned` will not make way."""
        self.make_way(robot, tail, pinned)
        waypoints = self._path(self.space(robot), tail)
        if waypoints is None and len((own := self.own_space(robot, pinned)).pairs) < len(self.space(robot).pairs):
            waypoints = self._path(own, tail)
            if waypoints is not None:
                self.make_way(robot, curve(waypoints, parameters(waypoints, own.metric, 0.015)), pinned)
        if waypoints is None:
            raise self._why_no_path(self.own_space(robot, pinned), tail, line)
        self.move({robot: waypoints})

    def go_level(self, robot: str, tail: Array) -> bool:
        """As `go`, if there is a path on which the tool stays about as level as it is, and no one has to make way."""
        space, head = self.space(robot), self._retreats.get(robot, self.position(robot)[None])
        steady = space.keeping(within_tilt(space.arm, space.arm.tool_poses(head[0])[2, :3], _SWING))
        if not steady.obeys(tail).all() or space.subset(space.yielding >= 0).first_contact(tail, space.clearance):
            return False
        problem = PathProblem(space, head, tail)
        direct = problem.direct()
        is_plain = not problem.cramped and problem.is_clear(direct)
        if not is_plain or not steady.obeys(curve(direct, parameters(direct, space.metric, 0.05))).all():
            found = transit(steady, head, tail, self.rng, self.run, self.options.effort / 8)
        else:
            found = direct
        if found is not None:
            self.move({robot: found})
        return found is not None

    def make_way(self, robot: str, configurations: Array, pinned: Collection[str] = ()) -> None:
        """Move aside each idle robot that is within the clearance of `robot` in any of these configurations."""
        for other in self.world.arms:
            if other != robot and other not in pinned:
                space = self.space(robot)
                space = space.subset(space.against([other]))
                if space.first_contact(configurations, 0.9 * space.wanted):
                    self._step_aside(other, robot, configurations)

    def failure(self, robot: str, cause: str, *blockers: str) -> NoPath:
        index = min(self.index, len(self.keyframes) - 1)
        aim = "its final position" if self.index > index else spell(self.keyframes[index].action)
        return NoPath(index, f"no path was found for {robot} to {aim}{cause and ': '}{cause}", blockers)

    def blame(self, failure: NoPath, space: ConfigurationSpace, find: Finder, ends: Array) -> NoPath:
        """`Blocked`, if there is a way but for some movable bodies; else `failure`."""
        # If the body that it is about to take is in the way, the robot comes from the wrong side.
        ahead = (each.placements for each in self.keyframes[self.index :] if space.name in each.configurations)
        immovable, handled = self.options.immovable, set(next(ahead, ()))
        if immovable is not None and (route := blocked_route(space, find, ends, immovable, handled)):
            barred = self.failure(space.name, f"it is barred by {listed(route.blockers)}", *route.blockers)
            return Blocked(barred, route, not self.mode.unmoved.isdisjoint(route.blockers))
        return failure

    def _path(self, space: ConfigurationSpace, tail: Array) -> Array | None:
        head = self._retreats.get(space.name, self.position(space.name)[None])
        return transit(space, head, tail, self.rng, self.run, self.options.effort)

    def _why_no_path(self, space: ConfigurationSpace, tail: Array, line: Line | None) -> NoPath:
        here, leaving = self._retreats.get(space.name, self.position(space.name)[None]), self._last_line.get(space.name)

        def find(emptier: ConfigurationSpace) -> Array | None:
            ends = leaving(emptier) if leaving else here, line(emptier)[::-1] if line else tail
            return transit(emptier, *ends, self.rng, self.run, self.options.effort)

        blockers = self._obstacles(space, tail)
        failure = self.failure(space.name, "".join(f"{name} is in the way" for name in blockers), *blockers)
        return self.blame(failure, space, find, np.array([here[0], tail[-1]]))

    def _obstacles(self, space: ConfigurationSpace, tail: Array) -> list[str]:
        direct = PathProblem(space, self.position(space.name)[None], tail[:1]).direct()
        gaps = space.gaps(curve(direct, parameters(direct, space.metric, 0.05)), space.clearance).min(0)
        return [space.things(int(gaps.argmin()))[1]] if gaps.min(initial=1) < space.clearance else []

    def _step_aside(self, idle: str, robot: str, configurations: Array) -> None:
        space, here = self.space(idle), self.position(idle)
        passing = self.space(robot)
        passing = passing.subset(passing.against([idle]))
        candidates = refuges(space, here, self._next_position(idle), self.rng)
        tried = 0
        for berth, refuge in itertools.product((_BERTH + space.clearance, space.clearance, 0.002), candidates):
            passing.at[space.columns] = refuge
            if passing.first_contact(configurations, berth):
                continue
            if (waypoints := self._path(space, refuge[None])) is not None:
                self.move({idle: waypoints})
                return
            tried += 1
            if tried == _REFUGES_TRIED:
                break
        if not tried and not passing.among(self.at).first_contact(configurations, 0.0005):
            return  # It cannot give more room, and there is some.
        raise self.failure(robot, f"{idle} cannot get out of the way", idle)

    def _next_position(self, robot: str) -> Array | None:
        space, here = self.space(robot), self.position(robot)
        for keyframe in self.keyframes[self.index :]:
            if robot in keyframe.configurations:
                return nearest_turn(space.robot, keyframe.configurations[robot], here)
            if space.drives and robot in keyframe.bases:
                return nearest_turn(space.robot, np.concatenate([keyframe.bases[robot], here[3:]]), here)
        return None

    def _hurry_retreats(self, robot: str, waypoints: Array) -> None:
        for other in [other for other in self._retreats if other != robot]:
            space = self.space(robot)
            mine, theirs = ([name, *load_of(self.scene, name)] for name in (robot, other))
            pairs = self.scene.pairs(itertools.product(mine, theirs))
            space.at[self.world.columns[other]] = self._retreats[other][0]
            points = curve(waypoints, parameters(waypoints, space.metric, 0.05))
            if self.scene.first_contact(space.embed(points), pairs, LENGTH + _BERTH):
                self.finish_retreats([other])

    def _pause_if_interrupted(self, robots: Collection[str]) -> None:
        """Where another robot's motion comes in between, a controller must be able to stop: so it stands a sample."""
        segments = (index for index in reversed(range(len(self.items))) if isinstance(self.items[index], Segment))
        for others, index in enumerate(segments):
            if isinstance(last := self.items[index], Segment) and not last.paths.keys().isdisjoint(robots):
                if others and not last.dwell:
                    self.items[index] = replace(last, dwell=1 / RATE)
                return

    def _add(self, paths: Mapping[str, Array], dwell: float = 0.0) -> None:
        if dwell or any(np.ptp(path, axis=0).max() > 1e-9 for path in paths.values()):
            loads = {robot: load_of(self.scene, robot) for robot in paths}
            self._pause_if_interrupted(paths)
            self.items.append(Segment(dict(paths), loads, self.index, dwell))
            for robot, path in paths.items():
                self.at[self.world.columns[robot]] = path[-1]
