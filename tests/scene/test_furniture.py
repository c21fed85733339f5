"""Bodies from URDF files with their parts, hinges, point clouds and dropped bodies."""

import json
import struct
from dataclasses import replace

import numpy as np
import pytest
from cells import actions, cell, errand, solved

import gnpp
from gnpp.base.bundled import bundled
from gnpp.geometry.clouds import cover
from gnpp.geometry.poses import from_rows
from gnpp.relations.bindings import Bindings
from gnpp.scene.reading.cloud_files import read_points

FOLDER = bundled("breakfast").files[2].parent


def chest(**keys):
    scene = cell().add_fixed(
        "chest", **{"urdf": str(FOLDER / "chest.urdf"), "position": [0.7, 0, 0], "parts": {"drawer": "runner"}} | keys
    )
    scene.add_movable("tea", box=[0.04, 0.04, 0.06], position=[0.8, 0, 0.2], drop_onto="drawer")
    scene.add_region("inside", body="drawer", link="bottom", size=[0.22, 0.26]).add_target(
        "shut", part="drawer", range=[0, 0.005]
    )
    return scene.configure(goal=["(rest tea table)", "(rest drawer shut)"])


@pytest.fixture(scope="module")
def fetched():
    return solved(chest())


def test_a_drawer_is_opened_because_it_has_to_be_and_shut_again(fetched, tmp_path):
    problem, solution = fetched
    assert [action.split()[2] for action in actions(solution)] == ["drawer"] * 2 + ["tea"] * 2 + ["drawer"] * 2
    travel = 0.7 - solution.objects["drawer"][:, 0]
    assert travel.max() > 0.1 and -1e-4 <= travel[-1] <= 0.005
    assert gnpp.simulate(problem, solution).reached
    gnpp.export(problem, solution, tmp_path)
    assert json.loads((tmp_path / "arm.events.json").read_text())[0]["body"] == "drawer"


def test_an_open_drawer_is_observed(fetched):
    problem, solution = fetched
    sample = solution.plan[2].sample - 30
    poses = {name: rows[sample] for name, rows in solution.objects.items()}
    now = gnpp.observe(problem, poses, {"arm": solution.robots["arm"].positions[sample]}, done=solution.plan[:2])
    assert {"(on drawer drawer-ajar)", "(on tea inside)"} <= set(now.init)


def test_the_check_holds_a_part_to_its_range(fetched):
    problem, solution = fetched
    ranges = problem.layout.ranges | {"drawer-ajar": problem.layout.ranges["drawer-ajar"]._replace(upper=0.03)}
    layout = replace(problem.layout, ranges=ranges)
    assert (
        "from drawer-ajar" in gnpp.check(replace(problem, layout=layout, bindings=Bindings(layout)), solution).message
    )


def test_a_hinged_body_swings_about_its_axis():
    hinge = {"axis": [0, 0, 1], "point": [0, 0.1, 0], "range": [-1.5, 0]}
    scene = cell().add_movable("flap", box=[0.02, 0.2, 0.1], position=[0.55, 0, 0.1], hinge=hinge)
    problem, solution = solved(
        scene.add_target("wide", part="flap", range=[-1, -0.8]).configure(goal=["(rest flap wide)"])
    )
    poses = from_rows(solution.objects["flap"])
    assert np.abs(poses @ [0, 0.1, 0, 1] - [0.55, 0.1, 0.1, 1]).max() < 0.001
    assert -1 <= np.arctan2(poses[-1, 1, 0], poses[-1, 0, 0]) <= -0.8 and gnpp.simulate(problem, solution).reached


def test_a_part_enters_a_tilted_fixture_along_its_axis():
    scene = errand().add_target("chuck", position=[0.5, 0.2, 0.3], rpy=[0, -0.6, 0], approach=[0, 0, -1])
    problem, solution = solved(scene.configure(goal=["(rest a chuck)"]))
    local = (solution.objects["a"][:, :3] - [0.5, 0.2, 0.3]) @ problem.layout.targets["chuck"][:3, :3]
    last = local[np.linalg.norm(local, axis=1) < 0.05]
    assert last[:, 2].max() > 0.04 and np.abs(last[:, :2]).max() < 0.002


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda scene: scene.edit("chest", parts={"drawer": "runer"}), "did you mean 'runner'"),
        (lambda scene: scene.edit("chest", parts={"drawer": "runner", "again": "runner"}), "another part"),
        (lambda scene: scene.edit("chest", parts={"tea": "runner"}), "already taken"),
        (lambda scene: scene.edit("inside", link="botom"), "did you mean 'bottom'"),
        (lambda scene: scene.edit("shut", range=[1, 2]), "only goes from 0 to 0.21"),
        (lambda scene: scene.edit("shut", part="tea"), "body with a joint"),
        (lambda scene: scene.edit("tea", position=[0, 1]), "drawer is not under tea"),
        (lambda scene: scene.edit("table", parts={"leg": "j"}), "only a body from a `urdf`"),
    ],
)
def test_mistakes_are_named(spoil, words):
    with pytest.raises(gnpp.InputError, match=words):
        gnpp.load(spoil(chest()))


