"""Motions through hand-made keyframes. `finish` has checked each; these tests ask for what the check does not."""

import handmade
import numpy as np
import pytest
from handmade import DOMAINS, Script, altered, bundled

from gnpp.base.run import OutOfTime, Run
from gnpp.checking.loading import load
from gnpp.conflicts.failures import MotionFailure
from gnpp.geometry.poses import from_rows, pose_at
from gnpp.motion.finish import finish
from gnpp.scene.world import Placement


def solved(script, seed=0, **options):
    solution = finish(script.problem, script.keyframes, Run(), "test", np.random.default_rng(seed), **options)
    assert "rejected_motions" not in solution.stats
    return solution


def tool_path(script, solution, robot):
    return script.world.arms[robot].tool_poses(solution.robots[robot].positions)[:, :3, 3]


def least_gap(script, solution, things, other):
    """Between some things and another, over the whole motion."""
    joints = np.hstack([path.positions for path in solution.robots.values()])
    gaps = []
    for sample, row in enumerate(joints):
        poses = {name: Placement(None, from_rows(rows[sample])) for name, rows in solution.objects.items()}
        scene_graph = script.world.scene_graph(poses)
        gaps.append(scene_graph.distances(row[None], scene_graph.pairs((thing, other) for thing in things), 1.0).min())
    return min(gaps)


def drive():
    script = Script(bundled("field_2", "field"))
    script.other("start-move rover").other("end-move rover", rover=(-2.35, 1.5, np.pi + 4 * np.pi))
    script.take("pick rover a bench", handmade.DOWN @ pose_at(rpy=(0, 0, np.pi)))
    return script.other("start-move rover").other("end-move rover", rover=(1.3, 0.0, np.pi))


@pytest.mark.parametrize("make", [handmade.single, handmade.wall, handmade.pairs, handmade.handover])
def test_limits_hold_and_robots_rest_when_they_act(make):
    script = make()
    solution = solved(script)
    np.testing.assert_allclose(np.diff(solution.time), 0.02)
    for name, path in solution.robots.items():
        robot, padded = script.problem.layout.robots[name], np.pad(path.positions, ((1, 1), (0, 0)), "edge")
        assert (np.abs(np.diff(padded, 2, axis=0)) / 0.02**2 <= robot.limits.acceleration).all()
        for step in solution.plan:
            if name in step.action.split():
                assert not np.ptp(path.positions[step.sample - 3 : step.sample + 1], axis=0).any()


def test_contacts_are_reached_and_left_along_straight_lines():
    script = handmade.single()
    solution = solved(script)
    tool = tool_path(script, solution, "arm")
    for step in solution.plan:
        offsets = tool - tool[step.sample]
        near = np.linalg.norm(offsets, axis=1) < 0.03
        assert np.abs(offsets[near, :2]).max() < 5e-4
    assert 0.04 < offsets[-1, 2] <= 0.08
    assert solution.robots["arm"].positions[-1, -1] > solution.robots["arm"].positions[step.sample, -1] + 0.005


@pytest.mark.parametrize("clearance", [0.01, 0.03])
def test_the_clearance_is_kept(tmp_path, clearance):
    problem = altered(tmp_path, "wall", lambda scene: scene.update(clearance=clearance))
    script = handmade.single(problem, (0.55, 0.22, 0.025))
    assert least_gap(script, solved(script), ["arm", "a"], "wall") >= 0.98 * clearance


def test_jaws_open_just_enough_between_neighbours(tmp_path):
    def crowd(scene):
        scene["movable"]["a"]["rpy"] = [0, 0, 0]
        for name, side in (("near", 1), ("far", -1)):
            scene["fixed"][name] = {"box": [0.05, 0.02, 0.05], "position": [0.5, -0.25 + side * 0.072, 0.025]}

    script = handmade.single(altered(tmp_path, "single", crowd))
    solution = solved(script)
    low = tool_path(script, solution, "arm")[: solution.plan[0].sample, 2] < 0.06
    assert 0.026 < solution.robots["arm"].positions[: len(low)][low, -1].max() < 0.036
    assert least_gap(script, solution, ["arm"], "near") > 0.002


