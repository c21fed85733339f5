(define (domain move) (:requirements :strips :typing) (:types item place)
  (:predicates (at ?i - item ?p - place))
  (:action move :parameters (?i - item ?from ?to - place)
    :precondition (at ?i ?from) :effect (and (at ?i ?to) (not (at ?i ?from)))))
