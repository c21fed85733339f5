"""Every derivative that the keyframe solver uses, against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from finite_differences import assert_jacobian, dense_jacobian, with_constants
from scipy.spatial.transform import Rotation

from gnpp.base.bundled import bundled
from gnpp.base.run import Run
from gnpp.base.user_code import Guarded
from gnpp.checking.loading import load
from gnpp.engines.robot_model import RobotModel
from gnpp.geometry.poses import from_rows
from gnpp.graph.residual import Residual
from gnpp.keyframes import kernels
from gnpp.keyframes.frames import Clearance
from gnpp.nlp.presolve import Presolved
from gnpp.nlp.system import ROWS, System
from gnpp.relations import at, attach, grasp, upright
from gnpp.relations.compiled import compiled_for
from gnpp.relations.formula import SceneObject, constants_of
from gnpp.relations.rest import balance, on_surface, on_target

BOX, FIXED_BOX = ("box", True), ("box", False)
OWN = Guarded(lambda a, b: Residual((b.tip - a.position) @ a.rotation, a.rotation[2] @ b.rotation[0]), "own")
PLANS = {
    "peer_handover": "pick left a table, handover left right a, place right a spot",
    "kuka": "unstack arm b a, place arm b spot, pick arm a table, stack arm a b",
    "xarm": "unstack arm b a, place arm b spot, pick arm a table, stack arm a b",
    "regrasp": "pick arm a table, place arm a table, pick arm a table, place arm a flipped",
    "work_1": "pick sw stick table, fetch sw stick a table, drop sw stick a spot",
    "field_1": "start-move rover, end-move rover, pick rover a bench, handover rover arm a, place arm a spot",
    "peer_stack3": "pick left b table, stack left b a, pick right c table, stack right c b",
}


def displaced(poses, steps):
    """(things, 4, 4) and (k, 6 things) -> (k, things, 4, 4): each is shifted, and turned about its own origin."""
    steps = steps.reshape(len(steps), -1, 6)
    moved = np.tile(poses, (len(steps), 1, 1, 1))
    turns = Rotation.from_rotvec(steps[..., 3:].reshape(-1, 3)).as_matrix().reshape(*steps.shape[:2], 3, 3)
    moved[..., :3, :3] = turns @ poses[:, :3, :3]
    moved[..., :3, 3] += steps[..., :3]
    return moved


def assert_slopes(slopes_at, poses):
    """`slopes_at` gives (k, rows, 1 + 6 things): each row's value, and its derivatives by `displaced`."""
    jacobian = slopes_at(poses[None])[0, :, 1:]
    assert_jacobian(lambda steps: slopes_at(displaced(poses, steps))[..., 0], jacobian, np.zeros(6 * len(poses)))


@pytest.mark.parametrize(
    ("relation", "kinds"),
    [
        (grasp.on_box, [("jaws", True), BOX]),
        (grasp.on_box, [("cup", True), BOX]),
        (grasp.at_listed, [("jaws", True), ("grasp", True)]),
        (grasp.at_listed, [("cup", True), ("grasp", True)]),
        (attach.attach, [BOX, BOX]),
        (on_surface.rest, [BOX, BOX]),
        (on_surface.rest, [BOX, FIXED_BOX]),
        (on_surface.rest, [BOX, ("region", False)]),
        (balance.balanced, [BOX, BOX]),
        (balance.level, [BOX]),
        (OWN, [BOX, BOX]),
        (on_surface.rest, [("stance", True), ("region", False)]),
        (on_target.in_range, [("hinge", True), ("hinge", False)]),
        (on_target.in_range, [("rail", True), ("rail", False)]),
        (balance.spanning, [BOX, BOX, BOX]),
        (upright.upright, [("stance", True)]),
        (at.coincide, [("jaws", True), ("target", False)]),
    ],
    ids=lambda value: (
        "-".join(kind for kind, _ in value) if isinstance(value, list) else getattr(value, "__name__", "own")
    ),
)
def test_relations(relation, kinds):
    rng = np.random.default_rng(0)
    for _ in range(5):
        things = [
            SceneObject(*kind, rng.normal(0, 0.02, 3), np.eye(3), *rng.uniform(0.03, 0.2, (2, 3)), np.eye(3)[1], 0.08)
            for kind in kinds
        ]
        things = [replace(thing, _parameters=rng.uniform(0.01, 0.1, 3)) for thing in things]

        def slopes_at(poses, things=things):
            described = np.tile([constants_of(thing) for thing in things], (len(poses), 1, 1))
            data = np.concatenate([poses.reshape(len(poses), -1, 16), described], axis=2)
            return compiled_for(relation, tuple(kinds))(data.reshape(len(poses), -1))

        assert_slopes(slopes_at, from_rows(rng.normal(0, 0.2, (len(kinds), 7))))


