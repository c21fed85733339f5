"""The page in headless Chromium."""

import io
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from gnpp.base.errors import InputError
from gnpp.base.solution import Conflict, Step
from gnpp.viewer import view
from gnpp.viewer.page import page_of
from gnpp.viewer.replay import Replay

FLAGS = """--headless --disable-quic --no-first-run --disable-background-networking --disable-component-update
    --disable-sync --use-angle=swiftshader --enable-unsafe-swiftshader --force-prefers-reduced-motion
    --window-size=1000,750"""


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not chromium or not (driver := shutil.which("chromedriver")):
        pytest.skip("needs Chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.implicitly_wait(120)
        yield browser


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(path.as_uri())
        self.find("body[data-ready]")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        """Of the elements that are shown, once the scene has been drawn."""
        script = """const [selector, done] = arguments; requestAnimationFrame(() => done(
            [...document.querySelectorAll(selector)].filter(n => n.checkVisibility()).map(n => n.textContent)))"""
        return self.browser.execute_async_script(script, selector)

    def picture(self):
        return np.asarray(Image.open(io.BytesIO(self.find("#canvas").screenshot_as_png)).convert("RGB"), int)

    def label_position(self, name):
        self.texts(".label")
        style = self.browser.execute_script(
            "const {style} = [...document.querySelectorAll('.label')].find(n => n.textContent === arguments[0]);"
            "return [style.left, style.top]",
            name,
        )
        return np.array([float(value.removesuffix("px")) for value in style])


@pytest.fixture
def show(browser, problem, tmp_path):
    def show(solution):
        view(problem, solution, tmp_path / "page.html")
        return Page(browser, tmp_path / "page.html")

    yield show
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_a_solution_is_drawn_and_plays(show, problem, solution):
    weights = {"time": [0, 1, 2], "series": {"held": [0, 1, 0], "resting": [1, 0, 1]}}
    page = show(replace(solution, details={"weights": weights}))
    assert page.texts("#status, #notice, .lane-name, .bar") == ["solved", "arm", "pick a table", "place a spot"]
    assert page.texts("#weights li") == page.texts("#weights polyline") == ["held", "resting"]
    page.find("#names").click()
    start, (x, y) = page.picture(), page.label_position("b").astype(int)
    assert (start.min(axis=2) > 215).mean() > 0.005, "no white arm"
    assert start[y + 3, x, 2] > start[y + 3, x, 0] + 50, "no blue block under its label"
    assert np.linalg.norm(page.label_position("a") - page.label_position("spot")) > 50

    page.find("#plan li:last-child button").click()
    assert page.texts("#caption > div") == ["place arm a spot"]
    assert page.texts("#clock")[0].startswith(f"{Replay(problem.layout, solution).spans()[1].end:.1f} /")
    assert np.linalg.norm(page.label_position("a") - page.label_position("spot")) < 30
    assert ((page.picture().min(axis=2) > 215) != (start.min(axis=2) > 215)).mean() > 0.005, "the arm did not move"

    page.find(".track").click()
    assert float(page.find("#scrub").get_property("value")) == pytest.approx(solution.time[-1] / 2, rel=0.01)
    page.find("#speed option[value='8']").click()
    page.find("#play").click()
    page.find("#play[aria-label=Play]")
    assert float(page.find("#scrub").get_property("value")) == pytest.approx(solution.time[-1])


def test_without_a_plan_the_offenders_are_marked(show, refusal):
    page = show(refusal)
    assert page.texts("#status, #explanation p, #play") == ["no plan", "Nothing can move b."]
    assert page.texts(".label.marked") == ["arm", "b", "spot"]
    assert [len(page.texts(f".subgraph {kind}")) for kind in ("circle", ".factor", "path")] == [3, 2, 4]
    page.find(".conflict").click()
    assert page.texts(".label.marked") == ["arm", "b"]
    page.find(".conflict").click()
    assert page.texts(".label.marked") == ["arm", "b", "spot"]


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
    page.find(".conflict").click()
    places = "#title, #explanation p, .conflict p, .facts span, .subgraph text:not(.step), .verb, .lane-name, .marked"
    assert page.texts(places + ", #weights li") == [name] * 11
    assert page.texts("b") == []
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("weights", [[1], {"time": [0]}, {"time": [0, 1], "series": {"a": [1]}}])
def test_bad_weights_are_an_input_error(problem, solution, weights, tmp_path):
    with pytest.raises(InputError, match="weights"):
        view(problem, replace(solution, details={"weights": weights}), tmp_path / "page.html")
    assert not list(tmp_path.iterdir())
