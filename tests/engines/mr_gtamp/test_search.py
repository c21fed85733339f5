"""The task graph, the skeleton program and the tree search, without any geometry."""

import itertools
import random

import pytest

from gnpp.base.run import OutOfTime, Run
from gnpp.engines.mr_gtamp.grounding import Failure, Transfer, transfers_of
from gnpp.engines.mr_gtamp.skeletons import Skeletons
from gnpp.engines.mr_gtamp.task_graph import Action, Move, TaskGraph, undominated
from gnpp.engines.mr_gtamp.tree_search import Edge, TreeSearch


def action(body, robots, pick="", place=""):
    """Every name is one letter."""
    return Action(Move(body, robots[0], robots[-1]), frozenset(pick), frozenset(place))


def graph_of(actions, required, moved=()):
    return TaskGraph(lambda body: [one for one in actions if one.move.body == body], required, moved)


def skeletons_of(actions, required, clashes=(), most_steps=9, moved=()):
    return Skeletons(graph_of(actions, required, moved), lambda *two: set(two) in clashes, most_steps, Run())


def bodies_in(skeleton):
    return ["".join(sorted(move.body for move in step)) for step in skeleton]


def random_task(seed):
    rng = random.Random(seed)
    bodies, robots = "abcd", "LMR"[: rng.choice([2, 3])]
    required, actions = bodies[: rng.choice([1, 2, 2, 3])], []
    for body in bodies:
        others, is_goal = bodies.replace(body, ""), body in required
        for _ in range(rng.choice([1, 2, 2, 3])):
            pick = [other for other in others if rng.random() < 0.25]
            place = [other for other in others if is_goal and other not in pick and rng.random() < 0.25]
            actions.append(action(body, rng.sample(robots, 1 + (is_goal and rng.random() < 0.3)), pick, place))
    actions = list(dict.fromkeys(actions))
    moves = sorted({one.move for one in actions})
    return actions, required, [set(two) for two in itertools.combinations(moves, 2) if rng.random() < 0.1]


def is_skeleton(steps, required, clashes):
    """`steps` gives the step of each chosen action."""
    step_of = {one.move.body: step for one, step in steps.items()}
    if not set(required) <= step_of.keys() or set(steps.values()) != set(range(max(steps.values()) + 1)):
        return False
    for first, second in itertools.combinations(steps, 2):
        competing = first.move.robots & second.move.robots or {first.move, second.move} in clashes
        if competing and steps[first] == steps[second]:
            return False
    return all(
        all(step_of.get(blocker, 99) < step for blocker in one.pick_blockers)
        and all(step_of.get(blocker, 99) <= step for blocker in one.place_blockers)
        and (one.move.body in required or any(one.move.body in other.blockers for other in steps))
        for one, step in steps.items()
    )


def brute_force(actions, required, clashes, most_steps):
    choices = [
        [None, *itertools.product([one for one in actions if one.move.body == body], range(most_steps))]
        for body in sorted({one.move.body for one in actions})
    ]
    candidates = (dict(filter(None, chosen)) for chosen in itertools.product(*choices))
    valid = (steps for steps in candidates if is_skeleton(steps, required, clashes))
    return {frozenset((one.move, step) for one, step in steps.items()) for steps in valid}


def rank(timed_moves):
    handovers = sum(move.picker != move.placer for move, _ in timed_moves)
    return max(step for _, step in timed_moves), len(timed_moves), handovers


def timed(skeleton):
    return frozenset((move, step) for step, moves in enumerate(skeleton) for move in moves)


def test_the_program_agrees_with_brute_force():
    lengths = set()
    for seed in range(60):
        actions, required, clashes = random_task(seed)
        expected = brute_force(actions, required, clashes, most_steps=3)
        found = list(map(timed, itertools.islice(iter(skeletons_of(actions, required, clashes, 3).next, None), 8)))
        assert set(found) <= expected and len(set(found)) == len(found), seed
        assert bool(found) == bool(expected), seed
        if found:
            assert rank(found[0]) == min(map(rank, expected)), seed
            assert list(map(rank, found)) == sorted(map(rank, found)), seed
        # A skeleton that only adds moves to an earlier one of its length is not worth offering.
        passed_over = [one for one in expected - set(found) if len(found) < 8 or rank(one) < rank(found[-1])]
        assert all(any(other < one for other in found) for one in passed_over), seed
        lengths.add(rank(found[0])[0] + 1 if found else None)
    assert lengths == {None, 1, 2, 3}


