; The domain of a scene that states its own goal. `gnpp init SCENE` writes it out, to grow your own from.
; Doors and drawers are items that fit only their stops. Nothing here says what is in reach or in the way.
(define (domain built-in)
  (:requirements :strips :typing)
  (:types robot support - object
          place item - support)
  (:predicates (on ?b - item ?s - support) (holding ?r - robot ?b - item) (carries ?t - item ?b - item)
               (free ?r - robot) (parked ?r - robot) (driving ?r - robot) (at ?r - robot ?p - place)
               (clear ?b - item) (unladen ?b - item)
               (fits ?b - item ?s - support) (loose ?b - item) (stackable ?b - item) (tool ?b - item)
               (mobile ?r - robot) (aim ?r - robot ?p - place))

  (:action pick
    :parameters (?r - robot ?b - item ?s - support)
    :precondition (and (parked ?r) (free ?r) (on ?b ?s) (fits ?b ?s) (clear ?b))
    :effect (and (holding ?r ?b) (not (free ?r)) (not (on ?b ?s)) (not (clear ?b))))

  (:action place
    :parameters (?r - robot ?b - item ?s - support)
    :precondition (and (parked ?r) (holding ?r ?b) (unladen ?b) (fits ?b ?s))
    :effect (and (on ?b ?s) (clear ?b) (free ?r) (not (holding ?r ?b))))

  (:action unstack
    :parameters (?r - robot ?b - item ?below - item)
    :precondition (and (parked ?r) (free ?r) (on ?b ?below) (clear ?b))
    :effect (and (holding ?r ?b) (clear ?below) (not (free ?r)) (not (on ?b ?below)) (not (clear ?b))))

  (:action stack
    :parameters (?r - robot ?b - item ?below - item)
    :precondition (and (parked ?r) (holding ?r ?b) (unladen ?b) (stackable ?b) (clear ?below) (stackable ?below))
    :effect (and (on ?b ?below) (clear ?b) (free ?r) (not (holding ?r ?b)) (not (clear ?below))))

  (:action handover
    :parameters (?giver - robot ?taker - robot ?b - item)
    :precondition (and (parked ?giver) (parked ?taker) (holding ?giver ?b) (free ?taker) (loose ?b) (unladen ?b))
    :effect (and (holding ?taker ?b) (free ?giver) (not (holding ?giver ?b)) (not (free ?taker))))

  (:action hook
    :parameters (?r - robot ?t - item ?b - item ?s - place)
    :precondition (and (parked ?r) (holding ?r ?t) (tool ?t) (unladen ?t) (on ?b ?s) (clear ?b) (loose ?b))
    :effect (and (carries ?t ?b) (not (unladen ?t)) (not (on ?b ?s)) (not (clear ?b))))

  (:action unhook
    :parameters (?r - robot ?t - item ?b - item ?s - place)
    :precondition (and (parked ?r) (holding ?r ?t) (carries ?t ?b) (fits ?b ?s))
    :effect (and (on ?b ?s) (clear ?b) (unladen ?t) (not (carries ?t ?b))))

  (:action start-move
    :parameters (?r - robot)
    :precondition (and (mobile ?r) (parked ?r))
    :effect (and (driving ?r) (not (parked ?r))))

  (:action end-move
    :parameters (?r - robot)
    :precondition (driving ?r)
    :effect (and (parked ?r) (not (driving ?r))))

  (:action reach
    :parameters (?r - robot ?p - place)
    :precondition (and (parked ?r) (aim ?r ?p))
    :effect (and (at ?r ?p) (not (parked ?r)))))
