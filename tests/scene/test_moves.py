"""Actions that take a body from one support to another, with no state in which it is held."""

import pytest
from cells import PATIENCE, actions, errand, solved

import gnpp

DOMAIN = """(define (domain d) (:requirements :adl) (:predicates (at ?i ?p) (is-shut) (is-open))
  (:action move :parameters (?i ?from ?to) :precondition (and (at ?i ?from) (not (= ?from ?to)))
    :effect (and (at ?i ?to) (not (at ?i ?from))))
  (:action pull :parameters () :precondition (is-shut) :effect (and (is-open) (not (is-shut)))))"""


def task(objects, init, goal):
    return f"(define (problem p) (:domain d) (:objects {objects}) (:init {init}) (:goal (and {goal})))"


def with_drawer(scene):
    scene.add_movable(
        "drawer", box=[0.2, 0.06, 0.1], position=[0.65, 0, 0.2], slide={"axis": [-1, 0, 0], "range": [0, 0.15]}
    )
    return scene.add_target("shut", part="drawer", range=[0, 0.005]).add_target(
        "open", part="drawer", range=[0.1, 0.15]
    )


def moved(problem, scene, domain=DOMAIN, **keys):
    """The actions, and the bodies that were held, of a solution that passes the check."""
    loaded = gnpp.load(domain, problem, scene, **keys)
    solution = gnpp.solve(loaded, timeout=PATIENCE)
    assert solution.status == "solved" and gnpp.check(loaded, solution), solution.explanation
    return sorted(actions(solution)), sorted(held.body for held in solution.holds)


def test_a_drawer_moves_as_any_body_does():
    scene = with_drawer(errand()).bind("(at a ?p)", "(rest a ?p)").bind("(at drawer ?p)", "(rest drawer ?p)")
    problem = task("a drawer table spot shut open", "(at a table) (at drawer shut)", "(at a spot) (at drawer open)")
    assert moved(problem, scene) == (["(move a table spot)", "(move drawer shut open)"], ["a", "drawer"])


def test_an_action_without_parameters_moves_what_its_bindings_name():
    scene = with_drawer(errand()).bind("(is-shut)", "(rest drawer shut)").bind("(is-open)", "(rest drawer open)")
    assert moved(task("", "(is-shut)", "(is-open)"), scene) == (["(pull)"], ["drawer"])


def test_named_places_and_an_object_that_is_in_no_scene():
    scene = errand().bind("(at part here)", "(rest a table)").bind("(at part there)", "(rest a spot)")
    problem = task("part token here there", "(at part here) (at token here)", "(at part there) (at token there)")
    domain = DOMAIN.replace("(not (= ?from ?to))", "(not (= ?from ?to)) (not (= ?i ?to)) (not (at ?to ?from))")
    plan, held = moved(problem, scene.configure(durations={"move": 0.3}), domain)
    assert plan == ["(move part here there)", "(move token here there)"] and held == ["a"]


def test_a_users_relation_holds_beside_the_rest():
    @gnpp.relation("body")
    def near_side(body):
        return gnpp.Residual(at_most=body.position[0] - 0.451)

    scene = (
        errand().edit("spot", size=[0.4, 0.1], center=[0.6, 0.35]).bind("(at ?i ?p)", "(rest ?i ?p)", "(near_side ?i)")
    )
    domain = DOMAIN.replace("(?i ?from ?to)", "(?i - item ?from ?to - place)").replace(
        ":adl)", ":adl) (:types item place)"
    )
    problem = task("a - item table spot - place", "(at a table)", "(at a spot)")
    assert moved(problem, scene, domain, relations=[near_side]) == (["(move a table spot)"], ["a"])


def test_a_move_that_cannot_be_told_from_its_action_is_refused_by_name():
    domain = """(define (domain d) (:requirements :adl) (:types item place) (:predicates (at ?i - item ?p - place))
      (:action send :parameters (?i - item ?to - place)
        :effect (and (forall (?p - place) (not (at ?i ?p))) (at ?i ?to))))"""
    problem = task("a - item table spot - place", "(at a table)", "(at a spot)")
    with pytest.raises(gnpp.InputError, match="cannot tell from that action that a robot is to move a"):
        solved(domain, problem, errand().bind("(at ?i ?p)", "(rest ?i ?p)"))


BAKING = DOMAIN.replace("(is-shut) (is-open))", "(is-shut) (is-open) (left ?p))").replace(
    "(not (at ?i ?from))", "(not (at ?i ?from)) (forall (?p) (when (at ?i ?p) (left ?p)))"
)


def test_a_conditional_effect_sees_the_state_before_the_move():
    scene = errand().bind("(at a ?p)", "(rest a ?p)")
    problem = task("a table spot", "(at a table)", "(left table) (not (left spot))")
    assert moved(problem, scene, BAKING) == (["(move a table spot)"], ["a"])
    problem = task("a table spot", "(at a table)", "(at a spot) (not (left table))")
    assert gnpp.solve(gnpp.load(BAKING, problem, scene), timeout=PATIENCE).status == "no_plan"


def test_a_goal_is_not_reached_in_the_middle_of_a_move():
    scene = errand().bind("(at a ?p)", "(rest a ?p)")
    assert moved(task("a table spot", "(at a table)", "(not (at a table))"), scene) == (["(move a table spot)"], ["a"])
