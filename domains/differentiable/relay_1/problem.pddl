; One arm carries a long block past itself.
(define (problem relay-1)
  (:domain tabletop)
  (:objects arm1 - robot
            table finish - surface
            a - block)
  (:init (free arm1)
         (on a table)
         (clear a))
  (:goal (and (on a finish))))
