"""Keyframes written out by hand, so that paths can be tested without an engine."""

from pathlib import Path

import numpy as np
import yaml
from scripted import folder_of

from gnpp.checking.loading import load
from gnpp.geometry.poses import inverse, pose_at
from gnpp.keyframes.keyframe import Keyframe
from gnpp.scene.world import Placement, World

DOMAINS = Path(__file__).parent.parent / "domains"
DOWN = pose_at(rpy=(np.pi, 0, 0))


def bundled(name, domain="tabletop"):
    return load(DOMAINS / f"{domain}.pddl", folder_of(name) / "problem.pddl", folder_of(name) / "scene.yaml")


def altered(folder, name, change, domain="tabletop", goal=None):
    """A bundled problem whose scene `change` has edited in place, with another goal if one is given."""
    scene = yaml.safe_load((folder_of(name) / "scene.yaml").read_text())
    change(scene)
    (folder / "scene.yaml").write_text(yaml.safe_dump(scene, sort_keys=False))
    text = (folder_of(name) / "problem.pddl").read_text()
    if goal:
        text = f"{text[: text.index('(:goal')]}(:goal {goal}))"
    return load(DOMAINS / f"{domain}.pddl", text, folder / "scene.yaml")


class Script:
    """Each method adds one action. A grip is the tool's pose in the body's frame."""

    def __init__(self, problem):
        self.problem, self.world, self.rng = problem, World.of(problem.layout), np.random.default_rng(0)
        self.poses = {name: body.pose for name, body in problem.layout.bodies.items()}
        self.bases = {name: robot.start[:3] for name, robot in problem.layout.robots.items() if robot.mobile}
        self.grips, self.actions = {}, []
        mode = problem.bindings.mode(problem.pddl.init)
        resting = {b: problem.layout.body_of(hold.parent) for b, hold in mode.holds.items() if hold.relation.by_gravity}
        self.keyframes = [Keyframe((), mode, {b: self._on(b, s) for b, s in resting.items()}, {}, self.bases)]

    def take(self, action, grip=DOWN):
        _, robot, body, *_ = action.split()
        self.grips[robot] = grip
        return self._add(action, {body: Placement(robot, inverse(grip))}, {robot: body})

    def put(self, action, position=None, yaw=0.0):
        """Without a position, squarely onto the body below."""
        _, robot, body, support = action.split()
        self.poses[body] = pose_at(position, (0, 0, yaw)) if position else self.poses[support] @ pose_at((0, 0, 0.05))
        return self._add(action, {body: self._on(body, self.problem.layout.body_of(support))}, {robot: body})

    def hand_over(self, action, pose, grip):
        _, giver, taker, body = action.split()
        self.poses[body], self.grips[taker] = pose, grip
        return self._add(action, {body: Placement(taker, inverse(grip))}, {giver: body, taker: body})

    def other(self, action, **bases):
        self.bases = self.bases | {name: np.array(base, float) for name, base in bases.items()}
        return self._add(action, {}, {})

    def _on(self, body, support):
        return Placement(support, inverse(self.poses[support]) @ self.poses[body])

    def _add(self, action, placements, holds):
        self.actions.append(tuple(action.split()))
        state = self.problem.pddl.replay(self.actions, to_goal=False).states[-1]
        mode = self.problem.bindings.mode(state)
        configurations = {robot: self._reach(robot, body) for robot, body in holds.items()}
        driving = mode.driving & self.keyframes[-1].mode.driving
        bases = {name: base for name, base in self.bases.items() if name not in driving}
        self.keyframes.append(Keyframe(self.actions[-1], mode, placements, configurations, bases))
        return self

    def _reach(self, robot, body):
        arm, grip = self.world.arms[robot], self.grips[robot]
        target = (self.poses[body] @ grip)[None]
        base = self.bases[robot][None] if robot in self.bases else None
        found, errors = arm.reach(target, arm.facing_seeds(target, self.rng, base, 20))
        assert errors[0] < 1e-4, f"{robot} cannot reach {body}"
        if arm.robot.fingers:
            found[0, -1] = arm.jaws_at(
                np.abs(grip[:3, :3] @ arm.jaw_axis) @ self.problem.layout.bodies[body].shape.size
            )
        return found[0]


def single(problem=None, spot=(0.45, 0.3, 0.025)):
    return Script(problem or bundled("single")).take("pick arm a table").put("place arm a spot", spot)


def wall():
    return single(bundled("wall"), (0.55, 0.22, 0.025))


def pairs():
    script = Script(bundled("pairs_8"))
    for robot, top, below in [("left", 2, 1), ("left", 6, 5), ("right", 4, 3), ("right", 8, 7)]:
        script.take(f"pick {robot} b{top} table").put(f"stack {robot} b{top} b{below}")
    return script


def handover():
    script = Script(bundled("peer_handover"))
    script.take("pick left a table", pose_at((-0.012, 0, 0.012), (0, 0.75 * np.pi, 0)))
    grip = pose_at((0.012, 0, 0.012), (0, -0.75 * np.pi, 0)) @ pose_at(rpy=(0, 0, np.pi))
    script.hand_over("handover left right a", pose_at((0, 0, 0.3)), grip)
    return script.put("place right a spot", (0.6, 0.5, 0.025))
