"""Each scene feature against each engine. Every scene has a plan, so an engine solves it or refuses it by name."""

import inspect
import re
from functools import cache

import numpy as np
import pytest
import trimesh
from cells import CUBE, PATIENCE, cell, errand
from scripted import DOMAINS, TABLETOP, task

import gnpp
from gnpp.engines import ENGINES
from gnpp.geometry.poses import pose_at

# A `+` is solved. Anything else is refused, with these words in the message.
MATRIX = """
feature            gnpp  one-way  mbts  mr-gtamp          milp              differentiable
plain              +     +        +     +                 +                 +
unused_zone        +     +        +     +                 +                 +
outside            +     +        +     outside arm zone  outside arm zone  outside arm zone
at                 +     +        +     at arm post       at arm post       at arm post
drawer_goal        +     +        +     +                 drawer is on a    +
in_drawer          +     +        +     with drawer       with drawer       +
in_drawer_region   +     +        +     with drawer       with drawer       +
door_goal          +     +        +     +                 door is on a      +
unused_furniture   +     +        +     +                 +                 +
far_origin         +     +        +     +                 +                 +
cylinder           +     +        +     +                 +                 +
given_grasps       +     +        +     +                 +                 +
upright            +     +        +     +                 +                 +
target             +     +        +     +                 +                 +
target_approach    +     +        +     +                 +                 +
held_at_start      +     +        +     arm holds a       arm holds a       +
tool               +     +        +     such as stick     needs a tool      such as stick
holonomic_base     +     +        +     +                 without driving   +
differential_base  +     +        +     +                 without driving   +
suction_cup        +     +        +     +                 +                 +
point_cloud        +     +        +     +                 +                 +
final              +     +        +     +                 +                 +
durations          +     +        +     +                 +                 +
may_touch          +     +        +     +                 +                 +
stacking           +     +        +     stacks a on b     stacks a on b     +
unstacking         +     +        +     +                 b rests on a      b rests on a
laden_tray         +     +        +     carried along     b rests on a      b rests on a
off_a_tray         +     +        +     +                 +                 +
onto_two_supports  +     +        +     rest a right      rest a right      rest a right
off_two_supports   +     +        +     +                 +                 +
or_goal            +     +        +     +                 +                 +
overlapping_goals  +     +        +     +                 +                 +
one_action_move    +     +        +     +                 +                 +
own_relation       +     +        +     'low'             'low'             'low'
handover           +     +        +     +                 needs a handover  +
"""
(_, *COLUMNS), *ROWS = (re.split(r"  +", line) for line in MATRIX.strip().splitlines())
CELLS = {(feature, engine): entry for feature, *row in ROWS for engine, entry in zip(COLUMNS, row, strict=True)}
BUILT_IN_WORDS = re.compile(r"may-rest|stackable|hook|unladen|\((loose|aim|free|parked|on|holding|carries) ")

DOWN = [np.pi, 0, 0]
CHEST, CUPBOARD = (str(DOMAINS / "furniture" / "breakfast" / name) for name in ("chest.urdf", "cupboard.urdf"))
ONE_ACTION = """
(define (domain moves) (:requirements :strips :typing) (:types item place) (:predicates (at ?i - item ?p - place))
  (:action move :parameters (?i - item ?from ?to - place)
    :precondition (at ?i ?from) :effect (and (at ?i ?to) (not (at ?i ?from)))))
"""
ONE_MOVE = """
(define (problem one) (:domain moves) (:objects a - item table spot - place) (:init (at a table)) (:goal (at a spot)))
"""


def with_pddl(scene, *bindings, domain=TABLETOP, relations=(), **parts):
    for binding in (("(holding ?r ?b)", "(grasp ?r ?b)"), ("(on ?b ?s)", "(rest ?b ?s)"), *bindings):
        scene.bind(*binding)
    return gnpp.load(domain, task(**parts), scene, relations=relations)


def with_goal(scene, *goal):
    return scene.configure(goal=list(goal))


def with_chest(scene):
    return scene.add_fixed("chest", urdf=CHEST, position=[0.66, -0.3, 0], rpy=[0, 0, -0.42], parts={"drawer": "runner"})


def with_cupboard(scene):
    return scene.add_fixed(
        "cupboard", urdf=CUPBOARD, position=[0.43, 0.47, 0], rpy=[0, 0, 0.8], parts={"door": "hinge"}
    )


def with_second_cube(scene, position):
    return scene.add_movable("b", box=CUBE, position=position)


