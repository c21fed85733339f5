"""Write a small scene to begin with, or the PDDL files for a scene that has a goal.

If FILE does not exist, a working scene is written there, with a JSON Schema beside it for editors. If it does, its
goal is written as domain.pddl and problem.pddl, with a copy of the scene that has the bindings for them.
"""

import argparse
import itertools
from pathlib import Path

from gnpp.base.errors import InputError
from gnpp.base.files import read_text, shipped, write_whole
from gnpp.cli.common import ExitCode, require_writable

_SCHEMA = "scene.schema.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scene", type=Path, nargs="?", default=Path("scene.yaml"), metavar="FILE", help="default: scene.yaml"
    )


def run(arguments: argparse.Namespace) -> int:
    scene: Path = arguments.scene
    require_writable(scene)
    if scene.exists():
        print("gnpp solve", *_write_pddl(scene))
        return ExitCode.OK
    if not scene.with_name(_SCHEMA).exists():
        write_whole(scene.with_name(_SCHEMA), read_text(shipped("domains") / _SCHEMA))
    write_whole(scene, read_text(shipped("domains") / "first_scene.yaml"))
    print("gnpp solve", scene)
    return ExitCode.OK


def _write_pddl(file: Path) -> list[Path]:
    from gnpp.checking.loading import built_in_problem
    from gnpp.logic.facts import spell
    from gnpp.scene.editing import Scene, layout_from

    paths = [file.with_name(name) for name in ("domain.pddl", "problem.pddl", f"{file.stem}.bound.yaml")]
    for path in paths:
        if path.exists():
            raise InputError("exists already, and is left as it is", path)
    scene = Scene.load(file)
    pddl, layout = built_in_problem(given := layout_from(scene))
    for atom, meanings in itertools.groupby(layout.bindings, lambda binding: binding.atom):
        scene.bind(spell(atom), *(spell(binding.relation) for binding in meanings))
    for name in sorted(layout.ranges.keys() - given.ranges.keys()):
        scene.add_target(name, part=layout.ranges[name].body, range=[float(end) for end in layout.ranges[name][1:]])
    scene.configure(goal=None).save(paths[2])
    write_whole(paths[0], pddl.domain_text)
    write_whole(paths[1], pddl.problem_text)
    return paths
