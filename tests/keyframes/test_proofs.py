"""Conflicts that are proved without a solver are never rechecked, so they must never rule out what an arm can do."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from scripted import TABLETOP, table_scene, tabletop, task
from stretching import outstretched

from gnpp.base.bundled import bundled
from gnpp.base.run import Run
from gnpp.checking.loading import load
from gnpp.engines.robot_model import RobotModel
from gnpp.geometry.poses import inverse, pose_at
from gnpp.kinematics.arm import Arm
from gnpp.logic.pddl.definition import read_pddl
from gnpp.relations.bindings import Bindings
from gnpp.scene.editing import Scene, layout_from
from gnpp.scene.problem import Problem

ROBOTS = {
    "panda": {"model": "panda"},
    "kuka": {
        "urdf": "kuka_iiwa/model.urdf",
        "start": [0, -0.2, 0, -1.7, 0, 1.4, 0],
        "gripper": {"tool": "lbr_iiwa_link_7", "offset": [0, 0, 0.046]},
    },
}
ALONG_X, BAR = pose_at(rpy=(0, np.pi / 2, 0)), [0.4, 0.04, 0.04]
PDDL = read_pddl(
    TABLETOP, task("(on a table) (on b table)", blocks="a b", robots="left right", surfaces="table spot exact")
)


def is_ruled_out(problem, plan):
    plan, model = problem.pddl.replay(plan.split(", "), to_goal=False), RobotModel(problem, Run())
    return any(
        learned.pattern.occurs_in(plan.states) for learned in (*model.prior_conflicts(), *model.prior_conflicts(plan))
    )


def bar_at_arms_length(robot, retreat):
    """Two outstretched arms just hold the ends of a bar along x, unless they `retreat`. Collisions do not count."""
    arm, scene = Arm(layout_from(table_scene(**ROBOTS[robot])).robots["arm"]), Scene()
    mount = ALONG_X @ inverse(arm.tool_poses(outstretched(arm, 1))[0])
    end = pose_at((-(0.193 if arm.robot.fingers else 0.2) - retreat, 0, 0))
    for name, pose in (("left", end @ mount), ("right", pose_at(rpy=(0, 0, np.pi)) @ end @ mount)):
        rpy = Rotation.from_matrix(pose[:3, :3]).as_euler("xyz")
        scene.add_robot(name, position=pose[:3, 3], rpy=rpy, **ROBOTS[robot])
    return (
        scene.add_fixed("table", box=[0.4, 0.04, 0.1], position=[0, 0, -0.07])
        .add_movable("a", box=BAR, position=[0, 0, 0])
        .add_movable("b", box=[0.02, 0.02, 0.02], position=[0, 0, -0.03])
        .add_region("spot", body="table", size=BAR[:2], center=[0, 0])
        .add_target("exact", position=[0, 0, 0])
        .bind("(holding ?r ?b)", "(grasp ?r ?b)")
        .bind("(on ?b ?s)", "(rest ?b ?s)")
    )


def unchecked(scene):
    layout = layout_from(scene)
    return Problem(PDDL, layout, Bindings(layout))


@pytest.mark.filterwarnings("ignore:Gimbal lock")
@pytest.mark.parametrize("robot", ROBOTS)
def test_what_is_just_within_reach_is_not_ruled_out(robot):
    near, far = (unchecked(bar_at_arms_length(robot, retreat)) for retreat in (0, 0.1))
    endings = ["stack left a b", "handover left right a"]
    endings += ["stack left a b, unstack right a b"]
    endings += [f"place left a {support}, pick right a {support}" for support in ("table", "spot", "exact")]
    for ending in endings:
        assert not is_ruled_out(near, f"pick left a table, {ending}"), ending
    assert is_ruled_out(far, "pick left a table")


@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_a_target_is_for_a_meshs_origin_which_may_lie_far_from_it(tmp_path):
    trimesh.creation.box(BAR).apply_translation((-1, 0, 0)).export(tmp_path / "bar.obj")
    scene = bar_at_arms_length("panda", 0).edit("a", box=None, mesh=str(tmp_path / "bar.obj"))
    problem = unchecked(scene.move("a", (1, 0, 0)).move("exact", (1, 0, 0)))
    assert not is_ruled_out(problem, "pick left a table, place left a exact")


@pytest.mark.parametrize(
    ("name", "impossible", "possible"),
    [
        ("no_reach", "pick left a table, place left a spot", "pick left a table, place left a table"),
        ("no_grip", "pick left crate table", "pick left a table"),
        ("line_3", "pick arm1 a table, handover arm1 arm3 a", "pick arm1 a table, handover arm1 arm2 a"),
        ("line_3", "pick arm2 a table", "pick arm1 a table, place arm1 a table, pick arm2 a table"),
        (
            "peer_handover",
            "pick left a table, place left a spot",
            "pick left a table, handover left right a, place right a spot, pick right a spot",
        ),
        (
            "no_room",
            "pick left a table, stack left a b",
            "pick right b table, place right b table, pick left a table, stack left a b",
        ),
        (
            "field_1",
            "pick rover a bench, place rover a spot",
            "pick rover a bench, start-move rover, end-move rover, place rover a spot",
        ),
        (
            "line_3",
            "pick arm1 a table, place arm1 a table, pick arm3 a table",
            "pick arm1 a table, place arm1 a table, pick arm2 a table, place arm2 a table, pick arm3 a table",
        ),
        (
            "lab_3",
            "pick right b table, place right b spot, pick left a table, stack left a b",
            "pick right b table, place right b spot, pick left a table, handover left right a, stack right a b",
        ),
        ("work_1", "pick se a table", "pick sw stick table, handover sw se stick, fetch se stick a table"),
    ],
)
def test_a_proof_ends_where_something_has_moved(name, impossible, possible):
    problem = load(*bundled(name).files)
    assert is_ruled_out(problem, impossible) and not is_ruled_out(problem, possible)


@pytest.mark.parametrize(
    ("robot", "size", "ruled_out"),
    [
        ("panda", [0.2, 0.2, 0.075], False),
        ("panda", [0.075, 0.2, 0.2], False),
        ("panda", [0.09, 0.09, 0.09], True),
        ("kuka", [0.2, 0.2, 0.2], False),
    ],
)
def test_a_body_is_too_wide_only_for_jaws_and_only_if_it_is_so_every_way(robot, size, ruled_out):
    scene = table_scene(**ROBOTS[robot]).edit("a", box=size, position=[0.5, -0.2, size[2] / 2])
    assert is_ruled_out(tabletop(scene), "pick arm a table") == ruled_out
