"""URDFs and meshes as ROS users have them."""

import random
import re

import numpy as np
import pytest
import trimesh
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation
from scripted import UR5E, vessel

from gnpp.base.errors import InputError
from gnpp.geometry.poses import from_rows, inverse, pose_at, to_rows
from gnpp.geometry.shapes import union
from gnpp.kinematics.arm import Arm
from gnpp.scene.editing import Scene, layout_from

URDF = """<?xml version="1.0" encoding="utf-8"?>
<robot name="gantry">
  <link name="foot"><collision><geometry><cylinder radius="0.1" length="0.2"/></geometry></collision></link>
  <link name="Mast"><collision><geometry><mesh filename="package://gantry/meshes/part.stl" scale="1 1 2"/></geometry>
    </collision></link>
  <link name="boom"><inertial><mass value="2"/><origin xyz="0 0 0.1"/></inertial></link>
  <link name="tip"><collision><origin xyz="0 0 0.1"/><geometry><sphere radius="0.02"/></geometry></collision></link>
  <joint name="spin" type="continuous"><parent link="foot"/><child link="Mast"/><axis xyz="0 0 2"/></joint>
  <joint name="slide" type="prismatic"><parent link="Mast"/><child link="boom"/><origin xyz="0 0 1"/>
    <limit lower="0" upper="1" velocity="0.3" effort="9"/></joint>
  <joint name="telescope" type="prismatic"><parent link="boom"/><child link="tip"/><limit lower="0" upper="3"/>
    <mimic joint="slide" multiplier="2" offset="0.1"/></joint>
</robot>
"""


def gantry(tmp_path, text=URDF, name="gantry.urdf"):
    for folder in ("urdf", "meshes"):
        (tmp_path / "gantry" / folder).mkdir(parents=True, exist_ok=True)
    if not (tmp_path / "gantry/meshes/part.stl").exists():
        trimesh.creation.box([0.1, 0.2, 0.3]).export(tmp_path / "gantry/meshes/part.stl")
    (file := tmp_path / "gantry" / "urdf" / name).write_text(text)
    scene = Scene().add_robot("r", urdf=file, position=[1, 0, 0], start=[0, 0], gripper={"tool": "TIP"})
    return layout_from(scene).robots["r"]


def test_continuous_prismatic_and_mimic_joints(tmp_path):
    robot = gantry(tmp_path)
    assert robot.joints == ("spin", "slide")
    assert (robot.upper.tolist(), robot.speed.tolist()) == ([np.inf, 1], [1, 0.3])
    assert np.allclose(Arm(robot).tool_poses(np.array([np.pi / 2, 0.2]))[:3, 3], [1, 0.7, 1])
    assert (robot.links[2].inertial.mass, robot.links[2].effort) == (2, 9)


@pytest.mark.parametrize("suffix", ["stl", "STL", "obj", "dae", "ply", "glb"])
def test_every_mesh_format_gives_the_same_hull(tmp_path, suffix):
    (tmp_path / "gantry/meshes").mkdir(parents=True)
    trimesh.creation.box([0.1, 0.2, 0.3]).export(tmp_path / f"gantry/meshes/part.{suffix}", suffix.lower())
    (piece,) = gantry(tmp_path, URDF.replace("part.stl", f"part.{suffix}")).links[1].pieces
    assert np.allclose(np.abs(piece.vertices), [[0.05, 0.1, 0.3]] * 8) and piece.radius == 0.001


def test_a_collada_file_in_millimetres_says_so_itself(tmp_path):
    (tmp_path / "gantry/meshes").mkdir(parents=True)
    text = trimesh.creation.box([100, 200, 300]).export(file_type="dae").decode()
    (tmp_path / "gantry/meshes/part.dae").write_text(
        text.replace("<up_axis>", '<unit name="mm" meter="0.001"/><up_axis>')
    )
    (piece,) = gantry(tmp_path, URDF.replace("part.stl", "part.dae")).links[1].pieces
    assert np.allclose(np.abs(piece.vertices), [0.05, 0.1, 0.3])


def test_a_package_is_found_on_the_ros_path_or_the_error_says_where_we_looked(tmp_path, monkeypatch):
    text = URDF.replace("gantry/meshes/part.stl", "parts/mast.stl")
    (tmp_path / "ros/share/parts").mkdir(parents=True)
    trimesh.creation.box().export(tmp_path / "ros/share/parts/mast.stl")
    with pytest.raises(InputError) as caught:
        gantry(tmp_path, text)
    assert caught.value.line == 4 and str(tmp_path / "parts" / "mast.stl") in caught.value.cause
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "ros"))
    assert gantry(tmp_path, text).links[1].pieces


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('<child link="boom"', '<child link="bom"', 9, "did you mean 'boom'"),
        ('joint="slide"', 'joint="slid"', 12, "did you mean 'slide'"),
        ('joint="slide"', 'joint="telescope"', 11, "mimics itself"),
        ("continuous", "floating", 8, "not supported"),
        ("continuous", "revolute", 8, "needs a <limit>"),
        ('"0 0 2"', '"0 0 0"', 8, "is zero"),
        ('"0 0 1"', '"0 0 nan"', 9, "finite"),
        ('"0 0 1"', '"0 0 1000"', 9, "millimetres"),
        ('"1 1 2"', '"1000 1000 1000"', 4, "millimetres"),
        ('<link name="boom">', '<link name="foot">', 6, "defined twice"),
        ("</robot>", '<link name="loose"/></robot>', 13, "no joint connects"),
        ('<parent link="foot"', '<parent link="tip"', 2, "loop"),
        ("</robot>", "</robo>", 13, "not valid XML"),
        ("<robot ", '<!DOCTYPE r [<!ENTITY a "b">]><robot ', 2, "entities"),
        ("</robot>", "<xacro:arm/></robot>", None, "expand it with `xacro "),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, words):
    with pytest.raises(InputError, match=words) as caught:
        gantry(tmp_path, URDF.replace(old, new))
    assert (caught.value.file.name, caught.value.line) == ("gantry.urdf", line)


