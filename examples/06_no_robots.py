"""A problem without robots: a drone chooses its stops, and the solver chooses where exactly to land."""

import jax.numpy as jnp
import networkx as nx

import gnpp

DOMAIN = """
(define (domain delivery)
  (:types zone)
  (:predicates (in ?z - zone) (has-charger ?z - zone) (charging))
  (:action fly :parameters (?from ?to - zone)
    :precondition (and (in ?from) (not (= ?from ?to)))
    :effect (and (in ?to) (not (in ?from)) (not (charging))))
  (:action charge :parameters (?z - zone)
    :precondition (and (in ?z) (has-charger ?z) (not (charging)))
    :effect (charging)))
"""
PROBLEM = """
(define (problem to-the-island) (:domain delivery)
  (:objects depot farm mill island - zone)
  (:init (in depot) (has-charger farm) (has-charger mill))
  (:goal (in island)))
"""
CENTRES = {"depot": (0, 0), "farm": (2, 9), "mill": (7, 2), "island": (15, 0)}  # km
RADIUS, RANGE = 1.0, 8.0

problem = gnpp.RobotFreeProblem(DOMAIN, PROBLEM)
problem.add_variable("place", lower=[-5, -5], upper=[20, 15], start=[0, 0])
problem.add_variable("battery", lower=0, upper=RANGE, start=7.0, tags="energy")


# In each state. `z` gets the name of the object that ?z stands for.
@problem.constraint("place", when="(in ?z)")
def inside(place, z):
    return gnpp.Residual(at_most=jnp.linalg.norm(place - jnp.array(CENTRES[z])) - RADIUS)


# In each step. A prime means the value after it.
@problem.constraint("place", "place'", "battery", "battery'", when="(in ?a)", then="(not (in ?a))")
def drain(here, there, before, after):
    return gnpp.Residual(equal=before - after - jnp.linalg.norm(there - here))


@problem.constraint("battery", when="(charging)")
def full(battery):
    return gnpp.Residual(equal=battery - RANGE)


problem.keep("place", then="(charging)")
problem.relax("energy")

solution = gnpp.solve(problem, progress=lambda progress: print(progress.message))
for step in solution.plan:
    place, battery = (solution.values[name][step.sample] for name in ("place", "battery"))
    print(f"{step.action:20} at {place.round(2)} with {battery:.2f} km left")

graph = gnpp.graph_nlp(problem, solution.plan)
print(f"the plan's graph-NLP has {len(graph)} nodes in {nx.number_connected_components(graph)} component(s)")
print("the first conflict:", [name for _, name in solution.conflicts[0].to_networkx().nodes(data="name")])
