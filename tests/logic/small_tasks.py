"""PDDL for the tests."""

from gnpp.base.files import shipped
from gnpp.logic.pddl.definition import read_pddl

DOMAINS = shipped("domains")
TABLETOP = (DOMAINS / "tabletop.pddl").read_text()

# Every feature beyond STRIPS at once: recursive and negated derived predicates, quantifiers, either, several parent
# types, equality, constants, disjunction, conditional effects, a shadowed variable, an idle action and costs.
RICH_DOMAIN = """
(define (domain rich)
  (:requirements :adl :derived-predicates :action-costs)
  (:types room - place  porch - place  porch - outdoors  lamp)
  (:constants hall - room)
  (:predicates (at ?p - place) (door ?p ?q - place) (lit ?x - (either lamp room)) (stands ?l - lamp ?p - place)
               (bright ?p - place) (gloomy) (leads ?p ?q - place) (wet))
  (:functions (total-cost) - number)
  (:derived (bright ?p - place) (exists (?l - lamp) (and (stands ?l ?p) (lit ?l))))
  (:derived (gloomy) (forall (?p - room) (not (bright ?p))))
  (:derived (leads ?p ?q - place)
    (or (and (door ?p ?q) (bright ?q)) (exists (?m - place) (and (leads ?p ?m) (leads ?m ?q)))))
  (:action go
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (not (= ?from ?to)) (or (door ?from ?to) (leads ?from ?to) (= ?to hall)))
    :effect (and (not (at ?from)) (at ?to) (increase (total-cost) 3)
                 (when (gloomy) (forall (?to - outdoors) (when (door ?from ?to) (wet))))))
  (:action toggle
    :parameters (?l - lamp)
    :precondition (forall (?p - place) (imply (stands ?l ?p) (or (at ?p) (at hall))))
    :effect (and (when (lit ?l) (not (lit ?l))) (when (not (lit ?l)) (lit ?l))))
  (:action idle :parameters () :precondition (wet) :effect (and (not (wet)) (wet))))
"""
RICH_PROBLEM = """
(define (problem evening) (:domain rich)
  (:objects study - room  front - porch  desk lantern - lamp)
  (:init (at hall) (door hall study) (door study front) (stands desk study) (stands lantern front) (= (total-cost) 0))
  (:goal (and (at front) (or (bright front) (wet)) (not (lit desk))))
  (:metric minimize (total-cost)))
"""


def tabletop_problem(arms, blocks, goal, surfaces="table spot"):
    init = [f"(free {arm})" for arm in arms.split()] + [f"(on {b} table) (clear {b})" for b in blocks.split()]
    return (
        "(define (problem test) (:domain tabletop)\n"
        f"(:objects {arms} - robot {surfaces} - surface {blocks} - block)\n"
        f"(:init {' '.join(init)})\n(:goal (and {goal})))"
    )


def tabletop(arms, blocks, goal):
    return read_pddl(TABLETOP, tabletop_problem(arms, blocks, goal))


def rich():
    return read_pddl(RICH_DOMAIN, RICH_PROBLEM)
