; A long block is relayed along 3 arms.
(define (problem relay-3)
  (:domain tabletop)
  (:objects arm1 arm2 arm3 - robot
            table finish - surface
            a - block)
  (:init (free arm1) (free arm2) (free arm3)
         (on a table)
         (clear a))
  (:goal (and (on a finish))))
