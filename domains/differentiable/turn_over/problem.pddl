; Two arms turn a long block upside down.
(define (problem turn-over)
  (:domain tabletop)
  (:objects left right - robot
            table upside-down - surface
            a - block)
  (:init (free left) (free right)
         (on a table)
         (clear a))
  (:goal (and (on a upside-down))))
