"""A relation of your own that carries a body: pushing a box that is too wide to grasp."""

import jax.numpy as jnp

import gnpp

DOMAIN = """
(define (domain pushing)
  (:types robot box surface lane)
  (:predicates (on ?b - box ?s - surface) (free ?r - robot)
               (holding ?r - robot ?b - box) (pushing ?r - robot ?b - box ?l - lane))
  (:action pick :parameters (?r - robot ?b - box ?s - surface)
    :precondition (and (free ?r) (on ?b ?s))
    :effect (and (holding ?r ?b) (not (free ?r)) (not (on ?b ?s))))
  (:action place :parameters (?r - robot ?b - box ?s - surface)
    :precondition (holding ?r ?b)
    :effect (and (on ?b ?s) (free ?r) (not (holding ?r ?b))))
  (:action start-push :parameters (?r - robot ?b - box ?s - surface ?l - lane)
    :precondition (and (free ?r) (on ?b ?s))
    :effect (and (pushing ?r ?b ?l) (not (free ?r)) (not (on ?b ?s))))
  (:action end-push :parameters (?r - robot ?b - box ?s - surface ?l - lane)
    :precondition (pushing ?r ?b ?l)
    :effect (and (on ?b ?s) (free ?r) (not (pushing ?r ?b ?l)))))
"""
PROBLEM = """
(define (problem wide-box) (:domain pushing)
  (:objects arm - robot  crate - box  table bay - surface  east north - lane)
  (:init (free arm) (on crate table))
  (:goal (on crate bay)))
"""
FINGERTIP = 0.011  # how far the Panda's slanting fingers reach ahead of its tool point


@gnpp.relation("robot", "body", "support", carries=(0, 1))
def push(hand, box, lane):
    """The box slides along the x axis of the target `lane`, with both fingertips low on the middle of its back."""
    ahead, side, up = lane.rotation.T
    along, across, height = (hand.position - box.position) @ lane.rotation
    depth = jnp.abs(ahead @ box.rotation) @ box.size
    on_lane = [(box.position - lane.position) @ side, (box.position - lane.position) @ up]
    square = [box.rotation[:, 2] @ ahead, box.rotation[:, 2] @ side, box.rotation[0, 1]]
    touching = [along + depth / 2 + FINGERTIP, across, height]
    slanting = [hand.rotation[:, 2] - (ahead - up) / 2**0.5, hand.jaw_axis @ up]
    return gnpp.Residual(equal=[on_lane, touching, 0.3 * jnp.array(square), 0.3 * jnp.hstack(slanting)])


scene = gnpp.Scene()
scene.add_robot("arm", model="panda", position=[0, 0, 0])
scene.add_fixed("table", box=[2, 2, 0.1], position=[0, 0, -0.05])
scene.add_movable("crate", box=[0.14, 0.14, 0.1], position=[0.45, -0.15, 0.05], mass=0.5, friction=0.4)
scene.add_region("bay", body="table", size=[0.17, 0.17], center=[0.6, 0.15])
scene.add_target("east", position=[0, -0.15, 0.05])
scene.add_target("north", position=[0.6, 0, 0.05], rpy=[0, 0, jnp.pi / 2])
scene.bind("(on ?b ?s)", "(rest ?b ?s)")
scene.bind("(holding ?r ?b)", "(grasp ?r ?b)")
scene.bind("(pushing ?r ?b ?l)", "(push ?r ?b ?l)")

problem = gnpp.load(DOMAIN, PROBLEM, scene, relations=[push])
solution = gnpp.solve(problem, progress=lambda progress: print(progress.message))
print(*(step.action for step in solution.plan), sep="\n")
outcome = gnpp.simulate(problem, solution)
print("under physics, the goal is", "reached" if outcome.reached else f"missed: {outcome.faults}")
