(define (problem stored) (:domain tabletop)
  (:objects arm - robot a b - block table spot - surface)
  (:init (free arm) (on a table) (on b spot) (clear a) (clear b))
  (:goal (on a spot)))
