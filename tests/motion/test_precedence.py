import itertools

from gnpp.logic.pddl.definition import read_pddl
from gnpp.motion.coordination.precedence import is_equivalent, predecessors

DOMAIN = """(define (domain lamps) (:requirements :adl :derived-predicates)
  (:predicates (lit ?l) (seen ?l) (bright) (left))
  (:derived (bright) (exists (?l) (lit ?l)))
  (:action light :parameters (?l) :precondition (not (lit ?l)) :effect (lit ?l))
  (:action dim :parameters (?l) :precondition (lit ?l) :effect (not (lit ?l)))
  (:action look :parameters (?l) :precondition (bright) :effect (seen ?l))
  (:action leave :parameters () :precondition (forall (?l) (not (lit ?l))) :effect (left)))"""
PDDL = read_pddl(DOMAIN, "(define (problem p) (:domain lamps) (:objects a b) (:init) (:goal (left)))")


def test_the_orders_that_precedence_allows_are_those_that_are_equivalent():
    plan = PDDL.replay(["light a", "look a", "look b", "dim a", "leave"])
    earlier = predecessors(PDDL, plan)
    orders = list(itertools.permutations(range(5)))
    allowed = {order for order in orders if all(earlier[i] <= set(order[:place]) for place, i in enumerate(order))}
    assert allowed == {(0, 1, 2, 3, 4), (0, 2, 1, 3, 4)}
    assert all(is_equivalent(PDDL, plan, order) for order in allowed)
    assert not any(is_equivalent(PDDL, plan, order) for order in orders if order not in allowed and order[0] != 4)


def test_an_order_in_which_an_action_changes_other_atoms_is_not_equivalent():
    plan = PDDL.replay(["light a", "light b"], to_goal=False)
    assert not is_equivalent(PDDL, plan, [1, 0])
