import pytest
from scripted import Script, down, table_scene, tabletop

from gnpp.base.solution import Conflict, Solution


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
