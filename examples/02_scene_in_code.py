"""Build a scene in code, learn why it has no plan, and mend it."""

from pathlib import Path

import gnpp

DOMAIN = Path(__file__).parent.parent / "domains" / "tabletop.pddl"
PROBLEM = """
(define (problem can-on-block) (:domain tabletop)
  (:objects arm - robot  table mat - surface  plinth can - block)
  (:init (free arm) (on plinth table) (on can table) (clear plinth) (clear can))
  (:goal (and (on plinth mat) (on can plinth))))
"""

scene = gnpp.Scene(clearance=0.015)
scene.add_robot("arm", model="panda", position=[0, 0, 0])
scene.add_fixed("table", box=[3, 2, 0.1], position=[0, 0, -0.05])
scene.add_movable("plinth", box=[0.07, 0.07, 0.04], position=[0.5, -0.3, 0.02], color="teal")
scene.add_movable("can", cylinder={"radius": 0.025, "length": 0.1}, position=[1.3, 0, 0.05], mass=0.2)
scene.add_region("mat", body="table", size=[0.12, 0.12], center=[0.4, 0.3])
scene.bind("(holding ?r ?b)", "(grasp ?r ?b)")
scene.bind("(on ?b ?s)", "(rest ?b ?s)")

refusal = gnpp.solve(gnpp.load(DOMAIN, PROBLEM, scene))
print(refusal.explanation)

scene.move("can", [0.55, 0, 0.05])
problem = gnpp.load(DOMAIN, PROBLEM, scene)
solution = gnpp.solve(problem)
print(*(step.action for step in solution.plan), sep="\n")

scene.save("scene.yaml")
