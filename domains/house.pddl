; Arms carry dishes, and work doors and drawers. Nothing here says what those hide, or how far they must open.
(define (domain house)
  (:requirements :strips :typing)
  (:types robot dish place part stop)
  (:predicates (on ?d - dish ?p - place) (holding ?r - robot ?d - dish) (free ?r - robot)
               (stands ?p - part ?s - stop) (can-stand ?p - part ?s - stop) (gripping ?r - robot ?p - part))

  (:action pick
    :parameters (?r - robot ?d - dish ?p - place)
    :precondition (and (free ?r) (on ?d ?p))
    :effect (and (holding ?r ?d) (not (free ?r)) (not (on ?d ?p))))

  (:action place
    :parameters (?r - robot ?d - dish ?p - place)
    :precondition (holding ?r ?d)
    :effect (and (on ?d ?p) (free ?r) (not (holding ?r ?d))))

  (:action grip
    :parameters (?r - robot ?p - part ?s - stop)
    :precondition (and (free ?r) (stands ?p ?s))
    :effect (and (gripping ?r ?p) (not (free ?r)) (not (stands ?p ?s))))

  (:action move
    :parameters (?r - robot ?p - part ?s - stop)
    :precondition (and (gripping ?r ?p) (can-stand ?p ?s))
    :effect (and (stands ?p ?s) (free ?r) (not (gripping ?r ?p)))))