def test_a_blocked_pick_waits_a_step_and_a_blocked_place_does_not():
    assert bodies_in(skeletons_of([action("a", "L", pick="b"), action("b", "R")], "a").next()) == ["b", "a"]
    assert bodies_in(skeletons_of([action("a", "L", place="b"), action("b", "R")], "a").next()) == ["ab"]


def test_two_arms_swap_in_one_step_what_one_arm_cannot_swap():
    assert bodies_in(skeletons_of([action("a", "L", place="b"), action("b", "R", place="a")], "ab").next()) == ["ab"]
    assert skeletons_of([action("a", "L", place="b"), action("b", "L", place="a")], "ab").next() is None


def test_a_body_that_has_moved_blocks_for_good():
    actions = [action("a", "L", pick="b"), action("a", "R", pick="c"), action("b", "L"), action("c", "L")]
    assert graph_of(actions, "a", moved="b").actions == {"a": [actions[1]], "c": [actions[3]]}
    assert graph_of(actions, "a", moved="bc").fewest_steps is None


def test_only_grasps_with_more_blockers_are_dropped():
    kept = [action("a", "L", pick="b"), action("a", "L", place="c"), action("a", "R", pick="bc")]
    assert undominated([action("a", "L", pick="bc"), action("a", "L", pick="c"), *kept, kept[0]]) == kept


def test_a_move_that_keeps_failing_is_given_up():
    skeletons = skeletons_of([action("a", "L"), action("a", "LR")], "a")
    skeletons.failures[Move("a", "L", "L")] = 3
    assert list(iter(skeletons.next, None)) == [((Move("a", "L", "R"),),)]


def test_the_deadline_is_not_taken_for_the_last_skeleton():
    run = Run()
    run.stop()
    with pytest.raises(OutOfTime):
        Skeletons(graph_of([action("a", "L")], "a"), lambda *_: False, 3, run).next()


class Ground:
    """The goal is to move a. `surprises` has the blocker that a move meets only once it is grounded."""

    def __init__(self, impossible=(), surprises=()):
        self.impossible, self.surprises, self.failures = impossible, dict(surprises), []

    def ground(self, skeleton, future):
        for move in set(itertools.chain(*skeleton)).intersection(self.impossible):
            return Failure(move, "impossible")
        return (*(tuple(Transfer(move, "table", ()) for move in step) for step in skeleton), *future)

    def still_to_move(self, steps):
        moves = [transfer.move for transfer in transfers_of(steps)]
        return frozenset({"a", *(self.surprises.get(move, "a") for move in moves)} - {move.body for move in moves})

    def search(self, actions):
        def before(steps, bodies):
            return skeletons_of(actions, bodies, moved=[transfer.move.body for transfer in transfers_of(steps)])

        return TreeSearch(self, before, self.failures.append, exploration=1.0)


def moves_in(steps):
    return [transfer.move for transfer in transfers_of(steps)]


def test_new_blockers_get_skeletons_before_the_grounded_steps():
    actions = [action("a", "L"), action("b", "L"), action("c", "R")]
    search = Ground(surprises={actions[0].move: "b", actions[1].move: "c"}).search(actions)
    assert list(map(moves_in, search.plans(9))) == [[one.move for one in reversed(actions)]]


def test_the_search_leaves_a_dead_end():
    direct, handover, blocker = actions = [action("a", "L"), action("a", "LR"), action("b", "L")]
    ground = Ground(impossible=[blocker.move], surprises={direct.move: "b"})
    assert list(map(moves_in, ground.search(actions).plans(9))) == [[handover.move]]
    assert [failure.move for failure in ground.failures] == [blocker.move]


def test_a_rejected_move_takes_all_plans_that_share_its_grounding_with_it():
    actions = [action("a", "L"), action("b", "L"), action("b", "R")]
    for blamed, plans_left in (("a", 0), ("b", 1)):
        search = Ground(surprises={actions[0].move: "b"}).search(actions)
        plans = search.plans(9)
        search.reject(Failure(next(move for move in moves_in(next(plans)) if move.body == blamed), "no path"))
        assert len(list(plans)) == plans_left


def test_the_score_is_the_papers():
    skeleton = ((Move("a", "L", "L"), Move("b", "R", "R")),)
    assert Edge(skeleton, value=1.5, visits=2).score(9, exploration=2) == pytest.approx(1.5 / 3 + 2 * 0.5 * 3 / 3)
