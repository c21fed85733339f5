"""Nothing that may ground `no_plan` rules out a motion that passes the check."""

import numpy as np
import pytest
from backwards import made_backwards

from gnpp.base.run import Run
from gnpp.conflicts.extraction import Extractor, Techniques
from gnpp.conflicts.learned import LearnedConflict
from gnpp.engines.robot_model import RobotModel
from gnpp.geometry.poses import from_rows, inverse, to_rows
from gnpp.graph.factors import Tolerance
from gnpp.graph.patterns import pattern_of
from gnpp.nlp.least_squares import TOLERANCE
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.solver import Solver
from gnpp.nlp.system import System
from gnpp.relations.surfaces import frame_of_place
from gnpp.scene.world import World

SEEDS = 72


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    made = {seed: made_backwards(seed, tmp_path_factory.mktemp("scene")) for seed in range(SEEDS)}
    cases = [
        (seed, RobotModel(problem, Run()), problem.pddl.replay(step.action for step in solution.plan), solution)
        for seed, (problem, solution) in filter(lambda item: item[1], made.items())
    ]
    assert len(cases) > SEEDS / 2
    return cases


def values_in(solution, layout, graph):
    """Those that the solution gives the variables of its plan's graph."""
    values, arm = {}, World.of(layout).arms["arm"]
    for keyframe, step in zip(graph.slices[1:], solution.plan):
        joints = solution.robots["arm"].positions[step.sample]
        poses = {name: body.pose for name, body in layout.bodies.items()} | {"arm": arm.tool_poses(joints)}
        poses |= {name: from_rows(rows[step.sample]) for name, rows in solution.objects.items()}
        values[keyframe.arms["arm"].joints] = joints[arm.robot.arm]
        for frame in (frame for frame in keyframe.ties if frame.variable):
            parent = frame_of_place(layout, frame.hold.parent, poses.__getitem__)
            values[frame.variable] = to_rows(inverse(parent) @ poses[frame.name])
    return values


def test_no_proof_rules_out_a_valid_motion(cases):
    for seed, model, plan, _ in cases:
        facts = (learned for learned in (*model.prior_conflicts(), *model.prior_conflicts(plan)) if learned.is_fact)
        assert not [learned.explanation for learned in facts if learned.pattern.occurs_in(plan.states)], seed


def test_a_valid_motion_misses_no_factor_by_more_than_its_tolerance(cases):
    missed = set()
    for seed, model, plan, solution in cases:
        whole = model.graph(plan)
        graph = Presolved([factor for factor in whole if isinstance(factor.tolerance, Tolerance)])
        assert not graph.contradictions, seed
        values = values_in(solution, model.problem.layout, whole)
        for tolerant in (False, True):
            system = System(model.family, graph, list(graph.reads), graph.variables, values, tolerant=tolerant)
            misses = system.by_factor(np.abs(system.violations(system.evaluate(system.x[None]).residuals[0])))
            violated = {factor: miss for factor, miss in zip(system.factors, misses) if miss > TOLERANCE}
            assert not (tolerant and violated), (seed, violated)
            missed |= {factor.label[0] for factor in violated}
    assert missed >= {"grasp", "rest", "switch", "collision"}, "the scenes are too easy to show anything"


def test_no_confirmed_conflict_rules_out_a_valid_motion(cases):
    suspicions = 0
    for seed, model, plan, _ in cases[:24]:
        extractor = Extractor(Solver(model.family, run := Run(seed)), Techniques(model.ladder("default")), run)
        for conflict in extractor.examine(model.graph(plan)).conflicts:
            learned = LearnedConflict(
                pattern_of(conflict.graph, plan.states), *model.describe(conflict), conflict.graph
            )
            suspicions += extractor.weigh(learned, is_combinatorial=False)
            assert not learned.is_fact, (seed, learned.explanation)
    assert suspicions > 5, "the scenes are too easy to show anything"