def rover(**base):
    base |= {"box": [0.4, 0.4, 0.38], "x": [-3, 3], "y": [-3, 3]}
    scene = gnpp.Scene().add_robot("arm", model="panda", position=[0, 0, 0], base=base)
    scene.add_fixed("bench", box=[0.4, 2.6, 0.4], position=[0.6, 1, 0.2])
    scene.add_movable("a", box=CUBE, position=[0.5, 0, 0.425])
    return with_goal(scene.add_region("spot", body="bench", size=[0.2, 0.2], center=[-0.05, 0.8]), "(rest a spot)")


# The features. Each gives a scene with a goal, or a problem.


def plain():
    return errand()


def unused_zone():
    return errand().add_zone("zone", box=[0.3, 1, 0.3], position=[0.45, 0, 0.15])


def outside():
    """The zone covers the straight way from the cube to the spot."""
    scene = errand().add_zone("zone", box=[0.2, 0.1, 0.2], position=[0.45, 0, 0.1])
    return with_pddl(scene, ("(holding arm a)", "(outside arm zone)"))


def at():
    return with_goal(errand().add_target("post", position=[0.4, 0, 0.4], rpy=DOWN), "(rest a spot)", "(at arm post)")


def drawer_goal():
    return with_goal(with_chest(cell()).add_target("open", part="drawer", range=[0.1, 0.2]), "(rest drawer open)")


def in_drawer():
    scene = with_chest(errand().remove("a"))
    return scene.add_movable("a", box=CUBE, position=[0.75, -0.34, 0.2], rpy=[0, 0, -0.42], drop_onto="drawer")


def in_drawer_region():
    return in_drawer().add_region("inside", body="drawer", link="bottom", size=[0.22, 0.26])


def door_goal():
    return with_goal(with_cupboard(cell()).add_target("open", part="door", range=[0.4, 1]), "(rest door open)")


def unused_furniture():
    return with_cupboard(with_chest(errand().move("a", [0.1, -0.5, 0.025]).edit("spot", center=[0.4, 0])))


def far_origin(folder):
    trimesh.creation.box(CUBE).apply_translation([-2, 1, 0.5]).export(file := folder / "cube.obj")
    return errand().remove("a").add_movable("a", mesh=str(file), position=[2.45, -1.3, -0.475])


def cylinder():
    return (
        errand().remove("a").add_movable("a", cylinder={"radius": 0.025, "length": 0.08}, position=[0.45, -0.3, 0.04])
    )


def given_grasps():
    return errand().edit("a", grasps=[{"position": [0.01, 0, 0.01], "rpy": DOWN}])


def upright():
    return errand().edit("a", upright=0.05)


def target():
    return with_goal(errand().add_target("seat", position=[0.4, 0.3, 0.025], rpy=[0, 0, 0.5]), "(rest a seat)")


def target_approach():
    return target().edit("seat", approach=[1, 0, -1])


def held_at_start():
    return errand().remove("a").add_movable("a", box=CUBE, held_by="arm")


def tool():
    scene = errand().move("a", [1.05, 0, 0.025])
    return scene.add_movable("stick", box=[0.5, 0.03, 0.03], position=[0.4, -0.3, 0.015], tip=[0.25, 0, 0])


def holonomic_base():
    return rover()


def differential_base():
    return rover(drive="differential")


def suction_cup():
    gripper = {"tool": "lbr_iiwa_link_7", "offset": [0, 0, 0.046]}
    return errand(model=None, urdf="kuka_iiwa/model.urdf", start=[0, -0.2, 0, -1.7, 0, 1.4, 0], gripper=gripper)


def point_cloud(folder):
    np.save(file := folder / "wall.npy", np.mgrid[0.3:0.6:0.01, 0:0.01:0.01, 0.01:0.15:0.01].reshape(3, -1).T)
    return errand().add_fixed("seen", points=str(file))


def final():
    return errand(final=[0.5, -0.785, 0, -2.356, 0, 1.571, 0.785])


def durations():
    return errand().configure(durations={"place": 0.5})


def may_touch():
    """The cube lies within the curtain."""
    scene = errand().add_fixed("curtain", box=[0.3, 0.01, 0.3], position=[0.45, -0.3, 0.15])
    return scene.configure(may_touch=[["arm", "curtain"], ["a", "curtain"]])


def stacking():
    return with_goal(with_second_cube(errand(), [0.4, 0.1, 0.025]), "(rest a b)")


