"""Small problems, and solutions for them that are written step by step, with no planner."""

import numpy as np
import trimesh

from gnpp.base.bundled import bundled
from gnpp.base.files import shipped
from gnpp.base.solution import JointPath, Solution, Step
from gnpp.checking.loading import load
from gnpp.geometry.poses import inverse, pose_at, to_rows
from gnpp.scene.editing import Scene
from gnpp.scene.world import World

DOMAINS = shipped("domains")
TABLETOP = DOMAINS / "tabletop.pddl"
CUBE = [0.05, 0.05, 0.05]
UR5E = {
    "urdf": "package://airo_models/arms/ur5e/ur5e.urdf",
    "start": [0, -1.9, 1.6, -1.27, -1.57, 0],
    "gripper": {
        "urdf": "package://airo_models/grippers/robotiq_2f_85/urdf/robotiq_2f_85.urdf",
        "mount": "tool0",
        "tool": "tool0",
        "offset": [0, 0, 0.145],
        "fingers": ["left_inner_finger_pad", "right_inner_finger_pad"],
        "joint": "finger_joint",
        "open": 0,
    },
}


def folder_of(name):
    return bundled(name).files[2].parent


def table_scene(**robot):
    """One arm, a table with a spot, and the cube `a`."""
    return (
        Scene()
        .add_robot("arm", position=[0, 0, 0], **(robot or {"model": "panda"}))
        .add_fixed("table", box=[2, 2, 0.1], position=[0, 0, -0.05])
        .add_movable("a", box=CUBE, position=[0.5, -0.2, 0.025])
        .add_region("spot", body="table", size=[0.12, 0.12], center=[0.5, 0.2])
        .bind("(holding ?r ?b)", "(grasp ?r ?b)")
        .bind("(on ?b ?s)", "(rest ?b ?s)")
    )


def task(init="(on a table)", goal="(on a spot)", blocks="a", robots="arm", surfaces="table spot"):
    free = " ".join(f"(free {robot})" for robot in robots.split() if f"(holding {robot}" not in init)
    clear = " ".join(f"(clear {block})" for block in blocks.split() if f" {block})" not in init)
    return f"""(define (problem test) (:domain tabletop)
      (:objects {robots} - robot {blocks} - block {surfaces} - surface)
      (:init {free} {clear}
             {init})
      (:goal (and {goal})))"""


def tabletop(scene, **parts):
    return load(TABLETOP, task(**parts), scene)


def vessel(path, radius, height, wall, sides, handle=False):
    """Write the mesh of a cup, or with four sides of a bin, that stands on its origin."""
    outline = [[0, 0], [radius, 0], [radius, height], [radius - wall, height], [radius - wall, wall], [0, wall]]
    mesh = trimesh.creation.revolve(outline, sections=sides).apply_transform(pose_at(rpy=[0, 0, np.pi / sides]))
    if handle:
        mesh += trimesh.creation.box([0.02, 0.008, height / 2], pose_at([radius + 0.008, 0, height / 2]))
    mesh.export(path)
    return path


def down(x, y, z, yaw=0.0):
    return pose_at([x, y, z], [np.pi, 0, yaw])


class Script:
    """Moves one robot at a time at 50 Hz. It is told who carries what, and tests nothing."""

    def __init__(self, problem):
        self.world = World.of(problem.layout)
        self.joints = {name: [robot.start] for name, robot in problem.layout.robots.items()}
        self.poses = {name: [problem.layout.bodies[name].pose] for name in problem.layout.movable}
        self.grips, self.plan, self.count = {}, [], 1

    def tool(self, robot):
        return self.world.arms[robot].tool_poses(self.joints[robot][-1])

    def go(self, robot, goal):
        start, speed = self.joints[robot][-1], np.minimum(self.world.layout.robots[robot].speed, 2) / 2
        for joints in np.linspace(start, goal, 2 + int((np.abs(goal - start) / speed).max() * 50))[1:]:
            for name, rows in self.joints.items():
                rows.append(joints if name == robot else rows[-1])
            for name, rows in self.poses.items():
                holder, grip = self.grips.get(name, (None, None))
                rows.append(self.tool(holder) @ grip if holder else rows[-1])
            self.count += 1
        return self

    def reach(self, robot, *targets):
        for target in targets:
            found, error = self.world.arms[robot].reach(target[None], self.joints[robot][-1][None], iterations=300)
            assert error[0] < 1e-4
            self.go(robot, found[0])
        return self

    def jaws(self, robot, width):
        arm = self.world.arms[robot]
        return self.go(robot, np.append(self.joints[robot][-1][:-1], arm.jaws_at(width))) if arm.robot.fingers else self

    def hold(self, **holders):
        for name, holder in holders.items():
            self.grips[name] = holder, holder and inverse(self.tool(holder)) @ self.poses[name][-1]
        return self

    def act(self, action, **holders):
        self.plan.append(Step(action, self.count - 1))
        return self.hold(**holders)

    def carry(self, source, goal, width=0.05, last="(place arm a spot)", first="(pick arm a table)", lift=0.15):
        """From one pose of the tool to another, by way of the air above them."""
        above = [pose_at([0, 0, height]) for height in np.linspace(lift, 0, 4)]
        self.reach("arm", *(shift @ source for shift in above)).jaws("arm", width)
        self.act(first, **{first.split()[2]: "arm"})
        self.reach("arm", *(shift @ source for shift in above[::-1]), *(shift @ goal for shift in above))
        return self.act(last, **{first.split()[2]: None}).jaws("arm", width + 0.02)

    def solution(self):
        robots = self.world.layout.robots
        paths = {name: JointPath(robots[name].joints, np.array(rows)) for name, rows in self.joints.items()}
        objects = {name: to_rows(np.array(rows)) for name, rows in self.poses.items()}
        return Solution("solved", "script", tuple(self.plan), np.arange(self.count) / 50, paths, objects)
