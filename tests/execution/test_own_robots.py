"""From a bare URDF to a cube that is moved under physics."""

import numpy as np
import pytest
from scripted import table_scene, tabletop
from toy_arm import arm, box, hinged, joint, link, sliding, two_arms, written

import gnpp
from gnpp.base.bullet import private_client
from gnpp.execution.simulation.physics import Physics
from gnpp.geometry.poses import from_rows
from gnpp.kinematics.arm import Arm

AIRO = "package://airo_models/"
ARMS = {"ur3e": f"{AIRO}arms/ur3e/ur3e.urdf", "ur5e": f"{AIRO}arms/ur5e/ur5e.urdf", "iiwa": "kuka_iiwa/model.urdf"}
GRIPPERS = {
    "robotiq": f"{AIRO}grippers/robotiq_2f_85/urdf/robotiq_2f_85.urdf",
    "schunk": f"{AIRO}grippers/schunk_egk40_magneto/schunk_egk40_magneto.urdf",
    "pr2": "pr2_gripper.urdf",
}
ROBOTS = {
    "panda": {"urdf": "franka_panda/panda.urdf"},
    "xarm": {"urdf": "xarm/xarm6_with_gripper.urdf"},
    "xarm-cup": {"urdf": "xarm/xarm6_robot.urdf"},
    **{f"{a}-{g}": {"urdf": ARMS[a], "gripper": {"urdf": GRIPPERS[g]}} for a in ARMS for g in GRIPPERS},
}


def cube_scene(x=0.45, y=0.18, **robot):
    return table_scene(**robot).edit("a", box=[0.035] * 3).move("a", [x, -y, 0.0175]).edit("spot", center=[x, y])


def solved(scene, **parts):
    problem = tabletop(scene, **parts)
    solution = gnpp.solve(problem)
    assert solution.status == "solved", solution.explanation
    return problem, solution


def assert_arrives(problem, solution, within=0.01):
    outcome = gnpp.simulate(problem, solution)
    assert outcome.reached and not outcome.lapses, outcome
    assert np.linalg.norm(outcome.poses["a"][:3] - solution.objects["a"][-1, :3]) < within


@pytest.mark.parametrize("name", ROBOTS)
def test_every_arm_with_a_gripper_moves_a_cube(name):
    scene = cube_scene(*((0.3, 0.12) if "ur3e" in name else (0.5, 0.18)), **ROBOTS[name])
    # The jaws of pr2_gripper.urdf form a wedge, which holds a cube by two edges and lets it turn.
    assert_arrives(*solved(scene), within=0.03 if "pr2" in name else 0.01)


@pytest.mark.parametrize("hand", ["hinged", "sliding"])
def test_jaws_hold_whichever_finger_is_listed_first(tmp_path, hand):
    file = written(tmp_path, arm(), hinged(tmp_path) if hand == "hinged" else sliding(mimic=False, stagger=0.015))
    joint_name = "hinge" if hand == "hinged" else "slide_a"
    for fingers in ("ab", "ba"):
        assert_arrives(*solved(cube_scene(urdf=file, gripper={"fingers": list(fingers), "joint": joint_name})))


def test_a_can_does_not_slip_between_the_studs_of_wide_pads():
    scene = cube_scene(**ROBOTS["xarm"]).edit("a", box=None, cylinder={"radius": 0.02, "length": 0.06})
    assert_arrives(*solved(scene.move("a", [0.45, -0.18, 0.03])))


def test_the_arms_of_one_machine_hand_over(tmp_path):
    scene = cube_scene(urdf=two_arms(tmp_path), gripper={"tool": "r_palm"}).add_robot("other", part_of="arm")
    scene.edit("a", box=[0.16, 0.035, 0.035]).move("a", [0.3, -0.75, 0.0175])
    problem, solution = solved(scene.edit("spot", center=[0.3, 0.75], size=[0.22, 0.22]), robots="arm other")
    assert any("hand" in step.action for step in solution.plan), solution.plan
    assert_arrives(problem, solution)


def test_a_robot_with_more_links_than_pybullet_takes_and_a_capsule(tmp_path):
    skin = [link(f"cell{n}", box([0.004] * 3, (0, 0, 0))) for n in range(140)]
    skin += [joint(f"to{n}", f"cell{n - 1}" if n else "upper", f"cell{n}", (0, 0, 0.002)) for n in range(140)]
    rod = link("rod", '<origin rpy="0 1.5708 0"/><geometry><capsule radius="0.02" length="0.2"/></geometry>')
    file = written(tmp_path, arm(), sliding(), *skin, rod, joint("to_rod", "foot", "rod", (-0.4, 0, 0.3)))
    problem, solution = solved(cube_scene(urdf=file))
    assert_arrives(problem, solution)
    robot = problem.layout.robots["arm"]
    with private_client() as bullet:
        motors = Physics(bullet, problem.layout).motors["arm"]
        position, turn = bullet.getLinkState(motors.body, motors.numbers[robot.tool], computeForwardKinematics=True)[
            4:6
        ]
        assert np.allclose(from_rows(np.array([*position, *turn])), Arm(robot).tool_poses(robot.start), atol=1e-5)
        (hit,) = bullet.rayTest([-1, 0, 0.3], [-0.3, 0, 0.3])
        assert hit[3][0] == pytest.approx(-0.52, abs=0.002)
