"""Scenes made backwards: first a motion, and then a world that it only just gets through.

Every size and pose is drawn up to the edge of what the check accepts, so the planner's own margins seldom fit.
"""

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation
from scripted import Script, down

import gnpp
from gnpp.geometry.poses import from_rows, inverse, placed, pose_at
from gnpp.scene.world import Placement, World

ROBOTS = [
    {"model": "panda"},
    {
        "urdf": "kuka_iiwa/model.urdf",
        "start": [0, -0.2, 0, -1.7, 0, 1.4, 0],
        "gripper": {"tool": "lbr_iiwa_link_7", "offset": [0, 0, 0.046]},
    },
]
SHAPES = ["box", "box", "box", "standing", "lying", "mesh"]
PLACES = ["region", "shared region", "target", "slab", "disc", "block"]
OVERLAP = 0.0027


def keys_of(pose):
    return {"position": pose[:3, 3], "rpy": Rotation.from_matrix(pose[:3, :3]).as_euler("xyz")}


def nudge(rng, metres, degrees):
    """A shift and a turn of nearly these sizes, in random directions."""
    shift, axis = (vector / np.linalg.norm(vector) for vector in rng.normal(size=(2, 3)))
    pose = pose_at(0.95 * metres * shift)
    pose[:3, :3] = Rotation.from_rotvec(0.95 * np.radians(degrees) * axis).as_matrix()
    return pose


def draw_body(rng, kind, folder, widest):
    """Its keys, the pose of its frame relative to the centre of its upright bounding box, and that box's size."""
    size = rng.uniform([0.03, 0.03, 0.03], [0.12, widest, 0.08])
    if kind == "box":
        return {"box": size}, np.eye(4), size
    if kind == "standing":
        return {"cylinder": {"radius": size[1] / 2, "length": size[2]}}, np.eye(4), size[[1, 1, 2]]
    if kind == "lying":
        return {"cylinder": {"radius": size[1] / 2, "length": size[0]}}, pose_at(rpy=(0, 1.5707, 0)), size[[0, 1, 1]]
    offset = rng.uniform(-0.5, 0.5, 3)
    trimesh.creation.box(size, pose_at(offset)).export(folder / "part.obj")
    return {"mesh": str(folder / "part.obj")}, pose_at(-offset), size


def add_place(scene, rng, kind, body, end):
    """Something that `body` just rests on at the pose `end`. Returns the actions that put it there."""
    if kind == "target":
        scene.add_target("there", **keys_of(end @ nudge(rng, 0.002, 1)))
        return "(place arm a there)"
    points = placed(end, body.shape.vertices)
    low, high, top = points.min(0), points.max(0), points[:, 2].min() + rng.uniform(-0.0018, 0.0018)
    middle, outline = (low + high)[:2] / 2, (high - low)[:2] - 0.0036
    under = {"position": [*middle, top - 0.01]}
    if kind == "disc":
        radius = np.linalg.norm(points[:, :2] - middle, axis=1).max() - 0.0015
        scene.add_fixed("there", cylinder={"radius": radius, "length": 0.02}, **under)
    elif kind == "slab":
        scene.add_fixed("there", box=[*outline, 0.02], **under)
    elif kind == "block":
        scene.add_fixed("desk", box=[0.1, 0.1, 0.02], position=[*middle, top - 0.03])
        scene.add_movable("there", box=[0.0115, 0.0115, 0.02], **under)
        return "(stack arm a there)"
    else:
        other = np.array([0.03, outline[1], 0.008])
        extra = (other[0] - OVERLAP) * (kind == "shared region")
        scene.add_fixed("desk", box=[0.3, 0.3, 0.02], **under)
        scene.add_region("there", body="desk", size=outline + np.array([extra, 0]), center=[extra / 2, 0])
        if extra:
            scene.add_movable("b", box=other, position=[high[0] + other[0] / 2 - OVERLAP, middle[1], top + 0.004])
    return "(place arm a there)"


def add_obstacle(scene, rng, name, solution, sample):
    """A box that comes in from the side, until the motion overlaps it by nearly as much as the check allows."""
    scene.add_fixed(name, box=rng.uniform(0.03, 0.15, 3), position=[5, 5, 5])
    world, joints = World.of(gnpp.load(scene).layout), solution.robots["arm"].positions
    rows, (first, last) = from_rows(solution.objects["a"]), (step.sample for step in solution.plan)
    grip = Placement("arm", inverse(world.arms["arm"].tool_poses(joints[first])) @ rows[first])
    angle, aim = rng.uniform(0, 2 * np.pi), world.arms["arm"].tool_poses(joints[sample])[:3, 3]
    way, distance = np.array([np.cos(angle), np.sin(angle), 0]), 0.3
    for _ in range(12):
        here = {name: Placement(None, pose_at(aim + distance * way, (0, 0, angle)))}
        alone, laden = world.scene_graph(here), world.scene_graph(here | {"a": grip})
        gaps = [
            alone.distances(joints, alone.pairs([("arm", name)]), 1.0),
            laden.distances(joints[first : last + 1], laden.pairs([("a", name)]), 1.0),
        ]
        distance -= min(each.min() for each in gaps) + OVERLAP
    scene.move(name, aim + distance * way, (0, 0, angle))


def made_backwards(seed, folder):
    """A problem and a solution that passes the check; None if this seed's draw does not."""
    rng = np.random.default_rng(seed)
    robot, shape, place = ROBOTS[rng.random() < 0.25], SHAPES[seed % 6], PLACES[(seed + seed // 6) % 6]
    keys, own, size = draw_body(rng, shape, folder, 0.0845)
    angles, radii, heights = rng.uniform([-1, 0.4], [-0.4, 1]), rng.uniform(0.45, 0.68, 2), rng.uniform(0, 0.2, 2)
    begin, end = (pose_at([r * np.cos(a), r * np.sin(a), h]) for a, r, h in zip(angles, radii, heights))
    end = end @ nudge(rng, 0, 1 if shape == "box" else 0.3)
    depth = rng.uniform(0.001, 0.02) if "model" in robot else rng.uniform(-0.0015, 0.0015)
    hand = down(rng.uniform(-0.48, 0.48) * size[0] * (shape != "standing"), 0, size[2] / 2 - depth) @ nudge(rng, 0, 2)

    scene = gnpp.Scene().add_robot("arm", position=[0, 0, 0], **robot)
    scene.add_fixed("stand", box=[0.15, 0.15, 0.02], position=begin[:3, 3] - [0, 0, size[2] / 2 + 0.01])
    scene.add_movable("a", **keys, **keys_of(begin @ own)).configure(goal=["(rest a stand)"])
    last = add_place(scene, rng, place, gnpp.load(scene).layout.bodies["a"], end @ own)
    try:
        script = Script(gnpp.load(scene.configure(goal=["(rest a there)"])))
        width = size[1] + rng.uniform(-0.004, 0.002)
        solution = script.carry(begin @ hand, end @ hand, width, last, "(pick arm a stand)").solution()
        for number, step in enumerate(solution.plan * 2):
            add_obstacle(scene, rng, f"post{number}", solution, step.sample)
        problem = gnpp.load(scene)
    except (AssertionError, gnpp.InputError):  # Out of reach, or the obstacles are in each other's places.
        return None
    return (problem, solution) if gnpp.check(problem, solution) else None
