"""A UR5e with a Robotiq gripper, each from its own URDF, hands a bar to a Panda. Needs `pip install airo-models`."""

from pathlib import Path

import gnpp

DOMAIN = Path(__file__).parent.parent / "domains" / "tabletop.pddl"
PROBLEM = """
(define (problem across-the-gap) (:domain tabletop)
  (:objects ur panda - robot  near far - surface  bar - block)
  (:init (free ur) (free panda) (on bar near) (clear bar))
  (:goal (on bar far)))
"""

scene = gnpp.Scene()
# The mount, the fingers, the tool point and the start are inferred; `gnpp robot` prints them.
scene.add_robot(
    "ur",
    urdf="package://airo_models/arms/ur5e/ur5e.urdf",
    gripper={"urdf": "package://airo_models/grippers/robotiq_2f_85/urdf/robotiq_2f_85.urdf"},
    position=[-0.7, 0, 0],
    speed=1.5,
)
scene.add_robot("panda", model="panda", position=[0.7, 0, 0], rpy=[0, 0, 3.14159])

# Neither arm reaches the other's table.
scene.add_fixed("near", box=[0.8, 1.2, 0.1], position=[-1.0, 0, -0.05])
scene.add_fixed("far", box=[0.8, 1.2, 0.1], position=[1.0, 0, -0.05])
scene.add_movable("bar", box=[0.16, 0.04, 0.04], position=[-0.9, 0.45, 0.02], color="orange")
scene.bind("(holding ?r ?b)", "(grasp ?r ?b)")
scene.bind("(on ?b ?s)", "(rest ?b ?s)")

problem = gnpp.load(DOMAIN, PROBLEM, scene)
solution = gnpp.solve(problem)
print(*(step.action for step in solution.plan), sep="\n")
print(*gnpp.export(problem, solution, "trajectories"), sep="\n")
