"""How the page explains a conflict, in headless Chromium."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from viewer.browsing import Keys

import gnpp
from gnpp.base.bundled import bundled
from gnpp.base.solution import Conflict

LONG = "a_body_with_a_very_long_name_" * 3
IN_THE_WAY = Conflict(
    "a cannot rest on spot: b is in the way, by 25 mm",
    things=("a", "spot", "table", "b"),
    facts=(("(always (on b table))", "(on a spot)"),),
    variables=(("(rest a spot)", 1), ("(rest a spot)", 2), (f"(rest {LONG} table)", 2)),
    factors=(
        ("Equal", (0, 1)),
        *((f"collision a {LONG}{number}", (0, 1, 2)) for number in range(26)),
        ("switch a a", (1,)),
        ("route arm b", (1,)),
        ("collision a b", (1,)),
    ),
    evidence="solvers",
    details={
        "plan": ["(pick arm a table)", "(place arm a spot)"],
        "misses": [0] * 27 + [0.005, 0, 0.02],
        "step": 2,
        "objects": {"a": [0.345, 0.45, 0.025, 0, 0, 0, 1], "b": [0.3, 0.45, 0.04, 0, 0, 0, 1]},
    },
)


@pytest.fixture(scope="module")
def blocked(solution):
    return replace(solution, conflicts=(IN_THE_WAY,), stats={"conflicts": 1})


@pytest.fixture(scope="module")
def lab():
    problem = gnpp.load(*bundled("lab_5").files)
    return gnpp.solve(problem), problem


def is_red(pixels):
    return (pixels[..., 0] > 150) & (pixels[..., 0] > 2 * pixels[..., 1])


def test_the_culprit_alone_is_painted(show, blocked):
    page = show(blocked)
    page.choose(0)
    assert page.texts(".label.culprit") == ["b"]
    picture, (x, y) = page.picture(), page.label_position("b").astype(int)
    assert is_red(picture[y - 20 : y + 20, x - 20 : x + 20]).mean() > 0.3
    assert is_red(picture).mean() < 0.1
    assert (picture[..., 0] > picture[..., 1] + 30).mean() < 0.15, "the table is tinted"


def test_the_attempt_is_shown_whatever_the_clock_says(show, blocked):
    page = show(blocked)
    page.choose(0)
    early = page.label_position("a")
    assert page.texts(".label.measure") == ["overlap 20 mm"] and len(page.texts("#marks polygon")) == 1
    assert np.linalg.norm(early - page.label_position("b")) < 150
    page.find("#plan li:last-child button").click()
    assert page.texts(".label, #still, .card.chosen") == [], "moving the clock goes back to the motion"
    page.choose(0)
    assert page.label_position("a") == pytest.approx(early)
    page.press(Keys.ESCAPE, "n")
    assert np.linalg.norm(page.label_position("a") - page.label_position("spot")) < 30


@pytest.mark.parametrize("size", [(1200, 700), (400, 780)], ids=["wide", "narrow"])
def test_every_conflict_of_a_real_plan_is_in_sight_with_readable_names(show, lab, size):
    page = show(*lab, size=size)
    assert any(conflict.details.get("gaps") for conflict in lab[0].conflicts)
    for number, conflict in enumerate(lab[0].conflicts):
        page.choose(number)
        assert set(conflict.things) - {"table"} <= set(page.texts(".label"))
        assert page.texts(".label.culprit") and page.texts(".label.measure")
        boxes = page.boxes(".label, #still, nav")
        assert (boxes >= 0).all() and (boxes <= page.boxes("#stage")[0, 1]).all()
        assert not any(((a[0] < b[1]) & (b[0] < a[1])).all() for a, b in itertools.combinations(boxes, 2))
        assert page.is_in_sight("#still") and page.is_in_sight(".chosen > button")


def test_a_card_gives_the_misses_the_plan_and_plain_words(show, blocked):
    page = show(blocked)
    page.choose(0)
    assert page.texts(".violated span, .violated b") == ["20 mm", "collision a b", "5 mm", "switch a a"]
    assert "a must not jump" in page.texts(".violated small")[1]
    assert page.texts(".candidate .shown span") == ["step 2", "(place arm a spot)"]
    assert "step 2 (place arm a spot)" in page.texts("#still span")[0]
    assert any("“always” means" in hint for hint in page.texts(".card .hint"))
    assert page.run("const card = document.querySelector('.card'); return card.scrollWidth <= card.clientWidth")


def test_the_subgraph_is_enlarged_with_the_violated_factors_first(show, blocked):
    page = show(blocked)
    page.choose(0)
    page.find(".enlarge").click()
    assert page.texts(".subgraph g:has(.factor) text")[:4] == ["collision a b: 20 mm", "switch a a: 5 mm"] * 2
    assert page.texts("dialog dt") == ["switch", "Equal", "collision", "route"]
    assert "step 2  (place arm a spot)" in page.texts(".subgraph .step")
    whole = ".subgraph:last-of-type"
    assert len(page.texts(f"{whole} path")) == 83
    texts, ((low, high),) = page.boxes(f"{whole} text"), page.boxes(f"{whole} svg")
    assert (texts[:, 0] >= low).all() and (texts[:, 1] <= high).all(), "a name is cut off"
    assert np.ptp(texts, axis=1)[:, 1].min() >= 13 and np.ptp(page.boxes(f"{whole} path"), axis=1)[:, 0].min() >= 150
    page.press(Keys.ESCAPE)
    assert page.texts("dialog") == [] and page.texts(".card.chosen")


def test_a_body_that_matters_at_another_step_is_not_named(show, solution):
    ends = {"before": [0.4, 0, 0.1, 0, 0, 0, 1], "after": [0.5, 0.2, 0.025, 0, 0, 0, 1]}
    details = {"step": 3, "objects": {"a": ends["after"]}, "gaps": [{"body": "a", **ends}]}
    conflict = Conflict("arm cannot place a and then pick b: 1 m beyond its reach", ("a", "b"), details=details)
    page = show(replace(solution, conflicts=(conflict,)))
    page.choose(0)
    assert page.texts(".label") == ["a", "a would have to jump"]


def test_a_proof_says_why_it_has_no_subgraph(show, solution):
    proof = Conflict("arm cannot grasp b: it is 1 mm wider than the jaws open", ("arm", "b"), evidence="proof")
    page = show(replace(solution, conflicts=(proof,)))
    page.choose(0)
    assert page.texts(".badge, .enlarge, .label.culprit") == ["b", "proved"]
    assert "no subgraph" in page.texts(".evidence")[0]


@pytest.mark.parametrize("details", [{}, {"step": 2, "objects": {"gone": [0] * 7}, "misses": "many"}])
def test_without_usable_details_the_start_is_shown(show, solution, details):
    page = show(replace(solution, conflicts=(replace(IN_THE_WAY, evidence="suspicion", details=details),)))
    page.find("#plan li:last-child button").click()
    page.choose(0)
    assert "at its start" in page.texts("#still span")[0] and page.texts(".label.culprit, .violated") == ["b"]
    assert np.linalg.norm(page.label_position("a") - page.label_position("spot")) > 50
    page.find(".enlarge").click()
    assert len(page.texts(".subgraph .factor")) == len(IN_THE_WAY.factors)


def test_a_count_that_differs_from_the_stats_is_explained(show, blocked):
    assert show(blocked).texts("#counted") == []
    page = show(replace(blocked, stats={"conflicts": 7}))
    assert "1 conflict listed" in page.texts("#stats")[0] and "stats count 7" in page.texts("#counted")[0]
