import os
import shutil
from dataclasses import replace

import pytest
from scripted import Script, down, table_scene, tabletop
from viewer.browsing import Page

from gnpp.base.solution import Conflict, Solution
from gnpp.viewer import view

FLAGS = """--headless --disable-quic --no-first-run --disable-background-networking --disable-component-update
    --disable-sync --use-angle=swiftshader --enable-unsafe-swiftshader --force-prefers-reduced-motion
    --window-size=1000,750"""


@pytest.fixture(scope="session")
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


@pytest.fixture
def show(browser, problem, tmp_path):
    def show(solution, problem=problem, size=(900, 560), visuals=False):
        if not visuals:  # Without a GPU, the collision shapes are drawn several times faster.
            robots = {
                name: replace(robot, links=tuple(replace(link, visuals=()) for link in robot.links))
                for name, robot in problem.layout.robots.items()
            }
            problem = replace(problem, layout=replace(problem.layout, robots=robots))
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        view(problem, solution, tmp_path / "page.html")
        return Page(browser, tmp_path / "page.html")

    yield show
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


@pytest.fixture(scope="session")
def problem():
    scene = table_scene().add_movable("b", box=[0.08, 0.08, 0.08], position=[0.3, 0.45, 0.04], color="blue")
    return tabletop(scene, blocks="a b", init="(on a table) (on b table)")


@pytest.fixture(scope="session")
def solution(problem):
    return Script(problem).carry(down(0.5, -0.2, 0.03), down(0.5, 0.2, 0.03)).solution()


@pytest.fixture(scope="session")
def refusal():
    conflicts = (
        Conflict(
            "arm cannot reach b",
            things=("arm", "b"),
            facts=(("(on b table)",), ("(holding arm b)",)),
            variables=(("b", 0), ("b", 1), ("arm", 1)),
            factors=(("Ref", (0,)), ("Kin", (0, 1, 2))),
        ),
        Conflict("b does not fit on spot", things=("b", "spot", "table")),
    )
    return Solution("no_plan", "test", explanation="Nothing can move b.", conflicts=conflicts)