def unstacking():
    return with_pddl(with_second_cube(errand(), [0.45, -0.3, 0.075]), blocks="a b", init="(on a table) (on b a)")


def laden_tray():
    scene = errand().edit("a", box=[0.2, 0.06, 0.03]).edit("spot", size=[0.25, 0.25])
    scene.add_movable("b", box=[0.03] * 3, position=[0.52, -0.3, 0.045])
    return with_goal(scene, "(rest a spot)", "(rest b a)")


def off_a_tray():
    """The cube lies near the tray's edge."""
    scene = errand().remove("a").add_movable("tray", box=[0.3, 0.3, 0.02], position=[0.4, -0.25, 0.01])
    return scene.add_movable("a", box=CUBE, position=[0.5, -0.35, 0.045])


def onto_two_supports():
    scene = errand().edit("a", box=[0.2, 0.04, 0.03])
    for name, x in (("left", 0.33), ("right", 0.47)):
        scene.add_fixed(name, box=CUBE, position=[x, 0.1, 0.025])
    return with_goal(scene, "(rest a left)", "(rest a right)")


def off_two_supports():
    scene = onto_two_supports().edit("a", position=[0.4, 0.1, 0.065], drop_onto=None).edit("spot", size=[0.25, 0.25])
    return with_goal(scene, "(rest a spot)")


def or_goal():
    """One place is out of reach, and the nearest is too small."""
    scene = errand().add_region("far", body="table", size=[0.1, 0.1], center=[1.1, 1.1])
    scene.add_region("tiny", body="table", size=[0.02, 0.02], center=[0.45, -0.1])
    return with_goal(scene, "(or (rest a far) (rest a tiny) (rest a spot))")


def overlapping_goals():
    return with_goal(errand(), "(rest a spot)", "(rest a table)")


def one_action_move():
    return gnpp.load(ONE_ACTION, ONE_MOVE, errand().bind("(at ?i ?p)", "(rest ?i ?p)"))


def own_relation():
    @gnpp.relation("robot")
    def low(hand):
        return gnpp.Residual(at_most=hand.position[2] - 0.6)

    return with_pddl(errand(), ("(holding arm a)", "(low arm)"), relations=[low])


def handover():
    """A gap between the tables leaves no place to put the cube down on the way."""
    scene = gnpp.Scene()
    for name, side in (("left", -1), ("right", 1)):
        scene.add_robot(name, model="panda", position=[0.6 * side, 0, 0], rpy=[0, 0, np.pi * (side > 0)])
        scene.add_fixed(f"{name}-table", box=[0.4, 0.4, 0.1], position=[0.7 * side, 0.45, -0.05])
    return with_goal(scene.add_movable("a", box=[0.05, 0.05, 0.1], position=[-0.7, 0.45, 0.05]), "(rest a right-table)")


@pytest.fixture(scope="module")
def problem_of(tmp_path_factory):
    @cache
    def load(feature):
        build = globals()[feature]
        built = build(tmp_path_factory.mktemp(feature)) if inspect.signature(build).parameters else build()
        return gnpp.load(built) if isinstance(built, gnpp.Scene) else built

    return load


def test_the_matrix_has_every_engine_and_the_default_one_solves_all():
    assert set(COLUMNS) == set(ENGINES)
    assert {entry for (_, engine), entry in CELLS.items() if engine == "gnpp"} == {"+"}


@pytest.mark.parametrize(("feature", "engine"), CELLS)
def test_a_feature_is_solved_or_refused_by_name(feature, engine, problem_of):
    problem, expected = problem_of(feature), CELLS[feature, engine]
    if expected == "+":
        solution = gnpp.solve(problem, engine, timeout=PATIENCE)
        words = solution.explanation
        assert solution.status == "solved", words
        assert gnpp.check(problem, solution)
    else:
        with pytest.raises(gnpp.InputError) as refusal:
            gnpp.solve(problem, engine, timeout=PATIENCE)
        words = str(refusal.value)
        assert expected in words and f"beyond the engine '{engine}'" in words
    assert not BUILT_IN_WORDS.search(words)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_target_is_entered_along_its_approach(engine, problem_of):
    """The check does not test this."""
    points = gnpp.solve(problem_of("target_approach"), engine, timeout=PATIENCE).objects["a"][:, :3]
    left = (points[-1] - points) @ pose_at(rpy=[0, 0, 0.5])[:3, :3]
    last_stretch = left[np.linalg.norm(left, axis=1) < 0.06]
    assert np.abs(np.cross(last_stretch, [1, 0, -1])).max() < 0.003
