; A wall keeps the rover from the block, so the fixed arm hands it across.
(define (problem wall-handover)
  (:domain field)
  (:objects arm rover - robot
            table bench finish - surface
            a - block)
  (:init (free arm) (free rover) (parked arm) (parked rover) (mobile rover)
         (on a table)
         (clear a))
  (:goal (and (on a finish))))
