"""The ways in which a plan without a conflict can still fail. None of them rules the plan out."""


class MotionFailure(Exception):
    """The phase that ends at number `keyframe` has no motion, because of these `things`."""

    def __init__(self, keyframe: int, message: str, things: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.keyframe, self.message, self.things = keyframe, message, things


class NoKeyframes(MotionFailure):
    """The solver found no values for the whole graph, though it did for each part that it suspected."""


class NoPath(MotionFailure):
    """The search for a path used up its budget."""


class Blocked(NoPath):
    """There is a `route` but for the movable `things`. If they are `unmoved`, no other keyframes will move them."""

    def __init__(self, keyframe: int, message: str, things: tuple[str, ...], route: object, unmoved: bool) -> None:
        super().__init__(keyframe, message, things)
        self.route, self.unmoved = route, unmoved


class Rejected(MotionFailure):
    """The exact check found a fault in the finished motion."""
