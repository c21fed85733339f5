"""Grasps from the surface, given grasps, and jaws that are not symmetric."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scripted import table_scene, tabletop, vessel

import gnpp
from gnpp.geometry.poses import difference, inverse, pose_at
from gnpp.geometry.shapes import CORNER_SIGNS, Convex, Shape
from gnpp.relations.grasps import grasps_of, is_free, sampled
from gnpp.relations.grasps.exact import grasp_limits
from gnpp.relations.limits import first_breach
from gnpp.scene.layout import BodyJoint
from gnpp.scene.world import World

FROM_ABOVE = [np.pi, 0, 0]


def arm_and_body(scene):
    layout = tabletop(scene).layout
    return World.of(layout).arms["arm"], layout.bodies["a"]


def breach(arm, body, tool, shut):
    joints = np.append(arm.robot.start[:-1], shut) if arm.robot.fingers else arm.robot.start
    return first_breach(grasp_limits(arm, joints[None], body, inverse(tool)))


def moved(scene, engine="gnpp"):
    problem = tabletop(scene.edit("spot", size=[0.35, 0.35]))
    solution = gnpp.solve(problem, engine, seed=1)
    assert gnpp.check(problem, solution), solution.explanation
    assert gnpp.simulate(problem, solution).reached
    return solution


def lying(mesh, **robot):
    return table_scene(**robot).edit("a", box=None, mesh=mesh, mass=0.2).move("a", [0.5, -0.2, 0])


def ell(folder):
    """Too wide for the jaws along both sides of its bounding box."""
    bars = [([0.16, 0.03, 0.03], (0, 0, 0.015)), ([0.03, 0.1, 0.03], (0.065, 0.06, 0.015))]
    trimesh.util.concatenate([trimesh.creation.box(s, pose_at(at)) for s, at in bars]).export(folder / "ell.obj")
    return folder / "ell.obj"


def five_axis(folder, jaw):
    """An arm whose gripper has one fixed finger, and one on a `jaw` joint. A cup if there is none."""

    def link(name, size, z, y=0.0):
        solid = f'<origin xyz="0 {y} {z}"/><geometry><box size="{size}"/></geometry>'
        mass = '<mass value="0.1"/><inertia ixx="1e-4" iyy="1e-4" izz="1e-4" ixy="0" ixz="0" iyz="0"/>'
        return f'<link name="{name}"><inertial>{mass}</inertial><collision>{solid}</collision></link>'

    def joint(parent, child, xyz, axis, kind="revolute", lower=-2.8, upper=2.8, effort=60):
        ends = f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{xyz}"/><axis xyz="{axis}"/>'
        limit = f'<limit lower="{lower}" upper="{upper}" effort="{effort}" velocity="2"/>'
        return f'<joint name="to_{child}" type="{kind}">{ends}{limit}</joint>'

    text, parent, length = link("foot", "0.1 0.1 0.05", 0.025), "foot", 0.05
    for name, axis, own in zip("bcde", ["0 0 1", *["0 1 0"] * 3], [0.1, 0.4, 0.35, 0.06]):
        text += link(name, f"0.03 0.03 {own - 0.04}", own / 2) + joint(parent, name, f"0 0 {length}", axis)
        parent, length = name, own
    text += link("palm", "0.03 0.06 0.02", 0.01) + joint("e", "palm", "0 0 0.06", "0 0 1")
    gripper = {"tool": "palm", "offset": [0, 0, 0.02]}
    if jaw:
        text += link("thumb", "0.02 0.008 0.08", 0.04, -0.004) + joint("palm", "thumb", "0 0 0.02", "0 0 1", "fixed")
        text += link("jaw", "0.02 0.008 0.08", 0.04, 0.004)
        sliding = ("0 0 0.02", "0 1 0", jaw, 0, 0.06, 30)
        text += joint(
            "palm", "jaw", *(sliding if jaw == "prismatic" else ("0 0.025 0.02", "-1 0 0", jaw, -0.3, 0.6, 2))
        )
        gripper |= {"offset": [0, -0.002, 0.09], "fingers": ["jaw", "thumb"], "joint": "to_jaw"}
    (folder / "arm.urdf").write_text(f'<robot name="five">{text}</robot>')
    return {"urdf": folder / "arm.urdf", "start": [0, 0.2, 1.5, 1.4, 0], "gripper": gripper}


@pytest.mark.parametrize("cup", [False, True], ids=["jaws", "cup"])
@pytest.mark.parametrize("shape", ["mug", "ell", "cylinder", "sphere"])
def test_every_listed_grasp_passes_the_check(tmp_path, shape, cup):
    robot = five_axis(tmp_path, None) if cup else {}
    if shape in ("mug", "ell"):
        mug = vessel(tmp_path / "mug.obj", 0.05, 0.08, 0.004, 12, handle=True)
        scene = lying(mug if shape == "mug" else ell(tmp_path), **robot)
    else:
        sizes = {"radius": 0.025} | ({"length": 0.05} if shape == "cylinder" else {})
        scene = table_scene(**robot).edit("a", box=None, **{shape: sizes})
    arm, body = arm_and_body(scene)
    grasps = grasps_of(arm, body)
    assert len(grasps) > 20 and any(grasp.approach[2] < -0.99 for grasp in grasps)
    assert [breach(arm, body, grasp.tool, grasp.shut) for grasp in grasps] == [None] * len(grasps)


@pytest.mark.parametrize("engine", ["gnpp", "mr-gtamp", "differentiable"])
def test_an_ell_is_moved(tmp_path, engine):
    moved(lying(ell(tmp_path)), engine)


def test_a_pot_that_is_wider_than_the_jaws_is_taken_by_its_rim(tmp_path):
    solution = moved(lying(vessel(tmp_path / "pot.obj", 0.06, 0.06, 0.004, 12)))
    assert solution.robots["arm"].positions[solution.plan[0].sample, -1] < 0.005


@pytest.mark.parametrize("engine", ["gnpp", "mr-gtamp", "milp"])
def test_a_thin_plate_is_taken_off_the_table(engine):
    moved(table_scene().edit("a", box=[0.05, 0.05, 0.01]).move("a", [0.5, -0.2, 0.005]), engine)


def test_the_best_grasp_of_a_hammer_is_near_its_head(tmp_path):
    shaft, head = (
        trimesh.creation.box([0.3, 0.02, 0.02]),
        trimesh.creation.box([0.04, 0.16, 0.02], pose_at((0.17, 0, 0))),
    )
    (shaft + head).apply_translation([0, 0, 0.01]).export(tmp_path / "hammer.obj")
    arm, body = arm_and_body(lying(tmp_path / "hammer.obj"))
    assert body.shape.centroid[0] > 0.05
    assert abs(grasps_of(arm, body)[0].tool[0, 3] - body.shape.centroid[0]) < 0.01


def test_a_door_is_taken_by_its_handle_from_the_front():
    arm, body = arm_and_body(table_scene())
    boxes = [
        ([0.02, 0.4, 0.5], [0, 0.2, 0]),
        ([0.014, 0.014, 0.15], [-0.05, 0.35, 0]),
        ([0.04, 0.01, 0.01], [-0.03, 0.35, 0.06]),
    ]
    pieces = tuple(Convex(CORNER_SIGNS * size / 2 + np.array(at)) for size, at in boxes)
    shape = Shape("mesh", np.array([0.067, 0.4, 0.5]), pieces, 0.004, np.array([-0.0235, 0.2, 0]))
    hinge = BodyJoint(np.eye(4), np.array([0, 0, 1.0]), 0, 1.5, np.zeros(3))
    best = grasps_of(arm, replace(body, shape=shape, joint=hinge))[0]
    assert best.tool[:2, 3] == pytest.approx([-0.05, 0.35], abs=0.008) and best.approach[0] > 0.95


def test_grasps_are_searched_for_once(tmp_path, monkeypatch):
    arm, body = arm_and_body(lying(ell(tmp_path)))
    first = sampled.sampled_grasps(arm, body.shape, (0, 0, 1), 1.0)
    monkeypatch.setattr("gnpp.relations.grasps.jaws.jaw_grasps", None)
    arm, body = arm_and_body(lying(ell(tmp_path)).edit("arm", position=[0.1, 0.2, 0], rpy=[0, 0, 1]))
    again = sampled.sampled_grasps(arm, body.shape, (0, 0, 1), 1.0)
    assert np.array_equal([grasp.tool for grasp in first], [grasp.tool for grasp in again])


@pytest.mark.parametrize("jaw", ["prismatic", "revolute", None])
def test_five_joints_and_a_fixed_finger_or_a_cup_move_a_can(tmp_path, jaw):
    scene = table_scene(**five_axis(tmp_path, jaw)).edit("a", box=None, cylinder={"radius": 0.014, "length": 0.05})
    moved(scene)


def test_lopsided_jaws_hold_a_box_beside_their_tool_point(tmp_path):
    scene = table_scene(**five_axis(tmp_path, "prismatic")).edit("a", box=[0.03, 0.03, 0.05])
    assert not is_free(*arm_and_body(scene))
    moved(scene.move("a", [0.5, -0.2, 0.025], [0, 0, 0.4]))


def given(*grasps):
    return table_scene().edit("a", box=[0.12, 0.04, 0.05], grasps=[{"rpy": FROM_ABOVE} | grasp for grasp in grasps])


@pytest.mark.parametrize("engine", ["gnpp", "mr-gtamp", "differentiable"])
def test_the_given_grasp_is_the_one_that_is_used(engine):
    scene = given({"position": [0.03, 0, 0.01]})
    solution, (arm, body) = moved(scene, engine), arm_and_body(scene)
    tool = arm.tool_poses(solution.robots["arm"].positions[solution.plan[0].sample])
    distance, angle = difference(tool, body.pose @ pose_at((0.03, 0, 0.01), FROM_ABOVE))
    assert distance < 5e-4 and angle < 0.01


def test_the_check_refuses_any_other_than_a_given_grasp():
    arm, body = arm_and_body(given({"position": [0.03, 0, 0.01]}))
    (grasp,) = grasps_of(arm, body)
    assert breach(arm, body, grasp.tool, grasp.shut) is None
    assert "10.0 mm from the nearest" in breach(arm, body, grasp.tool @ pose_at((0.01, 0, 0)), grasp.shut).message
    assert "degrees from the nearest" in breach(arm, body, grasp.tool @ pose_at(rpy=(0, 0.1, 0)), grasp.shut).message


def test_a_given_approach_is_turned_into_the_frame_of_the_body():
    (grasp,) = grasps_of(*arm_and_body(given({"position": [0, 0, 0.01], "approach": [0, 0.6, 0.8]})))
    assert grasp.way_in == pytest.approx([0, -0.6, -0.8])


@pytest.mark.parametrize(
    ("grasp", "words"),
    [
        ({"position": [0, 0, 0.1]}, "close on nothing"),
        ({"position": [0, 0.01, 0.01]}, "the other is"),
        ({"position": [0, 0, -0.02]}, "hand is in the body"),
        ({"position": [0, 0, 0.01], "rpy": [np.pi, 0, np.pi / 2]}, "however far the jaws open"),
    ],
)
def test_given_grasps_that_no_robot_can_make_are_a_mistake(grasp, words):
    with pytest.raises(gnpp.InputError, match=words):
        gnpp.solve(tabletop(given(grasp)))
