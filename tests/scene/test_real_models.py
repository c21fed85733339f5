"""Planning from end to end with bodies that are no boxes, and with the optional keys of a scene."""

import numpy as np
import pytest
from scripted import UR5E, table_scene, tabletop, vessel

import gnpp

ROBOTS = {"panda": {"model": "panda"}, "ur5e": UR5E}


def solved(scene, **parts):
    problem = tabletop(scene, **parts)
    solution = gnpp.solve(problem)
    assert gnpp.check(problem, solution), solution.explanation
    return problem, solution


@pytest.mark.parametrize("robot", ROBOTS)
@pytest.mark.parametrize(
    ("shape", "height"),
    [({"cylinder": {"radius": 0.033, "length": 0.115}}, 0.0575), ({"sphere": {"radius": 0.03}}, 0.03)],
    ids=["can", "ball"],
)
def test_a_can_and_a_ball_are_moved(robot, shape, height):
    solved(table_scene(**ROBOTS[robot]).edit("a", box=None, **shape).move("a", [0.5, -0.2, height]))


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_mug_goes_into_a_hollow_bin(robot, tmp_path):
    scene = table_scene(**ROBOTS[robot]).move("a", [0.5, -0.2, 0], [0, 0, 0.4])
    scene.edit("a", box=None, mesh=vessel(tmp_path / "mug.obj", 0.03, 0.07, 0.004, 16, handle=True))
    scene.add_fixed("bin", mesh=vessel(tmp_path / "bin.stl", 0.2, 0.08, 0.005, 4), position=[0.5, 0.2, 0])
    problem, solution = solved(scene.edit("spot", body="bin", center=[0, 0], size=[0.25, 0.25], depth=0.075))
    assert solution.objects["a"][-1, 2] == pytest.approx(0.005, abs=0.002), "the mug does not stand on its foot"
    assert gnpp.simulate(problem, solution).reached


def test_a_body_starts_in_a_gripper_and_the_arm_ends_where_it_is_told():
    final = [0.5, -0.3, 0, -2, 0, 1.7, 0]
    scene = table_scene().edit("a", position=None, held_by="arm").edit("arm", final=final)
    _, solution = solved(scene, init="(holding arm a)")
    assert len(solution.plan) == 1 and np.allclose(solution.robots["arm"].positions[-1, :7], final, atol=1e-3)


def test_a_pair_that_may_touch_is_not_in_the_way():
    scene = table_scene().add_fixed("foam", box=[0.2, 0.2, 0.1], position=[0.5, 0.2, 0.05])
    assert "foam" in gnpp.solve(tabletop(scene)).explanation
    solved(scene.configure(may_touch=[["arm", "foam"], ["a", "foam"]]))
