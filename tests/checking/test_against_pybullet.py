"""Robots as we read them are those that PyBullet loads: the same link poses and the same distances."""

import numpy as np
import pytest
from scripted import folder_of

from gnpp.base.bullet import private_client, silenced
from gnpp.checking.overlaps import overlap_at
from gnpp.geometry.poses import difference, from_rows, pose_at, to_rows
from gnpp.scene.reading.scene_file import read_layout
from gnpp.scene.world import Placement, World


@pytest.mark.parametrize("scene", ["single", "xarm", "kuka"])
def test_poses_and_overlaps_agree(scene):
    layout, rng = read_layout(folder_of(scene) / "scene.yaml"), np.random.default_rng(0)
    robot, world = layout.robots["arm"], World(layout)
    names = [link.name for link in robot.links]
    overlapping = apart = 0
    with private_client() as bullet:
        with silenced():
            arm = bullet.loadURDF(str(robot.urdf), useFixedBase=True)
        cube = bullet.createMultiBody(0, bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=[0.025] * 3))
        own = [names.index(bullet.getJointInfo(arm, i)[12].decode()) for i in range(bullet.getNumJoints(arm))]
        for _ in range(150):
            joints = rng.uniform(robot.lower, robot.upper)
            poses = world.arms["arm"].tree.poses(joints)
            for theirs, link in enumerate(robot.links[index] for index in own):
                if link.driver >= 0:
                    bullet.resetJointState(arm, theirs, joints[link.driver])
            states = [bullet.getLinkState(arm, i, computeForwardKinematics=True) for i in range(len(own))]
            distance, angle = difference(from_rows(np.array([(*s[4], *s[5]) for s in states])), poses[own])
            assert distance.max() < 1e-6 and angle.max() < 1e-5

            pose = pose_at(poses[rng.choice(own), :3, 3] + rng.normal(0, 0.07, 3), rng.normal(size=3))
            bullet.resetBasePositionAndOrientation(cube, *np.split(to_rows(pose), [3]))
            expected = min(point[8] for point in bullet.getClosestPoints(arm, cube, 1))
            scene_graph = world.scene_graph({"a": Placement(None, pose)})
            pairs = scene_graph.pairs([("arm", "a")])
            if expected < -0.003:
                overlapping += 1
                assert overlap_at(scene_graph, joints, pairs)
            elif expected > 0:
                apart += 1
                # PyBullet rounds the cube's corners by 1 mm.
                assert -1e-5 < expected - scene_graph.distances(joints[None], pairs, 1).min() < 8e-4
    assert min(overlapping, apart) > 20
