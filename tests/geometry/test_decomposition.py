"""Meshes as convex pieces, and their volumes."""

import numpy as np
import pytest
import trimesh
from scripted import table_scene, vessel

from gnpp.base.notes import listening
from gnpp.geometry.decomposition import decompose, volume_and_centroid
from gnpp.geometry.poses import pose_at
from gnpp.geometry.shapes import Convex
from gnpp.geometry.triangles import surfaces_of
from gnpp.scene.editing import layout_from


def parts_of(mesh):
    return [(np.array(mesh.vertices), np.array(mesh.faces))]


def outside(pieces, points):
    """At most how far each point is outside the nearest piece; negative inside."""
    return np.min([(points @ p[:, :3].T + p[:, 3]).max(1) for p in (Convex(own).planes for own in pieces)], axis=0)


@pytest.mark.parametrize("subdivisions", [0, 4])
def test_flat_walls_stay_exact_however_finely_they_are_meshed(tmp_path, subdivisions):
    mesh = trimesh.load_mesh(vessel(tmp_path / "bin.stl", 0.2, 0.08, 0.005, 4))
    mesh.apply_transform(pose_at(rpy=(0.3, 0.2, 0.5)))
    for _ in range(subdivisions):
        mesh = mesh.subdivide()
    pieces = decompose(parts_of(mesh))
    assert len(pieces) == 5
    assert volume_and_centroid(pieces)[0] == pytest.approx(mesh.volume, rel=1e-3)
    assert np.abs(outside(pieces, mesh.vertices)).max() < 1e-5


def test_a_thin_curved_bowl_is_covered_and_stays_hollow():
    angles = np.linspace(0, 1.4, 30)
    arc = np.column_stack([np.sin(angles), -np.cos(angles)])
    mesh = trimesh.creation.revolve(np.vstack([0.08 * arc, 0.078 * arc[::-1]]), sections=70)
    pieces = decompose(parts_of(mesh))
    assert len(pieces) < 70
    assert outside(pieces, mesh.vertices).max() < 0.001
    assert outside(pieces, mesh.vertices * 0.88).min() > 0


def test_a_dense_ball_is_one_piece_of_few_vertices():
    mesh = trimesh.creation.icosphere(5, 0.03)
    (piece,) = decompose(parts_of(mesh))
    assert len(piece) < 250 and outside([piece], mesh.vertices).max() < 0.001


@pytest.mark.parametrize("flaw", ["no lid", "no triangle", "inside out", "mixed"])
def test_a_flawed_cube_has_the_volume_and_centre_of_a_cube(flaw):
    cube = trimesh.creation.box([0.04] * 3, pose_at((0.1, 0.2, 0.3)))
    faces = {
        "no lid": cube.faces[cube.face_normals[:, 2] < 0.5],
        "no triangle": cube.faces[1:],
        "inside out": cube.faces[:, ::-1],
        "mixed": np.vstack([cube.faces[:5], cube.faces[5:, ::-1]]),
    }[flaw]
    (surface,) = surfaces_of([(np.array(cube.vertices), np.array(faces))])
    volume, centroid = surface.volume_and_centroid()
    assert volume == pytest.approx(0.04**3) and centroid == pytest.approx([0.1, 0.2, 0.3])


def test_a_flat_sheet_weighs_as_if_it_were_a_millimetre_thick():
    corners = np.array([[0, 0, 0], [0.1, 0, 0], [0.1, 0.1, 0], [0, 0.1, 0.0]])
    (surface,) = surfaces_of([(corners, np.array([[0, 1, 2], [0, 2, 3]]))])
    assert surface.volume_and_centroid()[0] == pytest.approx(1e-5)


def test_a_large_mesh_is_announced_by_name_and_only_once(tmp_path, monkeypatch):
    monkeypatch.setenv("GNPP_CACHE", str(tmp_path / "cache"))
    trimesh.creation.icosphere(4, 0.0251).export(tmp_path / "ball.stl")
    scene, told = table_scene().edit("a", box=None, mesh=tmp_path / "ball.stl"), []
    with listening(told.append):
        layout_from(scene)
        layout_from(scene)
    assert sum("ball.stl" in message for message in told) == 1