@pytest.mark.parametrize("suffix", ["stl", "obj", "dae", "ply", "glb", "step"])
@pytest.mark.parametrize("content", [b"", b"f 1 2 3\n" + bytes(range(256)), b"version https://git-lfs"], ids=len)
def test_a_damaged_mesh_is_never_a_link_without_collisions(tmp_path, suffix, content):
    (tmp_path / "gantry/meshes").mkdir(parents=True)
    (tmp_path / f"gantry/meshes/bad.{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.{suffix}"):
        gantry(tmp_path, URDF.replace("part.stl", f"bad.{suffix}"))


def test_mutated_urdfs_load_or_raise_input_errors(tmp_path):
    rng, refused = random.Random(0), 0
    words = list(re.finditer(r'(?<==")[^"]*|(?<=<)\w+(?=[^<>]*/>)', URDF))
    for _ in range(500):
        word, new = rng.choice(words), rng.choice(["", "0", "-1", "1e30", "fixed", *(word[0] for word in words)])
        try:
            gantry(tmp_path, URDF[: word.start()] + new + URDF[word.end() :])
        except InputError:
            refused += 1
    assert 200 < refused < 500


def test_a_damaged_cache_is_computed_again_and_an_edited_mesh_is_read_again(tmp_path, monkeypatch):
    monkeypatch.setenv("GNPP_CACHE", str(tmp_path / "cache"))
    gantry(tmp_path)
    trimesh.creation.box([0.123, 0.2, 0.3]).export(tmp_path / "gantry/meshes/part.stl")
    for _ in range(2):
        assert np.ptp(gantry(tmp_path).links[1].pieces[0].vertices[:, 0]) == pytest.approx(0.123)
        for entry in (tmp_path / "cache").iterdir():
            entry.write_bytes(entry.read_bytes()[:-24])


def test_a_robotiq_gripper_from_its_own_file_opens_to_85_mm():
    robot = layout_from(Scene().add_robot("ur", position=[0, 0, 0], **UR5E)).robots["ur"]
    assert robot.joints[5:] == ("wrist_3_joint", "finger_joint")
    assert {"base_link", "gripper_base_link"} <= {link.name for link in robot.links}
    assert Arm(robot).widest == pytest.approx(0.085, abs=0.002)


def mesh_shape(file, **keys):
    scene = Scene().add_robot("r", model="panda", position=[0, 0, 0])
    return layout_from(scene.add_fixed("m", mesh=file, position=[0, 0, 0], **keys)).bodies["m"].shape


@pytest.mark.parametrize(("sides", "wall"), [(4, 0.001), (4, 0.01), (24, 0.004)])
def test_pieces_cover_a_vessel_and_leave_it_hollow(tmp_path, sides, wall):
    file = vessel(tmp_path / "vessel.stl", 0.05, 0.08, wall, sides)
    shape, mesh = mesh_shape(file), trimesh.load_mesh(file)
    hulls = [Delaunay(piece.vertices) for piece in shape.pieces]
    points, faces = trimesh.sample.sample_surface(mesh, 2000, seed=0)

    def covered(offset):
        return np.any([hull.find_simplex(points + offset * mesh.face_normals[faces]) >= 0 for hull in hulls], 0)

    assert covered(-1e-6 if sides == 4 else -0.0009).all()  # A round piece leaves out vertices that barely stand proud.
    # In the inner corners, a step away from one wall leads into the next.
    assert covered(0.002).mean() < 0.02
    assert shape.volume == pytest.approx(mesh.volume, rel=0.12)
    assert np.allclose(shape.centroid, mesh.center_mass, atol=0.001)


def test_a_bin_without_thickness_stays_hollow_and_millimetres_need_a_scale(tmp_path):
    trimesh.creation.revolve([[0, 0], [200, 0], [200, 100]], sections=4).export(tmp_path / "sheet.obj")
    with pytest.raises(InputError, match=r"scale: 0\.001"):
        mesh_shape(tmp_path / "sheet.obj")
    shape = mesh_shape(tmp_path / "sheet.obj", scale=0.001)
    assert np.allclose(shape.size, [0.4, 0.4, 0.1]) and shape.volume == pytest.approx(0.008)
    assert union([piece.vertices for piece in shape.pieces]).volume < 1e-5


def test_the_patches_of_an_obj_file_make_one_solid(tmp_path):
    file = vessel(tmp_path / "bin.obj", 0.1, 0.05, 0.01, 4)
    volume = trimesh.load_mesh(file).volume
    file.write_text(file.read_text().replace("\nf ", "\ng patch\nf "))
    assert mesh_shape(file).volume == pytest.approx(volume)


def test_poses_agree_with_scipy():
    angles = np.vstack([np.random.default_rng(0).uniform(-4, 4, (50, 3)), np.pi * np.eye(3)])
    poses = np.array([pose_at(rpy, rpy) for rpy in angles])
    assert np.allclose(poses[:, :3, :3], Rotation.from_euler("xyz", angles).as_matrix())
    assert np.allclose(poses[:, :3, :3], Rotation.from_quat(to_rows(poses)[:, 3:]).as_matrix())
    assert np.allclose(from_rows(to_rows(poses)) @ inverse(poses), np.eye(4))
