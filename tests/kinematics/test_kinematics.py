"""Poses against PyBullet, inverse kinematics, and the bound on an arm's reach."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scripted import UR5E, folder_of, table_scene
from stretching import outstretched

from gnpp.base.bullet import private_client, silenced
from gnpp.geometry.poses import difference, from_rows, pose_at, to_rows
from gnpp.kinematics.arm import REACHED, Arm
from gnpp.kinematics.tree import FREE, Tree
from gnpp.scene.editing import layout_from
from gnpp.scene.reading.scene_file import read_layout

BUNDLED = {"panda": ("lab_1", "right"), "xarm": ("xarm", "arm"), "kuka": ("kuka", "arm"), "rover": ("field_1", "rover")}


def named_arm(name):
    if name == "ur5e":
        return Arm(layout_from(table_scene(**UR5E)).robots["arm"])
    scene, robot = BUNDLED[name]
    return Arm(read_layout(folder_of(scene) / "scene.yaml").robots[robot])


def random_arm(folder, seed):
    """A chain with skew axes and joints of every kind, on a tilted mount."""
    rng = np.random.default_rng(seed)
    kinds = rng.permutation(["revolute"] * 4 + ["continuous", "fixed", "prismatic" if seed % 2 else "revolute"])

    def words(numbers):
        return " ".join(map(str, numbers))

    ball = '<collision><geometry><sphere radius="0.01"/></geometry></collision>'
    parts = [f'<link name="l{index}">{ball}</link>' for index in range(len(kinds) + 1)]
    for index, kind in enumerate(kinds):
        position, rpy, axis = rng.uniform(-1, 1, (3, 3))
        low, high = (-0.1, 0.3) if kind == "prismatic" else (-3, 3)
        parts.append(
            f"""<joint name="j{index}" type="{kind}"><parent link="l{index}"/><child link="l{index + 1}"/>
            <origin xyz="{words(0.2 * position)}" rpy="{words(3 * rpy)}"/>
            <axis xyz="{words(axis / np.linalg.norm(axis))}"/>
            <limit lower="{low}" upper="{high}" velocity="1" effort="1"/></joint>"""
        )
    (folder / "chain.urdf").write_text(f'<robot name="chain">{"".join(parts)}</robot>')
    gripper = {"tool": f"l{len(kinds)}", "offset": [0.01, 0, 0.05]}
    scene = table_scene(urdf=str(folder / "chain.urdf"), start=[0] * 6, gripper=gripper)
    return Arm(layout_from(scene.move("arm", rng.normal(size=3), rng.normal(size=3))).robots["arm"])


@pytest.fixture(params=[*BUNDLED, "ur5e", 0, 1, 2, 3])
def arm(request, tmp_path):
    return named_arm(request.param) if isinstance(request.param, str) else random_arm(tmp_path, request.param)


def configurations(arm, count, parked=False):
    robot = arm.robot
    drawn = np.random.default_rng(0).uniform(*np.clip([robot.lower, robot.upper], -7, 7), (count, len(robot.joints)))
    if parked:
        drawn[:, : robot.arm.start] = robot.start[: robot.arm.start]
    return drawn


def test_links_are_where_pybullet_puts_them(arm):
    robot, index_of = arm.robot, {link.name: index for index, link in enumerate(arm.robot.links)}
    with private_client() as bullet:
        with silenced():
            body = bullet.loadURDF(str(robot.urdf), useFixedBase=True)
        joints = [bullet.getJointInfo(body, index) for index in range(bullet.getNumJoints(body))]
        links = [index_of[joint[12].decode()] for joint in joints]
        for configuration in configurations(arm, 10):
            values = dict(zip(robot.joints, configuration))
            for joint, link in zip(joints, links):
                if robot.links[link].driver >= 0:  # Of these robots' mimic joints, all copy the gripper's.
                    bullet.resetJointState(body, joint[0], values.get(joint[1].decode(), configuration[-1]))
            states = [bullet.getLinkState(body, joint[0], computeForwardKinematics=True) for joint in joints]
            mount = robot.mount
            if robot.mobile:
                mount = pose_at((*configuration[:2], mount[2, 3]), (0, 0, configuration[2]))
            expected = mount @ from_rows(np.array([(*state[4], *state[5]) for state in states]))
            np.testing.assert_allclose(arm.tree.poses(configuration)[links], expected, atol=2e-6)


def test_the_shortcuts_to_one_pose_agree_with_the_whole_tree(arm):
    drawn = configurations(arm, 6).reshape(2, 3, -1)
    poses = arm.tree.poses(drawn)
    np.testing.assert_allclose(arm.tool_poses(drawn), poses[:, :, arm.robot.tool], atol=1e-12)
    for node in range(len(arm.robot.links)):
        np.testing.assert_allclose(arm.tree.pose(drawn, node), poses[:, :, node], atol=1e-12)


def test_a_free_node_takes_a_quaternion_of_any_length():
    x, origin = np.random.default_rng(0).normal(size=14), pose_at((1, 2, 3), (0.3, 0.2, 0.1))
    geometry = np.pad([origin[:3].ravel(), np.eye(4)[:3].ravel()], ((0, 0), (0, 5)))
    first, second = (np.eye(4) for _ in range(2))
    for pose, row in ((first, x[7:]), (second, x[:7])):
        pose[:3, 3], pose[:3, :3] = row[:3], Rotation.from_quat(row[3:]).as_matrix()
    poses = Tree(np.array([[-1, FREE, 7], [0, FREE, 0]]), geometry).poses(x)
    np.testing.assert_allclose(poses, [origin @ first, origin @ first @ second], atol=1e-12)
    np.testing.assert_allclose(from_rows(to_rows(poses)), poses, atol=1e-12)


@pytest.mark.parametrize("name", [*BUNDLED, "ur5e"])
def test_inverse_kinematics_reaches_what_is_reachable_and_says_when_it_has(name):
    arm = named_arm(name)
    targets = arm.tool_poses(configurations(arm, 100, parked=True))
    found, errors = arm.reach(targets, arm.facing_seeds(targets, np.random.default_rng(0), tries=30))
    distance, angle = difference(arm.tool_poses(found), targets)
    np.testing.assert_allclose(errors, np.hypot(distance, angle / 3), atol=1e-6)
    assert (errors < REACHED).mean() >= 0.9
    assert (found >= arm.robot.lower).all() and (found <= arm.robot.upper).all()


def test_a_base_moves_only_if_it_may_drive():
    arm = named_arm("rover")
    start = arm.robot.start[None]
    target = pose_at((2, -1, 0)) @ arm.tool_poses(start)
    parked, missed = arm.reach(target, start)
    assert missed[0] > 0.5 and parked[0, :3].tolist() == start[0, :3].tolist()
    assert arm.reach(target, start, drive=True)[1][0] < REACHED


def test_the_tool_never_leaves_its_sphere(arm):
    centre, radius = arm.sphere
    farthest = np.linalg.norm(arm.tool_poses(outstretched(arm, 20))[:, :3, 3] - centre, axis=1).max()
    assert 0.6 * radius < farthest <= radius + 1e-9


@pytest.mark.parametrize("name", [*BUNDLED, "ur5e"])
def test_the_sphere_of_a_real_arm_is_tight(name):
    arm = named_arm(name)
    centre, radius = arm.sphere
    assert np.linalg.norm(arm.tool_poses(outstretched(arm, 20))[:, :3, 3] - centre, axis=1).max() > radius - 0.05


@pytest.mark.parametrize(("name", "stroke"), [("panda", 0.08), ("ur5e", 0.085), ("kuka", 0)])
def test_jaws_open_by_their_stroke(name, stroke):
    assert named_arm(name).widest == pytest.approx(stroke, abs=0.004)
