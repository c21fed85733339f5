; A long block is relayed along 2 arms.
(define (problem relay-2)
  (:domain tabletop)
  (:objects arm1 arm2 - robot
            table finish - surface
            a - block)
  (:init (free arm1) (free arm2)
         (on a table)
         (clear a))
  (:goal (and (on a finish))))
