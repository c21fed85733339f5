import subprocess
import sys

import numpy as np
import pytest

from gnpp.cli import main
from gnpp.stowing.execution.admittance import Admittance
from gnpp.stowing.execution.path import DEPTH, plan_path, tilted_by
from gnpp.stowing.execution.trial import carry_out, stands
from gnpp.stowing.geometry import on_floor
from gnpp.stowing.shelf import Shelf

SIZE = (0.06, 0.2)


def row(**places):
    return {name: on_floor(SIZE, x, 0) for name, x in places.items()}


def test_admittance_settles_where_the_spring_carries_the_unexpected_force():
    control = Admittance(4.0, 400.0, 2000.0)
    for _ in range(400):
        offset = control.step(np.array([10.0, -4.0, 0.0]), np.array([2.0, 0.0, 0.0]), 0.01)
    assert offset == pytest.approx([0.004, -0.002, 0], abs=1e-7)


@pytest.mark.parametrize("angle", [0, 0.5, np.pi / 2])
def test_the_path_runs_without_jumps_from_outside_to_the_goal(angle):
    goal, before = on_floor(SIZE, 0.25, angle), row(a=0.2, b=0.3)
    path = plan_path(Shelf(0.5, 0.3, 0.5), before, goal, 0.01)
    assert path[0].position[1] < -DEPTH / 2
    assert path[-1].position == pytest.approx([0.25, DEPTH / 2, goal.position[1]], abs=0.003)
    assert path[-1].rotation == pytest.approx(tilted_by(angle))
    assert np.abs(np.diff([target.position for target in path], axis=0)).max() < 0.003


def test_the_arm_pushes_both_neighbours_aside():
    shelf = Shelf(0.5, 0.3, 0.5, row(a=0.2, b=0.3))
    trial = carry_out(shelf, "new", row(a=0.19, new=0.25, b=0.31))
    assert trial.succeeded
    assert trial.books["b"].position[0] - trial.books["a"].position[0] > 0.119
    assert trial.peak_force > 1


def test_the_arm_stops_where_there_is_no_room():
    trial = carry_out(Shelf(0.14, 0.3, 0.5, row(a=0.03, b=0.11)), "new", row(a=0.01, new=0.07, b=0.13))
    assert trial.jammed
    assert not trial.succeeded


def test_physics_tells_a_standing_book_from_a_falling_one():
    shelf = Shelf(0.5, 0.3, 0.5)
    assert stands(shelf, row(a=0.2))
    assert not stands(shelf, {"a": on_floor(SIZE, 0.25, 0.5)})


def test_the_demo_reports_and_draws(tmp_path, capfd):
    assert main(["demo", "books", "-q", "-o", str(tmp_path / "books.svg")]) == 0
    printed = capfd.readouterr()
    assert "6 of 6 books ended as planned; the peak force was" in printed.out
    assert printed.err == f"wrote {tmp_path / 'books.svg'}\n"
    assert "After the simulated insertion" in (tmp_path / "books.svg").read_text()


@pytest.mark.parametrize(("words", "code"), [(("--timeout", "1e-9"), 3), (("--engine", "milp"), 2)])
def test_the_demo_draws_nothing_without_a_plan(tmp_path, words, code):
    assert main(["demo", "books", "-o", str(tmp_path / "books.png"), *words]) == code
    assert not any(tmp_path.iterdir())


def test_a_private_client_is_quiet_and_leaves_connection_zero_free():
    code = """
from gnpp.base.bullet import import_pybullet, private_client
with private_client() as bullet:
    bullet.createMultiBody(1)
    host = import_pybullet()
    print(host.connect(host.DIRECT), host.getNumBodies(), bullet.getNumBodies())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("0 0 1\n", "")
