; A mug comes out of a cupboard and a box of tea out of a drawer. Both are shut again afterwards.
(define (problem breakfast) (:domain house)
  (:objects arm - robot  mug tea - dish  counter shelf in-drawer coaster tray - place
            door drawer - part  door-shut door-open drawer-shut drawer-open - stop)
  (:init (free arm) (on mug shelf) (on tea in-drawer) (stands door door-shut) (stands drawer drawer-shut)
         (can-stand door door-shut) (can-stand door door-open)
         (can-stand drawer drawer-shut) (can-stand drawer drawer-open))
  (:goal (and (on mug coaster) (on tea tray) (stands door door-shut) (stands drawer drawer-shut))))
