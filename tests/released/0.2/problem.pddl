(define (problem stored) (:domain move) (:objects puck - item table slot - place)
  (:init (at puck table)) (:goal (at puck slot)))
