"""The check accepts valid motions and names each kind of fault in spoilt ones."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scripted import CUBE, DOMAINS, TABLETOP, UR5E, Script, down, table_scene, tabletop, task, vessel

from gnpp.base.errors import InputError
from gnpp.base.solution import JointPath, Step
from gnpp.checking.loading import load
from gnpp.checking.motion import first_fault
from gnpp.cli import main
from gnpp.geometry.poses import pose_at
from gnpp.graph.residual import Residual
from gnpp.relations.custom import Relation
from gnpp.scene.editing import Scene

SOURCE, GOAL = down(0.5, -0.2, 0.03), down(0.5, 0.2, 0.03)


def carried(scene, source=SOURCE, goal=GOAL, parts=None, **how):
    problem = tabletop(scene, **(parts or {}))
    return first_fault(problem, Script(problem).carry(source, goal, **how).solution())


@functools.cache
def valid():
    problem = tabletop(table_scene())
    return problem, Script(problem).carry(SOURCE, GOAL).solution()


def with_joints(solution, rows, joint, change):
    path = solution.robots["arm"]
    positions = path.positions.copy()
    positions[rows, joint] += change
    return replace(solution, robots={"arm": JointPath(path.joints, positions)})


def with_pose(solution, rows, column, change):
    poses = solution.objects["a"].copy()
    poses[rows, column] += change
    return replace(solution, objects={"a": poses})


def slowed(solution):
    return replace(solution, time=solution.time * 1000)


def test_a_pick_and_place_is_valid_in_any_order_of_joints_and_sign_of_quaternions():
    problem, solution = valid()
    assert first_fault(problem, solution) is None
    path = solution.robots["arm"]
    robots = {"arm": JointPath(path.joints[::-1], path.positions[:, ::-1])}
    objects = {"a": solution.objects["a"] * [1, 1, 1, -1, -1, -1, -1]}
    assert first_fault(problem, replace(solution, robots=robots, objects=objects)) is None


@pytest.mark.parametrize(
    ("spoil", "words", "sample"),
    [
        (lambda s: replace(s, status="timeout"), "status is timeout", None),
        (lambda s: replace(s, time=s.time[:-1]), "rows of 8 numbers", None),
        (lambda s: replace(s, time=np.minimum(s.time, 1)), "time does not increase", 51),
        (lambda s: replace(s, time=s.time / 3), "speed limit", 1),
        (lambda s: replace(s, objects={}), "no rows for the movable body a", None),
        (lambda s: replace(s, robots={"arn": s.robots["arm"]}), "did you mean 'arm'", None),
        (lambda s: replace(s, robots={"arm": s.robots["arm"]._replace(joints=("j",) * 8)}), "must list", None),
        (lambda s: replace(s, plan=s.plan[:1]), "goal (on a spot)", None),
        (lambda s: replace(s, plan=s.plan[1:]), "precondition (holding arm a)", None),
        (lambda s: replace(s, plan=(Step("(pik arm a table)", 0),)), "did you mean 'pick'", None),
        (lambda s: replace(s, plan=(s.plan[0], s.plan[1]._replace(sample=3))), "is at sample 3", None),
        (lambda s: replace(s, plan=(s.plan[0]._replace(sample=5), s.plan[1])), "outside a", 5),
        (lambda s: with_joints(s, 9, 2, np.nan), "not finite", 9),
        (lambda s: with_joints(s, 0, 0, 0.002), "panda_joint1 of arm begins", 0),
        (lambda s: with_joints(s, 7, 7, 0.001), "above its limit", 7),
        (lambda s: with_joints(slowed(s), 7, 3, -2), "below its limit", 7),
        (lambda s: with_joints(slowed(s), 100, 7, 0.004), "the finger panda_leftfinger", 100),
        (lambda s: with_joints(slowed(s), 100, 7, -0.004), "and a overlap", 100),
        (lambda s: with_pose(s, 20, 0, 0.0015), "a slips: it is 1.5 mm", 20),
        (lambda s: with_pose(s, 100, 4, 0.01), "degrees", 100),
        (lambda s: with_pose(s, -1, 2, 0.01), "a slips", -1),
        (lambda s: with_pose(s, 3, slice(3, 7), -s.objects["a"][3, 3:]), "quaternion of a is zero", 3),
    ],
)
def test_a_spoilt_copy_is_refused(spoil, words, sample):
    problem, solution = valid()
    fault = first_fault(problem, spoil(solution))
    assert words in fault.message
    assert fault.sample == (len(solution.time) - 1 if sample == -1 else sample)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"goal": down(0.5, 0.2, 0.033)}, "a floats 3.0 mm above spot"),
        ({"goal": down(0.5, 0.2, 0.0275)}, "a is 2.5 mm below the top of spot"),
        ({"goal": down(0.54, 0.2, 0.03)}, "a sticks out of spot by 5.0 mm"),
        ({"goal": GOAL @ pose_at(rpy=[0.03, 0, 0])}, "a is tilted by 1.7 degrees"),
        ({"source": down(0.5, -0.2, 0.053)}, "tool point of arm is 3.0 mm outside a"),
        ({"source": down(0.5, -0.2, 0.03, 0.07), "width": 0.052}, "jaws of arm are 4.0 degrees askew"),
        ({"width": 0.056}, "is 3.0 mm from a"),
    ],
)
def test_relations_keep_their_tolerances(how, words):
    assert words in carried(table_scene(), **how).message


def test_a_collision_between_two_samples_is_found_unless_the_pair_may_touch():
    scene = table_scene().add_fixed("wire", box=[0.3, 0.002, 0.002], position=[0.3, 0.2, 0.5])
    problem = tabletop(scene, goal="(on a table)")
    solution = Script(problem).go("arm", problem.layout.robots["arm"].start + np.eye(8)[0] * 1.8).solution()
    path, ends = solution.robots["arm"], [0, -1]
    robots, objects = {"arm": path._replace(positions=path.positions[ends])}, {"a": solution.objects["a"][ends]}
    solution = replace(solution, time=solution.time[ends], robots=robots, objects=objects)
    fault = first_fault(problem, solution)
    assert (fault.sample, fault.things) == (1, ("arm", "wire"))
    assert first_fault(tabletop(scene.configure(may_touch=[["wire", "arm"]]), goal="(on a table)"), solution) is None


def test_a_held_body_and_the_arm_itself_collide_too():
    fault = carried(table_scene().add_fixed("post", box=[0.02, 0.02, 0.165], position=[0.53, 0, 0.08]))
    assert fault.things == ("a", "post")
    problem = tabletop(table_scene(), goal="(on a table)")
    folded = Script(problem).go("arm", np.array([0, -0.785, 0, -3.1, 0, 0.3, 0.785, 0.04]))
    assert first_fault(problem, folded.solution()).things == ("arm",)


def test_the_scene_may_ask_for_final_joint_values_and_lower_speeds():
    final = [0.3, -0.785, 0, -2.356, 0, 1.571, 0.785]
    problem = tabletop(table_scene(model="panda", final=final))
    script = Script(problem).carry(SOURCE, GOAL)
    assert "not at its final value" in first_fault(problem, script.solution()).message
    script.reach("arm", down(0.5, 0.2, 0.2)).go("arm", np.array([*final, 0.04]))
    assert first_fault(problem, script.solution()) is None
    assert "speed limit of 0.5" in first_fault(tabletop(table_scene(model="panda", speed=0.5)), valid()[1]).message


@pytest.mark.parametrize(("aside", "mass", "stands"), [(0.015, None, True), (0.022, None, False), (0.015, 1.0, False)])
def test_a_stack_stands_while_its_centre_of_mass_is_over_the_base(aside, mass, stands):
    scene = table_scene().add_movable("b", box=CUBE, position=[0.5, 0.2, 0.025])
    scene.add_movable("c", box=CUBE, position=[0.5, 0.2, 0.075]).edit("a", mass=mass)
    scene.move("c", [0.5 + 0.008, 0.2, 0.075])
    parts = {"init": "(on a table) (on b table) (on c b)", "goal": "(on a c)", "blocks": "a b c"}
    fault = carried(scene, goal=down(0.508 + aside, 0.2, 0.13), parts=parts, last="(stack arm a c)")
    assert fault is None if stands else f"{'c' if mass else 'a'} topples" in fault.message


def test_a_target_fixes_the_whole_pose():
    scene = table_scene().remove("spot").add_target("spot", position=[0.5, 0.2, 0.025], rpy=[0, 0, 0.5])
    assert carried(scene, goal=down(0.5, 0.2, 0.03, 0.5)) is None
    assert "turned 28.6 degrees" in carried(scene).message
    assert "5.0 mm from spot" in carried(scene, goal=down(0.505, 0.2, 0.03, 0.5)).message


def test_a_cup_must_sit_square_on_a_face():
    scene = Scene.load(DOMAINS / "geometry/kuka/scene.yaml").remove("b").move("a", [0.5, -0.2, 0.025])
    scene.edit("spot", center=[0.3, 0.2])

    def fault(height, tilt):
        source = down(0.5, -0.2, height, np.pi) @ pose_at(rpy=[tilt, 0, 0])
        return carried(scene, source, pose_at([0, 0.4, 0]) @ source)

    assert fault(0.051, 0) is None
    assert "cup of arm is 3.0 mm from" in fault(0.053, 0).message
    assert "askew" in fault(0.0518, 0.06).message


def test_a_base_moves_only_while_it_drives():
    text = (DOMAINS / "paper/field_1/problem.pddl").read_text().replace("(on a spot)", "(on a bench)")
    problem = load(DOMAINS / "field.pddl", text, DOMAINS / "paper/field_1/scene.yaml")
    start = problem.layout.robots["rover"].start
    aside, into_bench = start + 0.3 * np.eye(11)[0], start - 0.3 * np.eye(11)[0]
    assert "not driving" in first_fault(problem, Script(problem).go("rover", aside).solution()).message
    assert first_fault(problem, Script(problem).act("(start-move rover)").go("rover", aside).solution()) is None
    fault = first_fault(problem, Script(problem).act("(start-move rover)").go("rover", into_bench).solution())
    assert "rover (platform) and bench" in fault.message


@pytest.mark.parametrize(("short", "words"), [(0.0, None), (0.004, "the tip of stick is 4.0 mm from")])
def test_a_tip_carries_what_it_touches(short, words):
    scene = table_scene().add_movable("stick", box=[0.2, 0.03, 0.03], position=[0.35, -0.2, 0.015], tip=[0.1, 0, 0])
    text = """(define (problem p) (:domain workshop) (:objects arm - robot table spot - surface a - block stick - tool)
      (:init (free arm) (on stick table) (on a table) (clear a) (clear stick) (bare stick)) (:goal (on a spot)))"""
    problem = load(DOMAINS / "workshop.pddl", text, scene.bind("(carries ?t ?b)", "(attach ?t ?b)"))
    x = 0.375 - short
    script = Script(problem).reach("arm", down(0.35, -0.2, 0.1), down(0.35, -0.2, 0.02)).jaws("arm", 0.03)
    script.act("(pick arm stick table)", stick="arm").reach("arm", down(x, -0.2, 0.03))
    script.act("(fetch arm stick a table)", a="arm").reach("arm", down(x, -0.2, 0.1), down(x, 0.2, 0.1))
    fault = first_fault(problem, script.reach("arm", down(x, 0.2, 0.03)).act("(drop arm stick a spot)").solution())
    assert words in fault.message if words else fault is None


@pytest.mark.parametrize("closes", [True, False])
def test_a_ur5e_hands_over_to_a_panda_with_both_grippers_shut(closes):
    scene = table_scene(**UR5E).add_robot("panda", model="panda", position=[1.1, 0, 0], rpy=[0, 0, np.pi])
    scene.edit("a", box=[0.04, 0.5, 0.04], position=None, held_by="arm")
    problem = tabletop(scene, init="(holding arm a)", goal="(holding panda a)", robots="arm panda")
    script = Script(problem).hold(a="arm").reach("arm", down(0.55, -0.15, 0.3))
    taking = down(0.55, 0.08, 0.3, np.pi / 2)
    script.reach("panda", *(taking @ pose_at([0, 0, -back]) for back in (0.1, 0.05, 0)))
    script.jaws("panda", 0.04 if closes else 0.06).act("(handover arm panda a)", a="panda").jaws("arm", 0.07)
    fault = first_fault(problem, script.solution())
    assert fault is None if closes else "of panda is 10.0 mm from a" in fault.message


def test_a_can_and_a_ball_are_grasped_at_any_yaw_and_must_stand():
    can = table_scene().edit("a", box=None, cylinder={"radius": 0.025, "length": 0.05})
    ball = table_scene().edit("a", box=None, sphere={"radius": 0.025})
    source, tilted = down(0.5, -0.2, 0.025, 0.4), down(0.5, 0.2, 0.025) @ pose_at(rpy=[0.15, 0, 0])
    assert carried(can, source, down(0.5, 0.2, 0.025)) is None
    assert carried(ball, source, tilted) is None
    assert "tips over" in carried(can, source, pose_at([0, 0, 0.0035]) @ tilted).message
    assert "sticks out of spot by 5.0 mm" in carried(ball, source, down(0.54, 0.2, 0.025)).message
    assert "finger" in carried(can, source, down(0.5, 0.2, 0.025), width=0.06).message


def test_a_mug_goes_into_a_hollow_bin(tmp_path):
    scene = table_scene().edit("a", box=None, mesh=vessel(tmp_path / "mug.obj", 0.03, 0.07, 0.004, 16, handle=True))
    scene.move("a", [0.5, -0.2, 0]).edit("spot", body="bin", center=[0, 0], size=[0.25, 0.25], depth=0.045)
    scene.add_fixed("bin", mesh=vessel(tmp_path / "bin.stl", 0.2, 0.05, 0.005, 4), position=[0.5, 0.2, 0])

    def fault(x, z):
        return carried(scene, down(0.5, -0.2, 0.05), down(x, 0.2, z), width=0.059)

    assert fault(0.5, 0.055) is None
    assert "45.0 mm from the `depth` of spot" in fault(0.5, 0.1).message
    assert fault(0.38, 0.055).things == ("a", "bin")


def test_nothing_rests_on_the_corner_of_a_round_tables_bounding_box():
    scene = table_scene().remove("spot")
    scene.add_fixed("spot", cylinder={"radius": 0.1, "length": 0.02}, position=[0.5, 0.2, 0.01])
    assert carried(scene, goal=down(0.56, 0.2, 0.05)) is None
    assert "sticks out" in carried(scene, goal=down(0.56, 0.26, 0.05)).message


@pytest.mark.parametrize(
    ("aside", "words"), [((-0.1, 0), None), ((-0.16, 0), "off its rail"), ((0, 0.01), "off its rail")]
)
def test_a_drawer_stays_on_its_rail_and_where_it_is_let_go(aside, words):
    scene = table_scene().edit("a", slide={"axis": [0, 1, 0], "range": [0, 0.15]}, rpy=[0, 0, np.pi / 2])
    problem = tabletop(scene.bind("(on ?b ?s)"))
    script = Script(problem).reach("arm", down(0.5, -0.2, 0.15), SOURCE).jaws("arm", 0.05)
    script.act("(pick arm a table)", a="arm")
    script.reach("arm", *(pose_at([*np.multiply(aside, share), 0]) @ SOURCE for share in np.linspace(0, 1, 9)))
    script.act("(place arm a spot)", a=None).jaws("arm", 0.08).reach("arm", down(0.4, -0.2, 0.15))
    fault = first_fault(problem, script.solution())
    assert words in fault.message if words else fault is None


def test_a_body_that_loses_its_parent_is_a_fault():
    scene = table_scene().bind("(on ?b ?s)").bind("(on ?b table)", "(rest ?b table)")
    assert carried(scene).message == "a is neither held nor resting"


def test_an_own_relation_is_tested_at_every_sample_and_may_carry():
    low = Relation(
        "low", lambda body, place: Residual(at_most=body.position[2] - place.position[2] - 0.15), ("body", "support")
    )
    stuck = Relation("stuck", lambda hand, body: Residual(hand.position - body.position), ("robot", "body"), (0, 1))
    scene = table_scene().bind("(holding ?r ?b)", "(stuck ?r ?b)", "(low ?b spot)")
    problem = load(TABLETOP, task(), scene, relations=[low, stuck])

    def fault(z, lift):
        return first_fault(
            problem, Script(problem).carry(down(0.5, -0.2, z), down(0.5, 0.2, z), 0.07, lift=lift).solution()
        )

    assert fault(0.025, lift=0.1) is None
    assert fault(0.03, lift=0.1).message == "(stuck arm a) is violated by 0.005"
    assert fault(0.025, lift=0.2).things == ("a", "spot")
    with pytest.raises(InputError, match=r":init says \(clear a\).*\(stuck arm a\) is violated"):
        load(TABLETOP, task(), table_scene().bind("(on ?b ?s)").bind("(clear ?b)", "(stuck arm ?b)"), relations=[stuck])
    for wrong in (replace(low, name="Rest"), replace(low, arguments=("bod",)), replace(low, carries=(0, 2)), len):
        with pytest.raises(InputError, match=r"(?i)relation"):
            load(TABLETOP, task(), table_scene(), relations=[wrong])


def test_the_command_exits_with_0_1_or_2(tmp_path, capsys):
    table_scene().save(tmp_path / "scene.yaml")
    (tmp_path / "problem.pddl").write_text(task())
    file = tmp_path / "solution.json"
    words = ["check", *map(str, (TABLETOP, tmp_path / "problem.pddl", tmp_path / "scene.yaml", file))]
    valid()[1].save(file)
    assert main(words) == 0
    assert capsys.readouterr().out.startswith("valid: 2 actions")
    with_pose(valid()[1], 20, 0, 0.01).save(file)
    assert main(words) == 1
    assert capsys.readouterr().out.startswith("invalid: sample 20: a slips")
    file.write_text("{")
    assert main(words) == 2
    assert "solution.json:1: is not valid JSON" in capsys.readouterr().err
