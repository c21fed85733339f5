"""Robots from their files alone, and the oddities of such files."""

import argparse

import numpy as np
import pytest
import trimesh
import yaml
from PIL import Image
from scripted import table_scene, tabletop
from toy_arm import arm, box, hinged, joint, link, sliding, two_arms, written

from gnpp.base.errors import InputError
from gnpp.cli import robot as command
from gnpp.geometry.poses import placed
from gnpp.kinematics.arm import Arm
from gnpp.scene.editing import Scene, layout_from
from gnpp.scene.reading.document import entry_of
from gnpp.scene.reading.robots import read_robots
from gnpp.scene.reading.starts import world_of
from gnpp.scene.world import World

START = [0, 0.2, 1.4, 0, 1.5, 0]
STATED = {
    "start": START,
    "gripper": {"tool": "palm", "offset": [0, 0, 0.08], "fingers": ["a", "b"], "joint": "slide_a"},
}
ROBOTIQ = "package://airo_models/grippers/robotiq_2f_85/urdf/robotiq_2f_85.urdf"


def layout_with(urdf, **keys):
    return layout_from(Scene().add_robot("r", urdf=urdf, position=[0, 0, 0], **keys))


def robot_from(urdf, **keys):
    return layout_with(urdf, **keys).robots["r"]


def named(robot, name):
    return next(each for each in robot.links if each.name == name)


def pairs_by_name(world, first, second):
    one, other = (world.layout.robots[name].links for name in (first, second))
    return {(one[a].name, other[b].name) for a, b in world.pairs(first, second)[:, ::2]}


@pytest.mark.parametrize("hand", [{}, {"mimic": False}, {"stagger": 0.015}], ids=str)
def test_sliding_jaws_are_found(tmp_path, hand):
    robot = robot_from(written(tmp_path, arm(), sliding(**hand)))
    assert robot.joints == ("j1", "j2", "j3", "j4", "j5", "j6", "slide_a") and robot.opened == 0.04
    assert np.allclose(robot.links[-1].origin[:3, 2:], [[0, 0], [0, 0], [1, 0.08]])
    assert np.allclose(Arm(robot).jaw_axis, [0, 1, 0]) and Arm(robot).widest == pytest.approx(0.08)
    assert Arm(robot).tool_poses(robot.start)[2, 2] < -0.99


def test_a_concave_hinged_jaw_opens_as_its_mesh_does(tmp_path):
    file = written(tmp_path, arm(), hinged(tmp_path))
    robot = robot_from(file)
    assert [robot.links[finger].name for finger in robot.fingers] == ["a", "b"] and robot.opened < 0.4
    assert Arm(robot).width_at(0.0) == pytest.approx(0.032 - 0.002, abs=5e-4)
    assert Arm(robot_from(file, gripper={"jaws": "convex"})).width_at(0.0) < 0.024


def test_a_linkage_is_found_and_mounted():
    robot = robot_from("package://airo_models/arms/ur5e/ur5e.urdf", gripper={"urdf": ROBOTIQ})
    assert {robot.links[finger].name for finger in robot.fingers} == {"left_inner_finger_pad", "right_inner_finger_pad"}
    assert robot.opened == 0 and robot.links[named(robot, "gripper_base_link").parent].name == "tool0"


def test_an_arm_without_fingers_gets_a_cup_on_its_flange():
    layout = layout_with("kuka_iiwa/model.urdf")
    assert np.allclose(layout.robots["r"].links[-1].origin[:3, 3], [0, 0, 0.046], atol=0.001)
    assert not layout.robots["r"].fingers and "suction cup" in layout.notes[0]


def test_a_start_and_a_tool_infer_nothing(tmp_path):
    file = written(tmp_path, arm(), sliding())
    robot = robot_from(file, start=START, gripper={"tool": "palm"})
    assert not robot.fingers and np.allclose(robot.links[-1].origin, np.eye(4))
    assert robot_from(file, start=START).fingers and robot_from(file, gripper={"tool": "palm"}).fingers
    assert robot_from(file, gripper={"fingers": ["b", "a"]}).joints[-1] == "slide_a"
    assert not robot_from(file, gripper={"fingers": []}).fingers


