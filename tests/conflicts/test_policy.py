"""What follows each failure."""

from gnpp.conflicts import policy
from gnpp.conflicts.failures import Blocked, NoKeyframes, NoPath, Rejected
from gnpp.conflicts.policy import Policy, Remedy

LOST = NoPath(1, "", ("wall",))


def remedies(failures, is_optional=False):
    chooser = Policy()
    chooser.begin_plan(is_optional)
    return [chooser.remedy(failure) for failure in failures]


def test_each_phase_has_its_own_resamples_and_then_the_plan_waits():
    found = remedies([NoPath(2, ""), *[LOST] * policy.RESAMPLES])
    assert found == [Remedy.RESAMPLE] * policy.RESAMPLES + [Remedy.POSTPONE]
    assert remedies([NoKeyframes(0, "")]) == [Remedy.POSTPONE]


def test_a_route_is_added_at_once_only_if_chance_will_not_clear_it():
    assert remedies([Blocked(LOST, None, is_lasting=False)] * 2) == [Remedy.RESAMPLE, Remedy.ADD_ROUTE]
    found = remedies([Blocked(LOST, None, is_lasting=True)] * (policy.ROUTES + 1))
    assert found == [Remedy.ADD_ROUTE] * policy.ROUTES + [Remedy.POSTPONE]


def test_only_rejections_for_the_same_things_end_the_run():
    assert remedies([Rejected(1, "", ("a",))] * policy.REJECTIONS)[-1] is Remedy.GIVE_UP
    assert Remedy.GIVE_UP not in remedies(Rejected(1, "", (str(number),)) for number in range(99))
    assert Remedy.GIVE_UP not in remedies([LOST] * 99)


def test_a_plan_that_would_only_be_shorter_is_soon_left_and_never_ends_the_run():
    assert remedies([LOST] * policy.SHORTENINGS, is_optional=True)[-1] is Remedy.POSTPONE
    assert Remedy.GIVE_UP not in remedies([Rejected(1, "", ("a",))] * 99, is_optional=True)
