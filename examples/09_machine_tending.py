"""Load a machine, keep out of it for its cycle, unload it and go home."""

import json
from pathlib import Path

import gnpp

DOMAIN = """
(define (domain tending) (:requirements :strips :typing)
  (:types robot blank place)
  (:constants chuck - place)
  (:predicates (in ?b - blank ?p - place) (holding ?r - robot ?b - blank) (free ?r - robot)
               (clear-of-machine ?r - robot) (machined ?b - blank) (at-home ?r - robot))
  (:action take :parameters (?r - robot ?b - blank ?p - place)
    :precondition (and (free ?r) (in ?b ?p))
    :effect (and (holding ?r ?b) (not (free ?r)) (not (in ?b ?p))))
  (:action put :parameters (?r - robot ?b - blank ?p - place)
    :precondition (holding ?r ?b)
    :effect (and (in ?b ?p) (free ?r) (not (holding ?r ?b))))
  (:action withdraw :parameters (?r - robot)
    :precondition (free ?r)
    :effect (and (clear-of-machine ?r) (not (free ?r))))
  (:action run-cycle :parameters (?r - robot ?b - blank)
    :precondition (and (clear-of-machine ?r) (in ?b chuck))
    :effect (and (machined ?b) (free ?r) (not (clear-of-machine ?r))))
  (:action go-home :parameters (?r - robot)
    :precondition (free ?r)
    :effect (and (at-home ?r) (not (free ?r)))))
"""
PROBLEM = """
(define (problem one-part) (:domain tending)
  (:objects arm - robot  blank - blank  infeed outfeed - place)
  (:init (free arm) (in blank infeed))
  (:goal (and (machined blank) (in blank outfeed) (at-home arm))))
"""

scene = gnpp.Scene(durations={"run-cycle": 8})
scene.add_robot("arm", model="panda", position=[0, 0, 0])
scene.add_fixed("table", box=[2, 2, 0.1], position=[0, 0, -0.05])
scene.add_fixed("bed", box=[0.2, 0.3, 0.15], position=[0.6, 0, 0.075], color="gray")
scene.add_zone("machine", box=[0.36, 0.44, 0.6], position=[0.62, 0, 0.3])
scene.add_movable("blank", box=[0.04, 0.04, 0.08], position=[0.2, -0.5], drop_onto="table")
scene.add_region("infeed", body="table", size=[0.1, 0.1], center=[0.2, -0.5])
scene.add_region("outfeed", body="table", size=[0.1, 0.1], center=[0.2, 0.5])
scene.add_target("chuck", position=[0.58, 0, 0.19], approach=[0, 0, -1])
scene.add_target("home", robot="arm", joints=[0, -0.785, 0, -2.356, 0, 1.571, 0.785])
scene.bind("(in ?b ?p)", "(rest ?b ?p)").bind("(holding ?r ?b)", "(grasp ?r ?b)")
scene.bind("(clear-of-machine ?r)", "(outside ?r machine)").bind("(at-home ?r)", "(at ?r home)")

problem = gnpp.load(DOMAIN, PROBLEM, scene)
solution = gnpp.solve(problem)
gnpp.export(problem, solution, "trajectories")
actions = json.loads(Path("trajectories/schedule.json").read_text())["actions"]
for action in actions:
    print(f"from second {action['time_from_start']['sec']:2}, for {action['duration']['sec']} s: {action['action']}")