def test_a_speed_scale_slows_the_motion(tmp_path):
    slow = handmade.single(altered(tmp_path, "single", lambda scene: scene.update(speed_scale=0.25)))
    path, robot = solved(slow).robots["arm"].positions, slow.problem.layout.robots["arm"]
    assert (np.abs(np.diff(path, axis=0)) / 0.02 <= 0.25 * robot.speed).all()
    assert (np.abs(np.diff(path, 2, axis=0)) / 0.02**2 <= 0.25 * robot.limits.acceleration).all()


def test_tool_speeds():
    script, limits = handmade.single(), (0.2, 0.3, 0.1)
    speeds = np.abs(np.diff(tool_path(script, solved(script, tool_speed=limits), "arm"), axis=0)).max(0) / 0.02
    assert (speeds <= 1.01 * np.array(limits)).all() and speeds[2] > 0.09


def test_independent_arms_work_at_the_same_time():
    script = handmade.pairs()
    together, in_turn = solved(script), solved(script, parallel=False)
    assert together.time[-1] <= 0.65 * in_turn.time[-1]
    assert [step.action for step in in_turn.plan] == [f"({' '.join(action)})" for action in script.actions]
    assert not np.all([np.diff(path.positions, axis=0).any(1) for path in in_turn.robots.values()], axis=0).any()


def test_arms_that_share_a_place_keep_their_distance():
    script = handmade.handover()
    solution = solved(script)
    assert solution.time[-1] < solved(script, parallel=False).time[-1]
    assert least_gap(script, solution, ["left"], "right") > 0.002


@pytest.mark.parametrize(("x", "in_the_way"), [(-0.35, False), (-0.02, True)])
def test_an_idle_arm_moves_only_if_it_is_in_the_way(tmp_path, x, in_the_way):
    def lean_over(scene):
        scene["robots"]["right"]["start"] = [0, 0.4, 0, -1.7, 0, 2.1, 0.785]
        scene["regions"]["spot"]["center"] = [x, 0]

    script = Script(altered(tmp_path, "peer_handover", lean_over))
    solution = solved(script.take("pick left a table").put("place left a spot", (x, 0, 0.025)))
    assert np.ptp(solution.robots["right"].positions, axis=0).any() == in_the_way
    assert least_gap(script, solution, ["left", "a"], "right") > 0.009


def test_a_base_drives_round_a_table(tmp_path):
    script = drive()
    script.problem = altered(tmp_path, "field_2", lambda scene: None, "field", "(holding rover a)")
    solution = solved(script)
    base = solution.robots["rover"].positions[:, :3]
    np.testing.assert_allclose(base[-1, :2], [1.3, 0])
    assert np.ptp(base[:, 2]) < 2 * np.pi
    assert not np.ptp(solution.robots["arm"].positions, axis=0).any()


@pytest.mark.parametrize("seed", range(3))
def test_a_carried_stack_stays_level_over_a_wall(tmp_path, seed):
    scene = (DOMAINS / "geometry/wall" / "scene.yaml").read_text()
    top = "  top: {box: [0.03, 0.03, 0.03], position: [0.595, -0.22, 0.065]}\nregions:"
    scene = (
        scene.replace("regions:", top).replace("a: {box: [0.05,", "a: {box: [0.14,").replace("0.08, 0.08", "0.2, 0.2")
    )
    (tmp_path / "scene.yaml").write_text(scene)
    problem = """(define (problem tray) (:domain tabletop) (:objects arm - robot table spot - surface a top - block)
        (:init (free arm) (on a table) (on top a) (clear a)) (:goal (on a spot)))"""
    script = Script(load(DOMAINS / "tabletop.pddl", problem, tmp_path / "scene.yaml"))
    script.take("pick arm a table", pose_at((-0.04, 0, 0.01), (np.pi, 0, 0))).put(
        "place arm a spot", (0.55, 0.22, 0.025)
    )
    poses = from_rows(solved(script, seed).objects["top"])
    assert np.degrees(np.arccos(poses[:, 2, 2].min().clip(max=1))) < 0.4


