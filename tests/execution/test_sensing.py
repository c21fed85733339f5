"""From observations to the present state, and planning again."""

import functools

import numpy as np
import pytest
from scripted import CUBE, TABLETOP, table_scene, tabletop, task

import gnpp
from gnpp.base.bundled import bundled
from gnpp.geometry.poses import from_rows, pose_at, to_rows


@functools.cache
def solved(name):
    problem = gnpp.load(*bundled(name).files)
    return problem, gnpp.solve(problem)


def seen_at(solution, sample, noise=0.0):
    rng = np.random.default_rng(sample)

    def noisy(row):
        return to_rows(from_rows(row) @ pose_at(rng.uniform(-noise, noise, 3), rng.uniform(-noise, noise, 3) * 4))

    poses = {name: noisy(rows[sample]) for name, rows in solution.objects.items()}
    return poses, {name: path.positions[sample] for name, path in solution.robots.items()}


def at_start(problem, **places):
    layout = problem.layout
    poses = {name: to_rows(layout.bodies[name].pose) for name in layout.movable}
    poses |= {name: to_rows(pose_at(place[:3], place[3:] or (0, 0, 0))) for name, place in places.items()}
    return poses, {name: robot.start for name, robot in layout.robots.items()}


@pytest.mark.parametrize("name", ["peer_stack3", "peer_handover", "kuka", "work_1", "field_1", "regrasp", "tray"])
def test_each_state_of_a_plan_is_recognised_through_noise(name):
    problem, solution = solved(name)
    states = problem.pddl.replay([step.action for step in solution.plan]).states
    samples = [0, *(step.sample for step in solution.plan), len(solution.time) - 1]
    for done, state in enumerate(states):
        seen = seen_at(solution, (samples[done] + samples[done + 1]) // 2, noise=0.0015)
        assert gnpp.observe(problem, *seen, done=solution.plan[:done]).pddl.init == state


@pytest.mark.parametrize("name", ["peer_stack3", "peer_handover", "field_1"])
def test_planning_goes_on_from_the_middle_of_a_motion(name):
    problem, solution = solved(name)
    done = max(index for index, step in enumerate(solution.plan, 1) if step.action.startswith("(pick"))
    sample = (solution.plan[done - 1].sample + solution.plan[done].sample) // 2
    now = gnpp.observe(problem, *seen_at(solution, sample, noise=0.001), done=solution.plan[:done])
    again = gnpp.solve(now, previous=solution)
    assert gnpp.check(now, again) and len(again.plan) <= len(solution.plan) - done


def test_jaws_and_supports_are_seen_without_being_told_the_actions():
    problem, solution = solved("peer_stack3")
    sample = (solution.plan[2].sample + solution.plan[3].sample) // 2
    told = gnpp.observe(problem, *seen_at(solution, sample), done=solution.plan[:3])
    assert gnpp.observe(problem, *seen_at(solution, sample)).init == told.init != problem.init


def two_blocks():
    scene = table_scene().add_movable("b", box=CUBE, position=[0.5, 0, 0.025])
    return tabletop(scene, init="(on a table) (on b table)", blocks="a b")


@pytest.mark.parametrize(
    ("done", "places", "atoms"),
    [
        ([], {"a": (0.51, 0, 0.077)}, "(clear a) (free arm) (on a b) (on b table)"),
        ([], {"a": (0.5, 0.2, 0.023, np.pi / 2, 0, 1)}, "(clear a) (clear b) (free arm) (on a spot) (on b table)"),
        ([], {"a": (0.5, 0.25, 0.025)}, "(clear a) (clear b) (free arm) (on a table) (on b table)"),
        (["(pick arm a table)"], {}, "(clear a) (clear b) (free arm) (on a table) (on b table)"),
    ],
    ids=["stacked by someone", "tipped into the goal", "half in the goal", "dropped"],
)
def test_what_cannot_be_seen_follows_from_what_can(done, places, atoms):
    problem = two_blocks()
    assert " ".join(gnpp.observe(problem, *at_start(problem, **places), done=done).init) == atoms


def test_other_atoms_follow_the_actions_unless_facts_say_otherwise():
    domain = TABLETOP.read_text().replace("(:predicates", "(:predicates (touched ?b - block)")
    problem = gnpp.load(
        domain.replace("(and (holding ?r ?b)", "(and (holding ?r ?b) (touched ?b)", 1), task(), table_scene()
    )
    seen, done = at_start(problem), ["(pick arm a table)"]
    assert set(gnpp.observe(problem, *seen, done=done).init) == {*problem.init, "(touched a)"}
    assert gnpp.observe(problem, *seen, done=done, facts="(not (touched a))").init == problem.init


def test_a_can_may_fall_over_and_roll():
    problem = tabletop(table_scene().edit("a", box=None, cylinder={"radius": 0.02, "length": 0.05}))
    now = gnpp.observe(problem, *at_start(problem, a=(0.4, 0, 0.022, np.pi / 2 + 0.05, 0.7, 0.3)))
    assert now.init == problem.init and now.layout.bodies["a"].pose[2, 2:] == pytest.approx([0, 0.02], abs=3e-4)


def test_conflicts_are_remembered_until_what_they_rest_on_has_moved(monkeypatch):
    monkeypatch.setattr("gnpp.keyframes.crowds.Crowds.proofs", lambda *_: [])  # So that the solver has to find them.
    problem, solution = solved("swap")
    poses, joints = seen_at(solution, 0, noise=0.0007)
    again = gnpp.solve(gnpp.observe(problem, poses, joints), previous=solution)
    assert again.stats["logical_plans"] == 1 < solution.stats["logical_plans"]
    assert again.stats["conflicts"] == again.stats["recalled_conflicts"]

    poses["a"][:2] = 0.3, 0.0
    moved = gnpp.solve(gnpp.observe(problem, poses, joints), previous=solution)
    assert len(moved.plan) == 4 and moved.stats["recalled_conflicts"] < again.stats["recalled_conflicts"]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda poses, joints: poses.pop("b"), "nothing is given for b"),
        (lambda poses, joints: poses.update(table=poses["a"]), "unknown movable body 'table'"),
        (lambda poses, joints: poses.update(a=[0, 0, 0]), "7 finite numbers"),
        (lambda poses, joints: poses.update(a=[0, 0, 0, 0, 0, 0, 0]), "unit quaternion"),
        (lambda poses, joints: poses.update(a=[0.5, -0.2, 0.045, 0, 0, 0, 1]), r"\(on a table\), which is 20 mm off"),
        (lambda poses, joints: poses.update(a=poses["b"]), "a and b overlap"),
        (lambda poses, joints: joints.update(arm=np.degrees(joints["arm"])), "panda_joint2 of arm is at"),
    ],
)
def test_an_observation_that_makes_no_sense_is_refused(spoil, words):
    problem = two_blocks()
    spoil(*(seen := at_start(problem)))
    with pytest.raises(gnpp.InputError, match=words):
        gnpp.observe(problem, *seen)
