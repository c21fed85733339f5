"""URDFs of a plain six-joint arm, with a choice of hands."""

import numpy as np
import trimesh

from gnpp.geometry.poses import pose_at


def box(size, at):
    return f'<origin xyz="{words(at)}"/><geometry><box size="{words(size)}"/></geometry>'


def words(numbers):
    return " ".join(map(str, numbers))


def link(name, *solids, tag="collision"):
    return f'<link name="{name}">{"".join(f"<{tag}>{solid}</{tag}>" for solid in solids)}</link>\n'


def joint(name, parent, child, at, kind="fixed", axis=(0, 0, 1), span=(0, 0), more=""):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{words(at)}"/><axis xyz="{words(axis)}"/>'
        f'<limit lower="{span[0]}" upper="{span[1]}" effort="60" velocity="1.5"/>{more}</joint>\n'
    )


def arm(parent="foot", at=(0, 0, 0.06), p=""):
    """Its last link is `palm`. `p` goes before all names."""
    text, parts = "", [("hub", 0.12), ("upper", 0.36), ("fore", 0.26), ("twist", 0.09), ("wrist", 0.07), ("palm", 0.03)]
    for number, (name, length) in enumerate(parts):
        size = (0.04, 0.11, 0.03) if name == "palm" else (0.04, 0.04, length - 0.03)
        text += link(p + name, box(size, (0, 0, length / 2)))
        axis, most = ((0, 1, 0), 2.4) if number in (1, 2, 4) else ((0, 0, 1), 3)
        text += joint(f"{p}j{number + 1}", parent, p + name, at, "revolute", axis, (-most, most))
        parent, at = p + name, (0, 0, length)
    return text


def sliding(p="", mimic=True, stagger=0.0):
    text = ""
    for name, side in (("a", 1), ("b", -1)):
        follows = f'<mimic joint="{p}slide_a" multiplier="-1"/>' * (mimic and side < 0)
        text += link(p + name, box((0.02, 0.01, 0.06), (-side * stagger, side * 0.005, 0.03)))
        at, span = (side * stagger, 0, 0.03), sorted((0, side * 0.04))
        text += joint(f"{p}slide_{name}", p + "palm", p + name, at, "prismatic", (0, 1, 0), span, follows)
    return text


def hinged(folder):
    """One jaw on a hinge, against a fixed one. Both are L-shaped meshes, whose hulls would fill the gap."""
    parts = [((0.02, 0.008, 0.08), (0, 0.004, 0.04)), ((0.02, 0.022, 0.01), (0, -0.003, 0.005))]
    meshes = [trimesh.creation.box(size, pose_at(at)) for size, at in parts]
    trimesh.util.concatenate(meshes).export(folder / "jaw.stl")
    mesh = f'<geometry><mesh filename="{folder / "jaw.stl"}"/></geometry>'
    return (
        link("a", mesh)
        + link("b", f'<origin rpy="0 0 {np.pi}"/>{mesh}')
        + joint("hinge", "palm", "a", (0, 0.016, 0.03), "revolute", (-1, 0, 0), (-0.4, 1.6))
        + joint("bolt", "palm", "b", (0, -0.016, 0.03))
    )


def written(folder, *parts, name="toy.urdf"):
    foot = link("foot", box((0.1, 0.1, 0.05), (0, 0, 0.025)))
    (folder / name).write_text(f'<robot name="toy">\n{foot}{"".join(parts)}</robot>')
    return folder / name


def two_arms(folder):
    """On a torso that turns."""
    torso = link("torso", box((0.1, 0.8, 0.05), (0, 0, 0.025)))
    torso += joint("waist", "foot", "torso", (0, 0, 0.05), "revolute", span=(-1, 1))
    arms = [arm("torso", (0, y, 0.03), p) + sliding(p) for p, y in (("l_", 0.35), ("r_", -0.35))]
    return written(folder, torso, *arms)
