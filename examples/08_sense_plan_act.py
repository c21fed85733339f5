"""A block is knocked off the tower midway. The planner looks, plans again with what it has learnt, and recovers."""

from pathlib import Path

import gnpp

DOMAIN = Path(__file__).parent.parent / "domains" / "tabletop.pddl"
PROBLEM = """
(define (problem tower) (:domain tabletop)
  (:objects arm - robot  table spot - surface  a b c - block)
  (:init (free arm) (on a table) (on b table) (on c table) (clear a) (clear b) (clear c))
  (:goal (and (on a spot) (on b a) (on c b))))
"""

scene = gnpp.Scene()
scene.add_robot("arm", model="panda", position=[0, 0, 0])
scene.add_fixed("table", box=[2, 2, 0.1], position=[0, 0, -0.05])
for name, x in zip("abc", (0.35, 0.5, 0.65)):
    scene.add_movable(name, box=[0.05, 0.05, 0.05], position=[x, -0.3, 0.025])
scene.add_region("spot", body="table", size=[0.08, 0.08], center=[0.5, 0.1])
scene.bind("(holding ?r ?b)", "(grasp ?r ?b)")
scene.bind("(on ?b ?s)", "(rest ?b ?s)")

problem = gnpp.load(DOMAIN, PROBLEM, scene)
first = gnpp.solve(problem)

# PyBullet stands in for the real arm and its cameras.
with gnpp.Simulation(problem, first) as world:
    world.play(until=5)  # b is on a, and the arm has just gripped c
    world.push("b", velocity=[0, 0.9, 0])
    world.wait(1.5)
    seen = world.result()
print(*seen.faults, sep="\n")

now = gnpp.observe(problem, seen.poses, seen.joints, done=first.plan[: seen.actions])
print("now:", *now.init)

solution = gnpp.solve(now, previous=first)
print(*(step.action for step in solution.plan), sep="\n")
outcome = gnpp.simulate(now, solution)
print("the tower", "stands" if outcome.reached else f"does not stand: {outcome.faults}")
