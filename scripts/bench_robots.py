"""Take real robots from their bare files to a cube that is moved in simulation.

    pip install --no-deps example-robot-data
    python scripts/bench_robots.py [NAME ...] [--seed 0] [--timeout 40]

Each robot gets only the keys listed here. The table and the cube are placed by the start that was inferred for it.
Prints a Markdown table.
"""

import argparse
import os
import sysconfig
import time
from typing import Any

import numpy as np

import gnpp
from gnpp.base.files import shipped
from gnpp.kinematics.arm import Arm
from gnpp.scene.editing import layout_from

ROBOTS: dict[str, tuple[str, dict[str, Any]]] = {
    "panda": ("panda_description/urdf/panda.urdf", {}),
    "so100": ("so_arm_description/urdf/so100.urdf", {}),
    "so101": ("so_arm_description/urdf/so101.urdf", {}),
    "z1": ("z1_description/urdf/z1.urdf", {}),
    "b1-z1": ("b1_description/urdf/b1-z1.urdf", {}),
    "ur3": ("ur_description/urdf/ur3_robot.urdf", {}),
    "ur5": ("ur_description/urdf/ur5_robot.urdf", {}),
    "ur10": ("ur_description/urdf/ur10_robot.urdf", {}),
    "xarm7": ("xarm_description/urdf/xarm7.urdf", {}),
    "kinova": ("kinova_description/robots/kinova.urdf", {}),
    "baxter": ("baxter_description/urdf/baxter.urdf", {"gripper": {"tool": "left_gripper"}}),
    "pr2": ("pr2_description/urdf/pr2.urdf", {"gripper": {"tool": "r_gripper_palm_link"}}),
    "tiago_no_hand": ("tiago_description/robots/tiago_no_hand.urdf", {}),
    "tiago": ("tiago_description/robots/tiago.urdf", {}),
    "tiago_dual": ("tiago_description/robots/tiago_dual.urdf", {}),
    "tiago_pro": ("tiago_pro_description/robots/tiago_pro.urdf", {"gripper": {"tool": "gripper_left_base_link"}}),
    "talos_full_v2": ("talos_data/robots/talos_full_v2.urdf", {"gripper": {"tool": "gripper_left_base_link"}}),
    "talos_left_arm": ("talos_data/robots/talos_left_arm.urdf", {"gripper": {"tool": "gripper_left_base_link"}}),
}
PROBLEM = """(define (problem move) (:domain tabletop) (:objects arm - robot cube - block table spot - surface)
  (:init (free arm) (on cube table) (clear cube)) (:goal (on cube spot)))"""


def cube_scene(keys: dict[str, Any]) -> tuple[gnpp.Scene, str]:
    """A small table below the tool's start, with the cube on one side and the spot on the other; and the gripper."""
    scene = gnpp.Scene().add_robot("arm", position=[0, 0, 0], **keys)
    arm = Arm(layout_from(scene).robots["arm"])
    tool, (shoulder, reach) = arm.tool_poses(arm.robot.start)[:3, 3], arm.sphere
    reach, ahead = min(reach, 1.0), (tool - shoulder)[:2] / np.linalg.norm((tool - shoulder)[:2])
    middle, top = tool[:2] + 0.1 * reach * ahead, max(tool[2] - 0.3 * reach, 0)
    across, yaw = 0.15 * reach * np.array([-ahead[1], ahead[0]]), np.arctan2(ahead[1], ahead[0])
    side = min(0.04, 0.5 * arm.widest) if arm.robot.fingers else 0.04
    scene.add_fixed("table", box=[0.14, 0.3 * reach + 0.14, 0.02], position=[*middle, top - 0.01], rpy=[0, 0, yaw])
    scene.add_movable("cube", box=[side] * 3, position=[*(middle - across), top + side / 2], rpy=[0, 0, yaw])
    scene.add_region("spot", body="table", size=[0.1, 0.1], center=[0, 0.15 * reach])
    scene.bind("(holding ?r ?b)", "(grasp ?r ?b)").bind("(on ?b ?s)", "(rest ?b ?s)")
    return scene, f"jaws, {arm.widest * 1000:.0f} mm" if arm.robot.fingers else "cup"


def trial(keys: dict[str, Any], seed: int, timeout: float) -> tuple[str, str]:
    try:
        scene, gripper = cube_scene(keys)
        problem = gnpp.load(shipped("domains") / "tabletop.pddl", PROBLEM, scene)
        solution = gnpp.solve(problem, seed=seed, timeout=timeout)
    except gnpp.InputError as fault:
        return "", f"refused: {fault.cause}"
    if solution.status != "solved":
        return gripper, f"{solution.status}: {' '.join(solution.explanation.split())}"
    result = gnpp.simulate(problem, solution)
    return gripper, "moved" if result.reached else f"solved, but {'; '.join(result.lapses or result.faults)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(ROBOTS)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--timeout", type=float, default=40)
    arguments = parser.parse_args()
    os.environ["AMENT_PREFIX_PATH"] = f"{sysconfig.get_path('purelib')}/cmeel.prefix"  # Where the package lies.
    print("| Robot | Keys beside `urdf` | Gripper | Outcome | CPU seconds |\n| --- | --- | --- | --- | --- |")
    for name in arguments.names or ROBOTS:
        (file, keys), began = ROBOTS[name], time.process_time()
        urdf = f"package://example-robot-data/robots/{file}"
        gripper, outcome = trial({"urdf": urdf, **keys}, arguments.seed, arguments.timeout)
        print(f"| {name} | {keys or 'none'} | {gripper} | {outcome} | {time.process_time() - began:.1f} |", flush=True)


if __name__ == "__main__":
    main()