@pytest.mark.parametrize("angle", [0, 1e-5, 1e-3, 0.5, 2, 3.1])
def test_the_gap_between_two_frames(angle):
    def slopes_at(poses):
        slopes = np.zeros((len(poses), 1, 6, 13))
        kernels.closure_slopes(np.array([[0, 0, 1]]), 0.3, poses, slopes)
        return slopes[:, 0]

    first, step = from_rows(np.random.default_rng(0).normal(size=(1, 7))), np.array([1, 2, 3, 2 / 3, -1 / 3, 2 / 3])
    poses = np.concatenate([first, displaced(first, angle * step[None])[0]])
    assert_slopes(slopes_at, poses)
    gap = slopes_at(poses[None])[0, :, 0]
    np.testing.assert_allclose([*gap[:3], *np.cross(gap[3:], step[3:])], [*angle * step[:3], 0, 0, 0], atol=1e-9)


def plan_system(name, held_still):
    """All factors of a plan. The first `held_still` variables are constants."""
    problem = load(*bundled(name).files)
    model = RobotModel(problem, Run())
    graph = Presolved(model.graph(problem.pddl.replay(PLANS[name].split(", "), to_goal=False)))
    whole = System(model.family, graph, list(graph.reads), graph.variables, {})
    rng, xs = np.random.default_rng(0), whole.x[None].copy()
    whole.evaluator.seed(xs, {variable: np.ones(1, bool) for variable in graph.variables}, rng)
    values = whole.values(xs[0] + rng.normal(0, 0.03, whole.size))
    return System(model.family, graph, list(graph.reads), graph.variables[held_still:], values)


@pytest.mark.parametrize(("name", "held_still"), [*((name, 0) for name in PLANS), ("peer_handover", 2), ("work_1", 1)])
def test_the_whole_system_of_a_plan(name, held_still):
    system = plan_system(name, held_still)
    is_collision = np.repeat([isinstance(factor.data, Clearance) for factor in system.factors], system.blocks[:, ROWS])
    owners = np.repeat(np.arange(len(system.factors)), system.blocks[:, ROWS])

    def order_of(residuals):
        """A collision factor lists its nearest pairs in no particular order."""
        return np.lexsort((residuals * is_collision, owners))

    def residuals_at(free):
        return np.array(
            [row[order_of(row)] for row in system.evaluate(with_constants(system, system.x, free)).residuals]
        )

    jacobian = dense_jacobian(system, system.x)[order_of(system.evaluate(system.x[None]).residuals[0])]
    assert jacobian[is_collision].any(1).sum() >= 3
    assert_jacobian(residuals_at, jacobian, system.x[: system.size], tolerance=1e-4)


def test_the_check_notices_a_wrong_entry():
    x = np.array([0.3, 0.4])
    assert_jacobian(np.sin, np.diag(np.cos(x)), x)
    with pytest.raises(AssertionError):
        assert_jacobian(np.sin, np.diag(np.cos(x)) + np.array([[0, 1e-3], [0, 0]]), x)
