; The domain of a scene that states its own goal. `gnpp init SCENE` writes it out, to grow your own from.
; It allows whatever a scene might: nothing here says what is in reach, what is in the way, or what has room.
; While the domain has this name, gnpp tries last the plans that carry a tower of `stackable` items.
(define (domain built-in)
  (:requirements :adl)
  (:types robot support - object
          place item - support)
  (:predicates (on ?b - item ?s - support) (holding ?r - robot ?b - item) (carries ?t - item ?b - item)
               (free ?r - robot) (parked ?r - robot) (driving ?r - robot) (at ?r - robot ?p - place)
               (unladen ?t - item)
               ; Places and trays take any loose item. A target takes only the item that is meant for it.
               (may-rest ?b - item ?s - support)
               (loose ?b - item) (stackable ?s - support) (tool ?b - item)
               (mobile ?r - robot) (aim ?r - robot ?p - place))

  (:action pick
    :parameters (?r - robot ?b - item ?s - support)
    :precondition (and (parked ?r) (free ?r) (on ?b ?s) (may-rest ?b ?s))
    :effect (and (holding ?r ?b) (not (free ?r)) (not (on ?b ?s))))

  (:action place
    :parameters (?r - robot ?b - item ?s - support)
    :precondition (and (parked ?r) (holding ?r ?b) (unladen ?b) (may-rest ?b ?s))
    :effect (and (on ?b ?s) (free ?r) (not (holding ?r ?b))))

  (:action unstack
    :parameters (?r - robot ?b - item ?below - item)
    :precondition (and (parked ?r) (free ?r) (on ?b ?below))
    :effect (and (holding ?r ?b) (not (free ?r)) (not (on ?b ?below))))

  (:action stack
    :parameters (?r - robot ?b - item ?below - item)
    :precondition (and (parked ?r) (holding ?r ?b) (unladen ?b) (loose ?b) (stackable ?below) (not (= ?b ?below)))
    :effect (and (on ?b ?below) (free ?r) (not (holding ?r ?b))))

  (:action handover
    :parameters (?giver - robot ?taker - robot ?b - item)
    :precondition (and (parked ?giver) (parked ?taker) (holding ?giver ?b) (free ?taker) (loose ?b))
    :effect (and (holding ?taker ?b) (free ?giver) (not (holding ?giver ?b)) (not (free ?taker))))

  (:action hook
    :parameters (?r - robot ?t - item ?b - item ?s - support)
    :precondition (and (parked ?r) (holding ?r ?t) (tool ?t) (unladen ?t) (on ?b ?s) (loose ?b))
    :effect (and (carries ?t ?b) (not (unladen ?t)) (not (on ?b ?s))))

  (:action unhook
    :parameters (?r - robot ?t - item ?b - item ?s - support)
    :precondition (and (parked ?r) (holding ?r ?t) (carries ?t ?b) (or (may-rest ?b ?s) (stackable ?s)))
    :effect (and (on ?b ?s) (unladen ?t) (not (carries ?t ?b))))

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
