"""The page in headless Chromium."""

from dataclasses import replace

import numpy as np
import pytest
from scripted import CUBE, table_scene
from viewer.browsing import Keys, Page

from gnpp.base.errors import InputError
from gnpp.base.solution import Conflict, Step
from gnpp.viewer import view
from gnpp.viewer.page import page_of
from gnpp.viewer.replay import Replay


def test_a_solution_is_drawn_and_plays(show, problem, solution):
    weights = {"time": [0, 1, 2], "series": {"held": [0, 1, 0], "resting": [1, 0, 1]}}
    page = show(replace(solution, details={"weights": weights}), visuals=True)
    assert page.texts("#status, #notice, .lane-name, .bar") == ["solved", "arm", "pick a table", "place a spot"]
    assert page.texts("#weights li") == page.texts("#weights polyline") == ["held", "resting"]
    page.find("#names").click()
    start, (x, y) = page.picture(), page.label_position("b").astype(int)
    assert (start.min(axis=2) > 215).mean() > 0.005, "no white arm"
    assert start[y + 3, x - 3, 2] > start[y + 3, x - 3, 0] + 50, "no blue block under its label"
    assert np.linalg.norm(page.label_position("a") - page.label_position("spot")) > 50

    page.find("#plan li:last-child button").click()
    assert page.texts("#caption > div") == ["place arm a spot"]
    assert page.texts("#clock")[0].startswith(f"{Replay(problem.layout, solution).spans()[1].end:.1f} /")
    assert np.linalg.norm(page.label_position("a") - page.label_position("spot")) < 30
    assert ((page.picture().min(axis=2) > 215) != (start.min(axis=2) > 215)).mean() > 0.005, "the arm did not move"

    page.find("#speed option[value='8']").click()
    page.find("#play").click()
    page.find("#play[aria-label=Play]")
    assert float(page.find("#scrub").get_property("value")) == pytest.approx(solution.time[-1])


def test_without_a_plan_the_offenders_are_marked(show, refusal):
    page = show(refusal)
    assert page.texts("#status, #explanation p, #play") == ["no plan", "Nothing can move b."]
    assert page.texts(".label") == ["b", "spot", "arm"]
    page.choose(0)
    assert (page.texts(".label.culprit"), page.texts(".label.name")) == (["b"], ["arm"])
    page.choose(0)
    assert page.texts(".label.culprit") == ["b", "spot"]


def test_a_bar_goes_where_its_row_goes_and_a_drag_scrubs(show, solution):
    page = show(solution)
    for number in (1, 2):
        page.find(f"#plan li:nth-child({number}) button").click()
        by_row = page.time()
        page.press(Keys.LEFT)
        page.find(f".bar:nth-child({number})").click()
        assert page.time() == by_row > 0
    page.mouse().click_and_hold(page.find(".bar")).move_to_element(page.find(".track")).release().perform()
    assert page.time() == pytest.approx(solution.time[-1] / 2, rel=0.01)


def test_the_plan_follows_the_keys_and_the_slider(show, solution):
    page = show(replace(solution, plan=tuple(Step(f"(wait arm t{n})", 2 * n) for n in range(1, 61))))
    page.press(*[Keys.RIGHT] * 25)
    assert page.is_in_sight("#plan li:nth-child(25) .now") and not page.is_in_sight("#plan li:first-child button")
    page.find("#scrub").send_keys(Keys.END)
    assert page.is_in_sight("#plan li:last-child button")


def test_the_keys_work_after_the_speed_menu(show, solution):
    page = show(solution)
    page.find("#speed").send_keys(Keys.DOWN)
    page.press(Keys.RIGHT, "n")
    assert page.find("#speed").get_property("value") == "2"
    assert page.time() == pytest.approx(solution.time[solution.plan[0].sample]) and "b" in page.texts(".label")


@pytest.mark.parametrize("button", [0, 2], ids=["orbit", "pan"])
def test_the_camera_stays_above_the_floor(show, solution, button):
    page = show(solution)
    page.run(
        "const own = SceneView.prototype, {redraw} = own; own.redraw = function () { redraw.call(window.seen = this) }"
    )
    for _ in range(3):
        mouse = page.mouse().move_to_element_with_offset(page.find("#canvas"), 0, 150)
        mouse.w3c_actions.pointer_action.pointer_down(button).move_by(0, -300).pointer_up(button)
        mouse.perform()
    assert 0 < page.run("return seen.camera.position.z") < 0.5


def test_a_refused_scene_shows_its_faults(browser, tmp_path):
    scene = table_scene().add_movable("b", box=CUBE, position=[0.53, -0.2, 0.025])
    view(scene.add_movable("c", box=CUBE, position=[0.5, 0.4, 0.085]), None, tmp_path / "page.html")
    page = Page(browser, tmp_path / "page.html")
    assert page.texts("#status, .card") == ["2 faults", "a and b overlap by 20 mm", "c floats 60 mm above table"]
    assert page.texts(".label.culprit, .label.measure") == ["a", "b", "c", "overlap 20 mm", "floats 60 mm"]
    page.choose(1)
    assert page.texts(".label") == ["c", "floats 60 mm", "table"]
    assert browser.get_log("browser") == []


def test_a_sound_scene_opens_with_its_names(show):
    page = show(None)
    assert page.texts("#status, #side, #player") == ["start"]
    assert sorted(page.texts(".label")) == ["a", "arm", "b", "spot", "table"]
    page.press("n")
    assert page.texts(".label") == []


def test_names_stay_text(browser, problem, solution, tmp_path):
    name = """</script><!--<b>bold</b>&amp;$script"'"""
    conflict = Conflict(name, (name,), ((name,),), ((name, 0),), ((name, (0,)),))
    layout = replace(problem.layout, robots={name: replace(problem.layout.robots["arm"], name=name)})
    solution = replace(
        solution,
        engine=name,
        explanation=name,
        plan=(Step(f"({name} {name})", 5),),
        robots={name: solution.robots["arm"]},
        conflicts=(conflict,),
        details={"weights": {"time": [0, 1], "series": {name: [0, 1]}}},
    )
    (tmp_path / "page.html").write_text(page_of(name, layout, solution), "utf-8")
    page = Page(browser, tmp_path / "page.html")
    page.choose(0)
    page.find(".enlarge").click()
    places = "#title, #explanation p, .card button span, .facts span, .subgraph text:not(.step), .verb, .lane-name"
    assert page.texts(places + ", .label, #still b, dialog h3, #weights li") == [name] * 13
    assert "bold" not in page.texts("b")
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("weights", [[1], {"time": [0]}, {"time": [0, 1], "series": {"a": [1]}}])
def test_bad_weights_are_an_input_error(problem, solution, weights, tmp_path):
    with pytest.raises(InputError, match="weights"):
        view(problem, replace(solution, details={"weights": weights}), tmp_path / "page.html")
    assert not list(tmp_path.iterdir())
