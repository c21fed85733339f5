"""A user's program, written against release 0.1, that uses each of its public names. It must never be edited.

It is run in a copy of this folder.
"""

import dataclasses
from pathlib import Path

from unified_planning.io import PDDLReader
from unified_planning.shortcuts import OneshotPlanner, get_environment

import gnpp
import gnpp.unified

assert isinstance(gnpp.__version__, str)

# Scenes and errors.
scene = gnpp.Scene(clearance=0.01)
scene.add_robot("arm", model="panda", position=[0, 0, 0]).add_fixed("table", box=[2, 2, 0.1], position=[0, 0, -0.05])
scene.add_movable("a", box=[0.05] * 3, position=[0.4, -0.2, 0.025]).move("a", position=[0.5, -0.15, 0.025], rpy=None)
scene.add_movable("b", box=[0.05] * 3, position=[0.5, 0.1, 0.025]).edit("b", color="blue")
scene.add_region("spot", body="table", size=[0.07, 0.07], center=[0.5, 0.1])
scene.add_target("unused", position=[0.4, 0.3, 0.025]).remove("unused").configure(speed_scale=0.9)
scene.bind("(holding ?r ?b)", "(grasp ?r ?b)").bind("(on ?b ?s)", "(rest ?b ?s)").save("own.yaml")
try:
    gnpp.load("domain.pddl", "problem.pddl", "missing.yaml")
    raise AssertionError("a missing file was read")
except gnpp.InputError as error:
    assert isinstance(error, ValueError) and error.cause and "missing" in str(error.file) and error.line is None


# Relations.
@gnpp.relation("robot", "body", name="within", carries=None, relative=False)
def near(hand, body):
    assert isinstance(hand, gnpp.SceneObject) and (hand.kind, body.kind, body.movable) == ("jaws", "box", True)
    assert hand.rotation.shape == (3, 3) and body.size.shape == body.tip.shape == hand.jaw_axis.shape == (3,)
    offset = hand.position - body.position
    return gnpp.Residual(equal=(), at_most=offset @ offset - 1 - hand.opening, prefer=(), slack=0.0)


assert isinstance(near, gnpp.Relation) and near.name == "within" and callable(near.residual)
scene = gnpp.Scene.load("own.yaml").bind("(holding ?r ?b)", "(grasp ?r ?b)", "(within ?r ?b)")
problem = gnpp.load(domain="domain.pddl", problem="problem.pddl", scene=scene, relations=[near])
assert isinstance(problem, gnpp.Problem) and "(on a table)" in problem.init

# Solving.
heard = []
options = {"parallel": True, "search": "downward", "screening": True, "ladder": "default", "convergence": True}
options |= {"databases": True, "ablation": "trng", "improved": True}
solution = gnpp.solve(problem, engine="gnpp", seed=0, timeout=100, database="own.db", progress=heard.append, **options)
assert isinstance(solution, gnpp.Solution) and (solution.status, solution.engine) == ("solved", "gnpp")
assert solution.plan[-1].action == "(place arm a spot)" and solution.plan[-1].sample < len(solution.time)
assert solution.robots["arm"].positions.shape == (len(solution.time), len(solution.robots["arm"].joints))
assert solution.objects["a"].shape == (len(solution.time), 7) and "b" in solution.explanation
assert {"seconds", "logical_plans", "nlps", "conflicts"} <= solution.stats.keys()
assert solution.values == {} and isinstance(solution.details, dict)
assert all(isinstance(step, gnpp.Progress) and step.message and step.seconds >= 0 for step in heard)
assert any(step.kind == "plan" and step.plan for step in heard)
conflict = solution.conflicts[0]
assert isinstance(conflict, gnpp.Conflict) and conflict.explanation and "b" in conflict.things and conflict.facts
assert len(conflict.to_networkx()) == len(conflict.variables) + len(conflict.factors)
nodes = gnpp.graph_nlp(problem, plan=solution.plan).nodes.values()
assert {node["kind"] for node in nodes} == {"variable", "factor"} and all("name" in n and "time" in n for n in nodes)
solution.save("own.json")
assert gnpp.Solution.load("own.json").plan == solution.plan

plain = gnpp.load("domain.pddl", "problem.pddl", "scene.yaml")
(result,) = gnpp.solve_many([plain], engine="gnpp", seed=0, timeout=100, workers=1, scheduler=None)
assert isinstance(result, gnpp.BatchResult) and (result.position, result.error) == (0, None)
assert result.solution.status == "solved"

# Using a solution.
verdict = gnpp.check(problem, solution)
assert isinstance(verdict, gnpp.CheckResult) and verdict and verdict.valid
verdict = gnpp.check(problem, dataclasses.replace(solution, time=solution.time / 100))
assert not verdict and verdict.message and verdict.sample and verdict.things == ("arm",)
written = {Path(path).name for path in gnpp.export(problem, solution, folder="export")}
assert {"plan.pddl", "arm.csv", "arm.arm.json", "arm.gripper.json", "arm.events.json"} <= written
gnpp.view(problem, solution, path="page.html", speed=None, loop=False)
assert Path("page.html").stat().st_size
outcome = gnpp.simulate(problem, solution)
assert isinstance(outcome, gnpp.SimulationResult) and outcome.reached and outcome.faults == outcome.lapses == ()
with gnpp.Simulation(problem, solution) as simulation:
    simulation.play(until=2)
    simulation.push("a", [0, 0, 0])
    simulation.wait(0.1)
    outcome = simulation.result()
simulation.close()
assert outcome.actions == 2 and outcome.seconds > 0
now = gnpp.observe(problem, outcome.poses, outcome.joints, done=solution.plan[:2], facts=(), tolerance=0.005)
assert gnpp.solve(now, previous=solution).status == "solved"

# Without robots.
tank = gnpp.RobotFreeProblem(
    "(define (domain tank) (:predicates (full)) (:action fill :parameters () :effect (full)))",
    problem="(define (problem once) (:domain tank) (:init) (:goal (full)))",
)
tank.add_variable("level", lower=0, upper=5, start=1, tags=("water",))
tank.add_variable("price", lower=0, upper=5, start=2)
tank.constraint("level", "level'", when="(not (full))", then="(full)", tags=())(lambda a, b: gnpp.Residual(b - a - 3))
tank.keep("price", when=(), then=())
tank.relax("water")
values = gnpp.solve(tank).values
assert abs(values["level"][-1] - 4) < 1e-3 and abs(values["price"][-1] - 2) < 1e-3

# Shelves.
answer = gnpp.stow("shelf.yaml", engine="admm", seed=0, timeout=100, progress=None)
assert isinstance(answer, gnpp.ShelfSolution) and (answer.status, answer.engine) == ("solved", "admm")
assert (
    isinstance(answer.explanation, str) and answer.stats and answer.cost >= 0 and answer.books in answer.steps.values()
)
assert all(len(book.size) == len(book.position) == 2 and abs(book.angle) < 4 for book in answer.books.values())
answer.save("own_answer.json")
answer.save_picture("shelf.png")

# unified-planning.
get_environment().credits_stream = None
get_environment().factory.add_engine("gnpp", "gnpp.unified", "Engine")
with OneshotPlanner(name="gnpp", params={"scene": "scene.yaml", "seed": 0}) as planner:
    assert isinstance(planner, gnpp.unified.Engine)
    result = planner.solve(PDDLReader().parse_problem("domain.pddl", "problem.pddl"))
assert isinstance(result, gnpp.unified.Result) and result.solution.status == "solved" and result.plan.actions