def test_a_dropped_body_is_laid_on_its_nearest_side():
    pose = gnpp.load(errand().edit("a", box=[0.04, 0.06, 0.08], rpy=[1.4, 0.1, 0.5])).layout.bodies["a"].pose
    assert pose[2] == pytest.approx([0, 1, 0, 0.03], abs=1e-6)


POINTS = np.array([[0.5, 0.25, 0.125], [np.nan, np.nan, np.nan], [-1, 2, 0.75]])
PCD = "# .PCD v0.7\nFIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F U\nCOUNT 1 1 1 1\nWIDTH 3\nHEIGHT 1\nPOINTS 3\nDATA {}\n"
PLY = "ply\nformat {} 1.0\nelement vertex 3\n" + "".join(f"property float {name}\n" for name in "xyzq") + "end_header\n"
ROWS = np.pad(POINTS, ((0, 0), (0, 1)))
TEXT = "".join(" ".join(map(str, row)) + "\n" for row in ROWS)
# The coordinates as literal runs; then one zero byte, and a reference that repeats it eleven times.
PACKED = b"".join(bytes([11]) + column.astype("<f4").tobytes() for column in POINTS.T) + bytes([0, 0, 224, 2, 0])
FILES = {
    "text.pcd": (PCD.format("ascii") + TEXT).encode(),
    "windows.pcd": (PCD.format("ascii") + TEXT).replace("\n", "\r\n").encode(),
    "binary.pcd": PCD.format("binary").encode() + ROWS.astype("<f4").tobytes(),
    "packed.pcd": PCD.format("binary_compressed").encode() + struct.pack("<II", len(PACKED), 48) + PACKED,
    "text.ply": (PLY.format("ascii") + TEXT).encode(),
    "little.ply": PLY.format("binary_little_endian").encode() + ROWS.astype("<f4").tobytes(),
    "big.PLY": PLY.format("binary_big_endian").encode() + ROWS.astype(">f4").tobytes(),
}


@pytest.mark.parametrize("name", FILES)
def test_clouds_are_read_and_any_cut_of_one_is_read_or_refused(tmp_path, name):
    (file := tmp_path / name).write_bytes(FILES[name])
    assert read_points(file) == pytest.approx(POINTS[::2])
    for end in range(len(FILES[name]) - 20):
        file.write_bytes(FILES[name][:end])
        with pytest.raises(gnpp.InputError, match=name):
            read_points(file)


def test_a_cover_holds_every_point_and_keeps_a_hollow():
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, 20_000)
    points = np.c_[0.2 * np.cos(angles), 0.2 * np.sin(angles), rng.uniform(0, 0.3, len(angles))]
    pieces = cover(points, 0.005).pieces
    outside = [
        (np.c_[np.vstack([points, [0.17, 0, 0.1]]), np.ones(20_001)] @ piece.planes.T).max(1) for piece in pieces
    ]
    assert np.min(outside, axis=0)[:-1].max() < 1e-6 and np.min(outside, axis=0)[-1] > 0.01 and len(pieces) < 60


def test_a_seen_wall_is_avoided_and_known_things_are_left_out(tmp_path):
    rng = np.random.default_rng(0)
    wall = rng.uniform([0.35, 0, 0.03], [0.7, 0.001, 0.25], (5000, 3))
    on_the_cube, on_the_arm = [[0.45, -0.3, 0.05]], [[0, 0, 0.3]]
    np.save(file := tmp_path / "seen.npy", np.vstack([wall, on_the_cube, on_the_arm]))
    scene = errand().add_fixed("seen", points=str(file))
    with pytest.raises(gnpp.InputError, match="collision"):
        gnpp.load(scene)
    _, solution = solved(scene.edit("seen", leave_out=0.02))
    assert gnpp.check(
        gnpp.load(errand().add_fixed("wall", box=[0.35, 0.002, 0.22], position=[0.525, 0, 0.14])), solution
    )