def test_the_start_keeps_clear_of_bodies(tmp_path):
    entries = entry_of({"r": {"urdf": written(tmp_path, arm(), sliding()), "position": [0, 0, 0]}}).mapping()
    alone = read_robots(entries, tmp_path)["r"]
    crate = table_scene().move("a", Arm(alone).tool_poses(alone.start)[:3, 3]).edit("a", box=[0.2] * 3)
    bodies = layout_from(crate).bodies
    for robots, is_clear in (({"r": alone}, False), (read_robots(entries, tmp_path, bodies), True)):
        world = world_of(robots, bodies)
        scene = world.scene_graph()
        assert (scene.first_contact(world.start[None], scene.pairs_moved_by(["r"]), 0.005) is None) == is_clear


def test_two_hands_are_named_as_candidates(tmp_path):
    with pytest.raises(InputError, match="name one as the `tool`: l_palm, r_palm"):
        robot_from(two_arms(tmp_path))


def test_two_arms_share_one_body_and_a_still_torso(tmp_path):
    scene = Scene().add_robot("r", part_of="l")
    scene.add_robot("l", urdf=two_arms(tmp_path), position=[0, 0, 0], joints={"waist": 0.5}, gripper={"tool": "l_palm"})
    world = World(layout_from(scene))
    solids = [each.name for robot in world.layout.robots.values() for each in robot.links if each.pieces]
    assert len(solids) == len(set(solids)) == 18
    right = world.layout.robots["r"]
    assert right.joints[0] == "r_j1"
    assert np.allclose(world.arms["r"].sphere[0][:2], [0.35 * np.sin(0.5), -0.35 * np.cos(0.5)])
    pairs = pairs_by_name(world, "l", "r")
    assert {("l_palm", "r_palm"), ("torso", "r_upper")} <= pairs and ("torso", "r_hub") not in pairs
    with pytest.raises(InputError, match="whole machine"):
        layout_from(scene.edit("r", position=[0, 0, 0]))
    with pytest.raises(InputError, match="cannot have a `base`"):
        layout_from(scene.edit("r", position=None).edit("l", base={"box": [1, 1, 1], "x": [0, 1], "y": [0, 1]}))


def test_other_joints_lie_within_their_limits_or_where_they_are_set(tmp_path):
    mast = link("mast", box([0.02] * 3, (-0.3, 0, 0)))
    mast += joint("lift", "foot", "mast", (0, 0, 0), "prismatic", span=(0.2, 0.6))
    file = written(tmp_path, arm(), sliding(), mast)
    assert named(robot_from(file, **STATED), "mast").origin[2, 3] == 0.2
    assert named(robot_from(file, joints={"lift": 0.5}, **STATED), "mast").origin[2, 3] == 0.5
    assert "j4" not in robot_from(file, joints={"j4": 0}).joints
    for joints, words in (({"lift": 0}, "outside the limits"), ({"lifft": 0.3}, "'lift'"), ({"slide_b": 0}, "mimics")):
        with pytest.raises(InputError, match=words):
            robot_from(file, joints=joints)


def test_an_srdf_excuses_pairs(tmp_path):
    file, srdf = written(tmp_path, arm(), sliding()), tmp_path / "toy.srdf"
    srdf.write_text('<robot name="toy"><disable_collisions link1="palm" link2="foot" reason="Never"/></robot>')
    every, fewer = (pairs_by_name(World(layout_with(file, srdf=s, **STATED)), "r", "r") for s in (None, srdf))
    assert every - fewer == {("foot", "palm")}
    with pytest.raises(InputError, match="not an SRDF"):
        layout_with(file, srdf=file, **STATED)


def test_visual_shapes_stand_in_and_a_scene_that_they_would_spoil_still_loads(tmp_path):
    parts = [link("camera", box([0.03] * 3, (0.06, 0, 0)), tag="visual"), joint("c", "palm", "camera", (0, 0, 0))]
    parts += [link("tcp", box([0.01] * 3, (0, 0, 0)), tag="visual"), joint("t", "palm", "tcp", (0, 0, 0.08))]
    scene = table_scene(urdf=written(tmp_path, arm(), sliding(), *parts), **STATED)
    layout = layout_from(scene)
    robot = layout.robots["arm"]
    assert named(robot, "camera").pieces and not named(robot, "tcp").pieces and "camera" in layout.notes[0]
    index = robot.links.index(named(robot, "camera"))
    camera = placed(Arm(robot).tree.poses(robot.start)[index], np.array([[0.06, 0, 0]]))[0]
    world = World(tabletop(scene.add_fixed("lamp", box=[0.02] * 3, position=camera)).layout)
    assert index in world.pairs("arm", "table")[:, 0] and index not in world.pairs("arm", "lamp")[:, 0]


