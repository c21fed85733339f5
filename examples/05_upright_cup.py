"""A relation of your own that holds along whole paths: a full cup stays upright on its way over a wall.

This file also serves as a plugin: `gnpp solve ... --plugin examples/05_upright_cup.py`.
"""

from pathlib import Path

import jax.numpy as jnp
import numpy as np

import gnpp

DOMAIN = Path(__file__).parent.parent / "domains" / "tabletop.pddl"
PROBLEM = """
(define (problem serve) (:domain tabletop)
  (:objects arm - robot  table coaster - surface  cup - block)
  (:init (free arm) (on cup table) (clear cup))
  (:goal (on cup coaster)))
"""
MOST_TILT = np.radians(3)


@gnpp.relation("body")
def upright(cup):
    axis = cup.rotation[:, 2]
    lean = jnp.sqrt(jnp.sum((axis - jnp.array([0, 0, 1])) ** 2) + 1e-12)  # about the angle; finite slope at 0
    return gnpp.Residual(at_most=lean - MOST_TILT)


def build_scene():
    scene = gnpp.Scene()
    scene.add_robot("arm", model="panda", position=[0, 0, 0])
    scene.add_fixed("table", box=[2, 2, 0.1], position=[0, 0, -0.05])
    scene.add_fixed("wall", box=[0.5, 0.02, 0.25], position=[0.55, 0, 0.125])
    scene.add_movable("cup", cylinder={"radius": 0.03, "length": 0.09}, position=[0.5, -0.3, 0.045], color="white")
    scene.add_region("coaster", body="table", size=[0.1, 0.1], center=[0.45, 0.35])
    scene.bind("(on ?b ?s)", "(rest ?b ?s)")
    return scene.bind("(holding ?r ?b)", "(grasp ?r ?b)", "(upright ?b)")


def greatest_tilt(solution):
    x, y = solution.objects["cup"][:, 3:5].T  # of the quaternion
    return np.degrees(2 * np.arcsin(np.minimum(np.hypot(x, y), 1))).max()


if __name__ == "__main__":
    problem = gnpp.load(DOMAIN, PROBLEM, build_scene(), relations=[upright])
    solution = gnpp.solve(problem)
    print(f"with (upright ?b), the cup tilts by {greatest_tilt(solution):.1f}° at most")

    careless = gnpp.solve(gnpp.load(DOMAIN, PROBLEM, build_scene().bind("(holding ?r ?b)", "(grasp ?r ?b)")))
    print(f"without it, by {greatest_tilt(careless):.1f}°: {gnpp.check(problem, careless).message}")