def test_a_robot_ends_at_its_final_position(tmp_path):
    final = [0.5, -0.5, 0, -2, 0, 1.5, 0]
    problem = altered(tmp_path, "single", lambda scene: scene["robots"]["arm"].update(final=final))
    np.testing.assert_allclose(solved(handmade.single(problem)).robots["arm"].positions[-1, :7], final)


def test_an_empty_plan_has_one_sample(tmp_path):
    solution = solved(Script(altered(tmp_path, "single", lambda scene: None, goal="(on a table)")))
    assert solution.plan == () and solution.time.tolist() == [0]


def test_guides_of_equal_length_run_in_step():
    script = handmade.pairs()
    left, right = script.problem.layout.robots.values()
    above = solved(script, parallel=False)
    guides = {
        (1, "left"): above.robots["left"].positions[: above.plan[0].sample],
        (1, "right"): right.start + np.linspace(0, 0.5, above.plan[0].sample)[:, None] * np.eye(8)[0],
    }
    solution = solved(script, guides=guides, parallel=False)
    paths = [path.positions[: solution.plan[0].sample, :7] for path in solution.robots.values()]
    given = np.hstack([guide[:, :7] for guide in guides.values()])
    assert np.linalg.norm(np.hstack(paths)[:, None] - given, axis=2).min(1).max() < 0.04
    assert paths[1][-1, 0] == pytest.approx(0.5) and paths[0][0, 1] == left.start[1]


def test_a_guide_through_an_obstacle_is_refused():
    script = handmade.wall()
    through = np.array([keyframe.configurations["arm"] for keyframe in script.keyframes[1:]])
    with pytest.raises(MotionFailure, match=r"hits (wall|table) on the given path"):
        solved(script, guides={(2, "arm"): through})


def test_no_path_names_the_action_and_the_obstacle(tmp_path):
    def cage(scene):
        scene["movable"]["a"]["box"] = [0.3, 0.05, 0.05]
        scene["movable"]["a"]["rpy"] = [0, 0, 0]
        scene["regions"]["spot"]["size"] = [0.4, 0.2]
        for name, x in (("hook", 0.38), ("clip", 0.62)):
            scene["fixed"][name] = {"box": [0.04, 0.8, 0.01], "position": [x, -0.25, 0.058]}
            scene["fixed"][f"{name}_end"] = {
                "box": [0.01, 0.8, 0.05],
                "position": [0.5 + 1.35 * (x - 0.5), -0.25, 0.025],
            }
        for name, y in (("front", -0.6), ("back", 0.1)):
            scene["fixed"][name] = {"box": [0.3, 0.01, 0.05], "position": [0.5, y, 0.025]}

    script = handmade.single(altered(tmp_path, "single", cage))
    with pytest.raises(
        MotionFailure, match=r"for arm to \(place arm a spot\): (hook|clip|clip_end|back) is in the way"
    ) as caught:
        solved(script)
    assert caught.value.keyframe == 2 and set(caught.value.things) < {"hook", "clip", "clip_end", "back"}


def test_finish_returns_nothing_that_fails_the_check():
    script = handmade.single(spot=(0.3, 0.3, 0.025))
    with pytest.raises(MotionFailure, match="a sticks out of spot") as caught:
        solved(script)
    assert caught.value.keyframe == 2


def test_fingers_close_until_they_touch():
    script = handmade.single()
    for keyframe in script.keyframes[1:]:
        keyframe.configurations["arm"][-1] += 0.003
    solution = solved(script)
    shut = script.world.arms["arm"].jaws_at(0.05)
    assert solution.robots["arm"].positions[solution.plan[0].sample, -1] == pytest.approx(shut, abs=3e-4)


def test_the_same_seed_gives_the_same_motion():
    script = handmade.wall()
    first, second = (
        finish(script.problem, script.keyframes, Run(), "test", np.random.default_rng(3)) for _ in range(2)
    )
    np.testing.assert_array_equal(first.robots["arm"].positions, second.robots["arm"].positions)


def test_the_deadline_is_heeded():
    script = handmade.single()
    with pytest.raises(OutOfTime):
        finish(script.problem, script.keyframes, Run(timeout=0), "test", np.random.default_rng(0))
