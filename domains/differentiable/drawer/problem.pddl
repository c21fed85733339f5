; The block lies in a drawer, which has to be pulled open first.
(define (problem drawer)
  (:domain cabinet)
  (:objects arm - robot
            inside spot - surface
            drawer - drawer
            a - block)
  (:init (free arm)
         (on a inside))
  (:goal (and (on a spot))))
