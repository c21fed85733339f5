from pathlib import Path

import numpy as np
import pytest
from scripted import folder_of

from gnpp.base.errors import InputError
from gnpp.base.run import Run
from gnpp.checking.loading import load
from gnpp.engines.transfers import Instant, NoActions, Transfers, drives, parks, puts, takes
from gnpp.logic.facts import spell
from gnpp.robot_free.problem import RobotFreeProblem
from gnpp.scene.world import World

DOMAINS = Path(__file__).parents[2] / "domains"

KITCHEN = """
(define (domain kitchen) (:requirements :strips :typing) (:types robot surface block)
  (:predicates (on ?b - block ?s - surface) (holding ?r - robot ?b - block) (seen ?b - block) (served ?b - block)
               (plate ?s - surface))
  (:action look :parameters (?b - block) :effect (seen ?b))
  (:action lift :parameters (?b - block ?s - surface ?r - robot) :precondition (and (seen ?b) (on ?b ?s))
    :effect (and (holding ?r ?b) (not (on ?b ?s))))
  (:action lower :parameters (?b - block ?s - surface ?r - robot) :precondition (and (holding ?r ?b) (plate ?s))
    :effect (and (on ?b ?s) (not (holding ?r ?b))))
  (:action ring :parameters (?b - block ?s - surface) :precondition (and (on ?b ?s) (plate ?s)) :effect (served ?b)))
"""
DINNER = """
(define (problem dinner) (:domain kitchen) (:objects arm - robot table spot - surface a - block)
  (:init (on a table) (plate spot)) (:goal GOAL))
"""


def bundled(name, domain="tabletop"):
    folder = folder_of(name)
    return Transfers(load(DOMAINS / f"{domain}.pddl", folder / "problem.pddl", folder / "scene.yaml"), Run())


def kitchen(goal="(served a)"):
    return Transfers(load(KITCHEN, DINNER.replace("GOAL", goal), DOMAINS / "geometry/single/scene.yaml"), Run())


def test_events_become_the_domains_actions():
    plan = bundled("peer_handover").plan([takes("left", "a"), takes("right", "a"), puts("a", "spot")])
    assert list(map(spell, plan.actions)) == ["(pick left a table)", "(handover left right a)", "(place right a spot)"]


def test_actions_that_move_nothing_are_inserted():
    transfers = kitchen()
    plan = transfers.plan([takes("arm", "a"), puts("a", "table", "spot")])
    assert [action[0] for action in plan.actions] == ["look", "lift", "lower", "ring"]
    assert transfers.problem.pddl.replay(plan.actions) == plan
    assert transfers.event_steps(plan) == [2, 3]


def test_the_first_support_is_preferred_unless_the_goal_needs_another():
    transfers, events = bundled("single"), [takes("arm", "a"), puts("a", "table", "spot")]
    assert transfers.plan(events, to_goal=False).actions[-1][-1] == "table"
    assert transfers.plan(events).actions[-1][-1] == "spot"


def test_a_missing_action_is_named():
    with pytest.raises(NoActions, match="after arm takes a, the domain has no action by which a is put on table") as e:
        kitchen().plan([takes("arm", "a"), puts("a", "table")])
    assert e.value.index == 1
    with pytest.raises(NoActions, match="reaches the goal"):
        kitchen().plan([takes("arm", "a")])


def test_the_goal_as_deliveries():
    assert bundled("single").deliveries("x") == {"a": "spot"}
    assert kitchen().deliveries("x") == {"a": "spot"}
    assert kitchen("(plate table)").deliveries("x") is None
    assert bundled("pairs_8").deliveries("x", stacking=True)["b2"] == "b1"
    with pytest.raises(InputError, match=r"stacks b2 on b1, which is beyond the engine 'x'; use .* 'gnpp'"):
        bundled("pairs_8").deliveries("x")
    with pytest.raises(InputError, match=r"\(grasp arm a\) to hold at the end"):
        kitchen("(holding arm a)").deliveries("x")


def test_a_problem_without_a_scene_is_refused():
    with pytest.raises(InputError, match="needs a scene with robots"):
        Transfers(RobotFreeProblem(KITCHEN, DINNER.replace("GOAL", "(served a)")), Run())


def test_what_the_domain_allows():
    assert kitchen().supports("a") == ("spot",)
    field = bundled("field_1", "field")
    assert field.holders("a") == ("arm", "rover")
    assert field.may_drive("rover") and not field.may_drive("arm")


def test_keyframes_carry_the_body_with_the_base():
    transfers = bundled("field_1", "field")
    plan = transfers.plan([takes("rover", "a"), drives("rover"), parks("rover"), puts("a", "spot")])
    layout = transfers.problem.layout
    start = layout.robots["rover"].start
    moved = start + np.eye(len(start))[0]
    instants = [Instant({"rover": start}), Instant(), Instant(bases={"rover": moved[:3]}), Instant({"rover": moved})]
    frames = transfers.keyframes(plan, instants)
    assert [frame.placements["a"].parent for frame in frames if frame.placements] == ["bench", "rover", "table"]
    assert [frame.bases["rover"][0] - start[0] for frame in frames] == pytest.approx([0, 0, 0, 1, 1])
    world = World.of(layout)
    end = world.scene_graph(frames[-1].placements).pose("a", world.start)
    assert end[:3, 3] == pytest.approx(layout.bodies["a"].pose[:3, 3] + [1, 0, 0])
