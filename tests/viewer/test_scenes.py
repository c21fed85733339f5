"""Scenes before they are solved, and bodies that are nothing but convex pieces."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scripted import CUBE, TABLETOP, table_scene, task

import gnpp
from gnpp.cli import main
from gnpp.geometry.poses import pose_at, to_rows
from gnpp.geometry.shapes import CORNER_SIGNS, Convex, Shape
from gnpp.scene.editing import layout_from
from gnpp.viewer.camera import choose_camera
from gnpp.viewer.faults import faults_of
from gnpp.viewer.figures import figures_of
from gnpp.viewer.marks import frame_mark
from gnpp.viewer.page import page_of
from gnpp.viewer.pictures import picture_of
from gnpp.viewer.replay import Replay


def pixels_of(picture):
    return np.asarray(Image.open(picture).convert("RGB"), int)


def with_fixed(layout, kind, pieces):
    body = replace(layout.bodies["table"], name="it", shape=Shape(kind, np.ones(3), tuple(pieces), 0.0), pose=np.eye(4))
    return replace(layout, bodies=layout.bodies | {"it": body})


def test_an_overlap_is_drawn_as_the_solid_that_is_shared():
    (fault,) = faults_of(layout_from(table_scene().add_movable("b", box=CUBE, position=[0.54, -0.18, 0.025])))
    assert (fault.caption, fault.culprits) == ("a and b overlap by 10 mm", ("a", "b"))
    points = fault.marks[0].strokes[0].points
    assert np.r_[points.min(0), points.max(0)] == pytest.approx([0.515, -0.205, 0, 0.525, -0.175, 0.05], abs=1e-4)


def test_a_robot_in_collision_is_named_with_its_link():
    (fault,) = faults_of(
        layout_from(table_scene().add_fixed("lamp", sphere={"radius": 0.05}, position=[0.36, 0, 0.55]))
    )
    assert fault.caption.startswith("arm (panda_hand) and lamp overlap by")


def test_only_what_nothing_holds_up_floats():
    scene = (
        table_scene()
        .add_movable("stacked", box=CUBE, position=[0.5, -0.2, 0.075])
        .add_movable("held", box=CUBE, held_by="arm")
        .add_movable("excused", box=CUBE, position=[0.7, 0, 0.025])
        .configure(may_touch=[["excused", "table"]])
        .add_movable("low", box=CUBE, position=[0.5, -0.2, 0.145])
        .add_movable("rider", box=CUBE, position=[0.5, -0.2, 0.195])
        .add_movable("astray", box=CUBE, position=[3, 0, 0.025])
    )
    captions = [fault.caption for fault in faults_of(layout_from(scene))]
    assert captions == ["low floats 20 mm above stacked", "astray floats, with nothing under it"]


def test_a_picture_marks_the_fault(tmp_path):
    def yellow(scene):
        gnpp.view(scene, path=tmp_path / "scene.png")
        red, green, blue = np.moveaxis(pixels_of(tmp_path / "scene.png"), 2, 0)
        return ((red > 250) & (green > 195) & (blue < 40)).sum()

    assert yellow(table_scene()) == 0 and yellow(table_scene().move("a", [0.5, -0.2, 0.1])) > 2000


def test_the_command_draws_what_it_cannot_plan_for(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "task.pddl").write_text(task(init="(on a spot)"))
    table_scene().save("sound.yaml")
    table_scene().move("a", [0.5, 0.2, 0.045]).save("afloat.yaml")
    for files, code, words in [
        (["sound.yaml"], 0, ""),
        (["afloat.yaml"], 0, "gnpp: a floats 20 mm above table\n"),
        ([TABLETOP, "task.pddl", "afloat.yaml"], 0, "gnpp: a floats 20 mm above table\n"),
        ([TABLETOP, "task.pddl", "sound.yaml"], 0, "a sticks out of spot"),
        ([TABLETOP, "lost.pddl", "sound.yaml"], 2, "lost.pddl"),
        ([TABLETOP, "task.pddl"], 2, "expected [DOMAIN PROBLEM] SCENE [SOLUTION]"),
        (["lost.yaml"], 2, "lost.yaml"),
    ]:
        assert main(["view", *map(str, files)]) == code
        out, err = capsys.readouterr()
        assert words in err and err.count("\n") == bool(words)
        assert out == ("" if code else files[-1].replace(".yaml", ".html\n"))
    assert '"culprits":["a"]' in (tmp_path / "sound.html").read_text("utf-8")


def test_a_path_in_place_of_the_solution_is_refused(problem):
    with pytest.raises(gnpp.InputError, match="`path`"):
        gnpp.view(problem, "page.html")


def test_marks_are_drawn_over_what_hides_them(problem):
    def green(marks):
        return (pixels_of(io.BytesIO(picture_of(problem.layout, marks))) == [0x40, 0xBF, 0x4D]).all(axis=2).sum()

    assert green([]) == 0 and green([frame_mark("", pose_at([0.3, 0.45, 0.02]), 0.03)]) > 20


def test_a_cloud_is_drawn_with_its_radius(problem):
    points = np.random.default_rng(0).uniform(0, 1, (300, 3))
    pieces = [Convex(points[index : index + 1 + index % 5], 0.01) for index in range(len(points))]
    (figure,) = (figure for figure in figures_of(with_fixed(problem.layout, "points", pieces)) if figure.name == "it")
    vertices = figure.parts[0].mesh.vertices
    assert np.ptp(vertices, axis=0) == pytest.approx(np.ptp(points, axis=0) + 0.02)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_camera_looks_into_a_cabinet(problem, side):
    walls = [([1, 30, 30], [15, 0, 15]), ([1, 30, 30], [-15, 0, 15]), ([30, 1, 30], [0, -side * 15, 15])]
    pieces = [Convex((CORNER_SIGNS * size / 2 + centre) / 100 + [0.5, -0.2, 0]) for size, centre in walls]
    layout = with_fixed(problem.layout, "mesh", pieces)
    assert side * choose_camera(Replay(layout), figures_of(layout), ["a"]).eye[1] > 0.5


def test_standing_bodies_add_little_to_a_page(problem, solution):
    layout, spots = problem.layout, np.random.default_rng(0).uniform(-1, 1, (1000, 3))
    more = {f"k{n}": replace(layout.bodies["a"], name=f"k{n}", pose=pose_at(spot)) for n, spot in enumerate(spots)}
    rows = {name: np.tile(to_rows(body.pose), (len(solution.time), 1)) for name, body in more.items()}
    crowded = replace(layout, bodies=layout.bodies | more), replace(solution, objects=solution.objects | rows)
    assert len(page_of("", *crowded)) - len(page_of("", layout, solution)) < 300_000


def test_a_scene_with_a_goal_needs_no_pddl(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scene = """
        robots: {arm: {model: panda, position: [0, 0, 0]}}
        fixed: {table: {box: [2, 2, 0.1], position: [0, 0, -0.05]}}
        movable: {a: {box: [0.05, 0.05, 0.05], position: [0.5, -0.2, 0.025]}}
        regions: {spot: {body: table, size: [0.12, 0.12], center: [0.5, 0.2]}}
        goal: [(rest a spot)]
        format: 1"""
    (tmp_path / "cell.yaml").write_text(scene)
    (tmp_path / "afloat.yaml").write_text(scene.replace("0.025]", "0.055]"))
    gnpp.solve(gnpp.load("cell.yaml")).save("plan.json")
    assert main(["view", "cell.yaml"]) == main(["view", "cell.yaml", "plan.json"]) == 0
    assert capsys.readouterr() == ("cell.html\nplan.html\n", "")
    assert '"status":"solved"' in (tmp_path / "plan.html").read_text("utf-8")
    assert main(["view", "afloat.yaml"]) == 0
    assert capsys.readouterr().err == "gnpp: a floats 30 mm above table\n"
