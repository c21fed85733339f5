"""A proof about a body's supports or its load holds for whatever the user's actions do besides."""

import pytest
from cells import PATIENCE
from scripted import CUBE, table_scene

import gnpp

SMALL = [0.03, 0.03, 0.03]


def answer(scene, init, goal, picking="", more=""):
    domain = f"""(define (domain d) (:requirements :adl :derived-predicates)
      (:constants arm a b c table spot p q)
      (:predicates (on ?b ?s) (holding ?r ?b) (free) (loose ?b) (pad ?s) (racked ?b) (bears ?s ?b))
      (:action pick :parameters (?b ?s) :precondition (and (free) (loose ?b) (on ?b ?s))
        :effect (and (holding arm ?b) (not (free)) (not (on ?b ?s)) {picking}))
      (:action place :parameters (?b) :precondition (holding arm ?b)
        :effect (and (on ?b spot) (free) (not (holding arm ?b)))) {more})"""
    problem = f"(define (problem t) (:domain d) (:init (free) {init}) (:goal {goal}))"
    return gnpp.solve(gnpp.load(domain, problem, scene), timeout=PATIENCE)


def with_pads():
    scene = table_scene().edit("a", box=[0.2, 0.04, 0.04], position=[0.45, -0.35, 0.02])
    for name, x in (("p", 0.4), ("q", 0.54)):
        scene.add_fixed(f"{name}-post", box=[0.06, 0.1, 0.04], position=[x, 0, 0.02])
        scene.add_region(name, body=f"{name}-post", size=[0.03, 0.09])
    return scene


def with_load():
    scene = table_scene().edit("a", box=[0.2, 0.06, 0.02], position=[0.45, -0.3, 0.01]).edit("spot", size=[0.3, 0.3])
    return scene.add_movable("b", box=SMALL, position=[0.51, -0.3, 0.035])


@pytest.mark.parametrize(
    ("effect", "rule"),
    [
        ("(forall (?s) (when (pad ?s) (on ?b ?s)))", ""),
        ("", "(:derived (bears ?s ?b) (and (racked ?b) (pad ?s)))"),
    ],
)
def test_several_supports_may_come_from_any_kind_of_effect(effect, rule):
    lay = f"""(:action lay :parameters (?b) :precondition (holding arm ?b)
        :effect (and (racked ?b) (free) (not (holding arm ?b)) {effect})) {rule}"""
    scene = with_pads().bind("(bears ?s ?b)", "(rest ?b ?s)")
    assert answer(scene, "(on a table) (loose a) (pad p) (pad q)", "(racked a)", more=lay).status == "solved"


def test_bodies_that_start_across_the_same_supports_do_not_compete_for_them():
    scene = with_pads().move("a", [0.47, -0.025, 0.06]).add_movable("c", box=CUBE, position=[0.4, -0.35, 0.025])
    scene.add_movable("b", box=[0.2, 0.04, 0.04], position=[0.47, 0.025, 0.06])
    scene.edit("p", size=[0.03, 0.03]).edit("q", size=[0.03, 0.03])
    init = "(on a p) (on a q) (on b p) (on b q) (on c table) (loose c)"
    assert answer(scene, init, "(on c spot)").status == "solved"


def test_a_load_rules_out_only_what_would_leave_it_behind():
    init = "(on a table) (loose a)"
    stuck = answer(with_load(), init, "(on a spot)")
    assert stuck.status == "no_plan" and "a cannot be moved: it carries b" in stuck.explanation
    assert answer(with_load(), init, "(on a spot)", picking="(on b a)").status == "solved"
    held = answer(with_load(), init, "(exists (?r) (holding ?r a))")
    assert held.status == "timeout" and "a is lifted once it is held" in held.explanation


def test_jaws_that_may_touch_a_body_are_not_proved_too_narrow():
    scene = table_scene().edit("a", box=[0.1] * 3, position=[0.5, -0.2, 0.05])
    assert answer(scene, "(on a table) (loose a)", "(on a spot)").status == "no_plan"
    scene.configure(may_touch=[["arm", "a"]])
    assert answer(scene, "(on a table) (loose a)", "(on a spot)").status == "timeout"


def test_a_body_across_two_supports_must_cover_the_regions_that_it_is_said_to_rest_on():
    scene = with_pads().move("a", [0.47, -0.03, 0.06]).edit("q", size=[0.03, 0.02], center=[0, 0.03])
    with pytest.raises(gnpp.InputError, match=r"a is 30\.0 mm from q"):
        answer(scene, "(on a p) (on a q)", "(free)")
