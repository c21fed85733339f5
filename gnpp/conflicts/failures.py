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
    """A `route` says what the keyframes should have allowed for: these `things` bar it, or the robot cannot follow it.

    If that `is_lasting`, other keyframes are unlikely to help by chance.
    """

    def __init__(self, failure: NoPath, route: object, is_lasting: bool) -> None:
        super().__init__(failure.keyframe, failure.message, failure.things)
        self.route, self.is_lasting = route, is_lasting


class Rejected(MotionFailure):
    """The exact check found a fault in the finished motion."""
