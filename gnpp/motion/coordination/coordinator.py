"""Moves the robots one at a time, and an idle one only when it is in the way."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.run import Run
from gnpp.keyframes.keyframe import Keyframe
from gnpp.logic.facts import Atom, spell
from gnpp.motion.coordination.postures import nearest_turn, refuges
from gnpp.motion.options import Options
from gnpp.motion.paths.approach import LENGTH
from gnpp.motion.paths.constraints import carried_stacks
from gnpp.motion.paths.optimiser import PathProblem
from gnpp.motion.paths.space import ConfigurationSpace
from gnpp.motion.paths.transit import transit
from gnpp.motion.segments import Event, NoPath, Segment, load_of
from gnpp.motion.spline import curve, parameters
from gnpp.motion.timing.profile import timed, timed_line
from gnpp.scene.world import Placement, World

_BERTH = 0.06
"""How far an arm that makes way stays from the one that it makes way for, if it can."""
_REFUGES_TRIED = 3


class Coordinator:
    """The world as planning has left it, and the `items` that lead there.

    A retreat from a contact is put off, so that it can run into the robot's next path without a stop. Until then `at`
    has the robot at the retreat's end; another robot that comes near makes it happen at once.
    """

    def __init__(
        self, world: World, keyframes: Sequence[Keyframe], options: Options, rng: np.random.Generator, run: Run
    ) -> None:
        self.world, self.keyframes, self.options, self.rng, self.run = world, keyframes, options, rng, run
        self._sources = [carried_stacks, *options.constraints]
        self.items: list[Segment | Event] = []
        self.at = world.start.copy()
        self.index = 0
        """The keyframe that the robots are heading for."""
        self._retreats: dict[str, Array] = {}
        self.scene_graph = world.scene_graph()
        self.enter(keyframes[0].relations, keyframes[0].placements)

    def enter(self, relations: frozenset[Atom], placements: dict[str, Placement]) -> None:
        """Give bodies their new parents, exactly where they are now."""
        self.relations = relations
        self.driving = {relation[1] for relation in relations if relation[0] == "drive"}
        self._spaces: dict[str, ConfigurationSpace] = {}
        if placements:
            poses, frame, exact = self.scene_graph.tree.poses(self.at), self.scene_graph.frame, {}
            for body, (parent, _) in placements.items():
                pose = poses[frame[body]]
                exact[body] = Placement(parent, pose if parent is None else np.linalg.solve(poses[frame[parent]], pose))
            self.scene_graph = self.world.scene_graph(self.scene_graph.placements | exact)

    def position(self, robot: str) -> Array:
        return self.at[self.world.columns[robot]].copy()

    def space(self, robot: str) -> ConfigurationSpace:
        if robot not in self._spaces:
            constraints = [
                one for source in self._sources for one in source(self.relations, self.scene_graph, robot, self.at)
            ]
            self._spaces[robot] = ConfigurationSpace(self.scene_graph, robot, self.at, self.driving, constraints)
        return self._spaces[robot].among(self.at)

    def own_space(self, robot: str, pinned: Collection[str] = ()) -> ConfigurationSpace:
        """The robot's space if all others made way, but for those that are `pinned`."""
        space = self.space(robot)
        return space.subset(~space.against(self.world.arms.keys() - set(pinned)))

    def retreat(self, robot: str, waypoints: Array) -> None:
        if len(waypoints) > 1:
            self._hurry_retreats(robot, waypoints)
            self._retreats[robot] = waypoints
            self.at[self.world.columns[robot]] = waypoints[-1]

    def finish_retreats(self, robots: Collection[str]) -> None:
        for robot in [robot for robot in self._retreats if robot in robots]:
            self._add(self._timed({robot: self._retreats.pop(robot)}))

    def move(self, paths: Mapping[str, Array]) -> None:
        """Follow waypoints that are known to be clear, in step. They include any retreat that was put off."""
        for robot in paths:
            self._retreats.pop(robot, None)
        for robot, waypoints in paths.items():
            self._hurry_retreats(robot, waypoints)
        self._add(self._timed(paths))

    def work_jaws(self, robot: str, value: float) -> None:
        here, layout = self.position(robot), self.world.layout
        limits = layout.robots[robot].speed[-1], layout.robots[robot].acceleration[-1]
        values = timed_line(here[-1], value, *(limit * layout.speed_scale for limit in limits))
        samples = np.tile(here, (len(values), 1))
        samples[:, -1] = values
        self._add({robot: samples})

    def wait(self, robot: str, samples: int) -> None:
        self._add({robot: np.tile(self.position(robot), (samples + 1, 1))})

    def go(self, robot: str, tail: Array, pinned: Collection[str] = ()) -> None:
        """Find and follow a path that ends with the waypoints `tail`. Robots that are `pinned` will not make way."""
        self.make_way(robot, tail, pinned)
        waypoints = self._path(self.space(robot), tail)
        if waypoints is None and len((own := self.own_space(robot, pinned)).pairs) < len(self.space(robot).pairs):
            waypoints = self._path(own, tail)
            if waypoints is not None:
                self.make_way(robot, curve(waypoints, parameters(waypoints, own.metric, 0.015)), pinned)
        if waypoints is None:
            raise self.failure(robot, self._obstacle(self.own_space(robot, pinned), tail))
        self.move({robot: waypoints})

    def make_way(self, robot: str, configurations: Array, pinned: Collection[str] = ()) -> None:
        """Move aside each idle robot that is within the clearance of `robot` in any of these configurations."""
        for other in self.world.arms:
            if other != robot and other not in pinned:
                space = self.space(robot)
                space = space.subset(space.against([other]))
                if space.first_contact(configurations, 0.9 * space.wanted):
                    self._step_aside(other, robot, configurations)

    def failure(self, robot: str, cause: str, *others: str) -> NoPath:
        index = min(self.index, len(self.keyframes) - 1)
        aim = "its final position" if self.index > index else spell(self.keyframes[index].action)
        return NoPath(index, (robot, *others), f"no path was found for {robot} to {aim}{cause and ': '}{cause}")

    def _path(self, space: ConfigurationSpace, tail: Array) -> Array | None:
        head = self._retreats.get(space.name, self.position(space.name)[None])
        return transit(space, head, tail, self.rng, self.run, self.options.effort)

    def _obstacle(self, space: ConfigurationSpace, tail: Array) -> str:
        direct = PathProblem(space, self.position(space.name)[None], tail[:1]).direct()
        gaps = space.gaps(curve(direct, parameters(direct, space.metric, 0.05)), space.clearance).min(0)
        if gaps.min(initial=1) >= space.clearance:
            return ""
        return f"{space.things(int(gaps.argmin()))[1]} is in the way"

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
            mine, theirs = ([name, *load_of(self.scene_graph, name)] for name in (robot, other))
            pairs = self.scene_graph.pairs(itertools.product(mine, theirs))
            space.at[self.world.columns[other]] = self._retreats[other][0]
            points = curve(waypoints, parameters(waypoints, space.metric, 0.05))
            if self.scene_graph.first_contact(space.embed(points), pairs, LENGTH + _BERTH):
                self.finish_retreats([other])

    def _timed(self, paths: Mapping[str, Array]) -> dict[str, Array]:
        layout, tool_speed = self.world.layout, self.options.tool_speed
        columns = list(paths.values())
        speed = [layout.robots[name].speed * layout.speed_scale for name in paths]
        acceleration = [layout.robots[name].acceleration * layout.speed_scale for name in paths]
        if tool_speed is not None:  # A tool point's coordinates are timed like three more joints.
            columns += [self.world.arms[name].tool_poses(path)[:, :3, 3] for name, path in paths.items()]
            speed.append(np.tile(tool_speed, len(paths)))
            acceleration.append(np.full(3 * len(paths), np.inf))
        samples = timed(np.hstack(columns), np.concatenate(speed), np.concatenate(acceleration))
        return dict(zip(paths, np.hsplit(samples, np.cumsum([column.shape[1] for column in columns]))))

    def _add(self, samples: dict[str, Array]) -> None:
        segment = Segment(samples, {robot: load_of(self.scene_graph, robot) for robot in samples}, self.index)
        if segment.duration:
            self.items.append(segment)
            for robot, rows in samples.items():
                self.at[self.world.columns[robot]] = rows[-1]
