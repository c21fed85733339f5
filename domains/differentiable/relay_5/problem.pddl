; A long block is relayed along 5 arms.
(define (problem relay-5)
  (:domain tabletop)
  (:objects arm1 arm2 arm3 arm4 arm5 - robot
            table finish - surface
            a - block)
  (:init (free arm1) (free arm2) (free arm3) (free arm4) (free arm5)
         (on a table)
         (clear a))
  (:goal (and (on a finish))))