def test_capsules_markers_missing_visual_meshes_and_unknown_efforts(tmp_path):
    parts = [
        link("rod", '<geometry><capsule radius="0.02" length="0.1"/></geometry>'),
        link("mark", '<geometry><sphere radius="0"/></geometry>'),
        link("logo", '<geometry><mesh filename="gone.dae"/></geometry>', tag="visual"),
        *(joint(f"to_{name}", "foot", name, (-0.2, 0, 0.2)) for name in ("rod", "mark", "logo")),
    ]
    layout = layout_with(written(tmp_path, arm().replace('effort="60"', 'effort="-1"'), sliding(), *parts), **STATED)
    robot = layout.robots["r"]
    (rod,) = named(robot, "rod").pieces
    assert rod.radius == 0.02 and rod.vertices[:, 2].tolist() == [-0.05, 0.05]
    assert not named(robot, "mark").pieces and named(robot, "hub").effort == np.inf and "gone.dae" in layout.notes[0]


def test_up_turns_glb_meshes(tmp_path):
    trimesh.creation.box([0.1, 0.2, 0.3]).export(tmp_path / "case.glb")
    case = link("case", '<geometry><mesh filename="case.glb"/></geometry>') + joint("c", "foot", "case", (-1, 0, 0))
    file = written(tmp_path, arm(), sliding(), case)
    for up, size in ((None, [0.1, 0.2, 0.3]), ("y", [0.1, 0.3, 0.2])):
        assert np.allclose(np.ptp(named(robot_from(file, up=up, **STATED), "case").pieces[0].vertices, axis=0), size)


def test_locked_joints_and_a_buried_tool_point_are_named(tmp_path):
    text = arm().replace('"-3" upper="3"', '"0" upper="0"')
    layout = layout_with(written(tmp_path, text, sliding()), **STATED)
    assert not layout.robots["r"].flaws and "locks j1, j4, j6" in layout.notes[0]
    file = written(tmp_path, text.replace('"-2.4" upper="2.4"', '"0" upper="0"'), sliding())
    assert "locks j1, j2" in robot_from(file, **STATED | {"start": [0] * 6}).flaws[0]
    keys = {"start": [0] * 7, "gripper": {"tool": "lbr_iiwa_link_7"}}
    (flaw,) = robot_from("kuka_iiwa/model.urdf", **keys).flaws
    assert "46 mm deep in the link lbr_iiwa_link_7" in flaw and "`offset` such as [0.0, 0.0, 0.046]" in flaw
    keys["gripper"]["offset"] = [0, 0, 0.046]
    assert not robot_from("kuka_iiwa/model.urdf", **keys).flaws


def printed(capsys, *words):
    command.add_arguments(parser := argparse.ArgumentParser())
    assert command.run(parser.parse_args(list(map(str, words)))) == 0
    scene = Scene()
    for name, keys in yaml.safe_load(capsys.readouterr().out)["robots"].items():
        scene.add_robot(name, **keys)
    return layout_from(scene).robots


@pytest.mark.parametrize("hand", ["hinged", "mounted"])
def test_the_printed_block_means_what_was_inferred(tmp_path, capsys, hand):
    if hand == "hinged":
        file = written(tmp_path, arm(), hinged(tmp_path))
        inferred, stated = robot_from(file), printed(capsys, file)["arm"]
    else:
        inferred = robot_from("kuka_iiwa/model.urdf", gripper={"urdf": "pr2_gripper.urdf"})
        stated = printed(capsys, "kuka_iiwa/model.urdf", "--gripper", "pr2_gripper.urdf")["arm"]
    assert np.allclose(Arm(stated).tree.poses(stated.start), Arm(inferred).tree.poses(inferred.start), atol=1e-4)
    assert np.allclose(Arm(stated).jaw_table, Arm(inferred).jaw_table, atol=1e-4)


def test_the_command_finds_both_arms_and_draws_them(tmp_path, capsys):
    robots = printed(capsys, two_arms(tmp_path), "-o", tmp_path / "robot.png")
    assert [robot.part_of for robot in robots.values()] == [None, "arm_1"]
    assert len(Image.open(tmp_path / "robot.png").getcolors(2**24)) > 50
