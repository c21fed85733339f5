; Arms move blocks and work drawers. Nothing here says that a drawer has to be open, or how far.
(define (domain cabinet)
  (:requirements :strips :typing)
  (:types robot surface block drawer)
  (:predicates (on ?b - block ?s - surface)
               (holding ?r - robot ?b - block)
               (pulling ?r - robot ?d - drawer)
               (free ?r - robot))

  (:action pick
    :parameters (?r - robot ?b - block ?s - surface)
    :precondition (and (free ?r) (on ?b ?s))
    :effect (and (holding ?r ?b) (not (free ?r)) (not (on ?b ?s))))

  (:action place
    :parameters (?r - robot ?b - block ?s - surface)
    :precondition (holding ?r ?b)
    :effect (and (on ?b ?s) (free ?r) (not (holding ?r ?b))))

  (:action grip
    :parameters (?r - robot ?d - drawer)
    :precondition (free ?r)
    :effect (and (pulling ?r ?d) (not (free ?r))))

  (:action release
    :parameters (?r - robot ?d - drawer)
    :precondition (pulling ?r ?d)
    :effect (and (free ?r) (not (pulling ?r ?d)))))
