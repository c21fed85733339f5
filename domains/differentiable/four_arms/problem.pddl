; Four arms pass three long blocks across a table.
(define (problem four-arms)
  (:domain tabletop)
  (:objects northwest southwest northeast southeast - robot
            table a-finish b-finish c-finish - surface
            a b c - block)
  (:init (free northwest) (free southwest) (free northeast) (free southeast)
         (on a table) (on b table) (on c table)
         (clear a) (clear b) (clear c))
  (:goal (and (on a a-finish) (on b b-finish) (on c c-finish))))
