"""gnpp as an engine of unified-planning."""

import io

import pytest
import unified_planning.shortcuts as up
from scripted import TABLETOP, table_scene, task
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.io import PDDLReader

import gnpp
from gnpp.unified import Engine


def logic():
    return PDDLReader().parse_problem_string(TABLETOP.read_text(), task())


@pytest.mark.parametrize(
    ("x", "timeout", "status"),
    [(0.5, None, Status.SOLVED_SATISFICING), (0.95, None, Status.UNSOLVABLE_INCOMPLETELY), (0.5, 1e-3, Status.TIMEOUT)],
)
def test_each_answer_has_its_status(x, timeout, status):
    stream = io.StringIO()
    result = Engine(table_scene().move("a", [x, -0.8 * (x > 0.9), 0.025])).solve(logic(), None, timeout, stream)
    assert result.status == status and (result.plan is not None) == (result.solution.status == "solved")
    assert "(pick arm a table)" in stream.getvalue() if result.plan else result.log_messages[0].message


def test_numeric_fluents_are_not_supported_and_are_refused_by_name():
    problem = logic()
    assert Engine.supports(problem.kind)
    count = problem.add_fluent("count", up.IntType(), default_initial_value=0)
    problem.action("pick").add_increase_effect(count, 1)
    problem.action("place").add_precondition(count() > 0)
    assert not Engine.supports(problem.kind)
    with pytest.raises(gnpp.InputError, match="numeric"):
        gnpp.load(problem, scene=table_scene())


def test_a_scene_is_asked_for():
    with pytest.raises(gnpp.InputError, match="needs a scene"):
        Engine()
    with pytest.raises(gnpp.InputError, match="scene="):
        gnpp.load(logic(), table_scene())


def test_a_problem_without_robots_takes_the_same_logic():
    problem = gnpp.RobotFreeProblem(logic())
    problem.add_variable("x", 0, 1)
    problem.constraint("x", when="(on a spot)")(lambda x: gnpp.Residual(x - 0.25))
    assert gnpp.solve(problem).values["x"][-1] == pytest.approx(0.25, abs=1e-4)


def test_objects_keep_names_that_pddl_writers_dislike():
    from unified_planning import shortcuts as up

    from gnpp.logic.pddl.sources import from_unified

    logic, thing = up.Problem("names"), up.UserType("thing")
    logic.add_objects([up.Object(name, thing) for name in ("goal", "1a")])
    logic.add_fluent(seen := up.Fluent("seen", x=thing), default_initial_value=False)
    logic.add_goal(seen(logic.object("1a")))
    assert set(from_unified(logic)[0].objects) == {"goal", "1a"}
