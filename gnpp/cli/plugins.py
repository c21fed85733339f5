"""`--plugin FILE`: the relations that a Python file defines or imports."""

from __future__ import annotations

import argparse
import sys
import types
from pathlib import Path
from typing import TYPE_CHECKING

from gnpp.base.errors import InputError
from gnpp.base.files import read_text
from gnpp.base.user_code import blaming

if TYPE_CHECKING:
    from gnpp.relations.custom import Relation
    from gnpp.scene.problem import Problem


def load_with_plugins(arguments: argparse.Namespace, others: int = 0) -> Problem:
    """The problem that the arguments of `add_problem_files` name, before so many `others`."""
    from gnpp.checking.loading import load

    return load(*problem_files(arguments, others), relations=relations_in(arguments.plugin))


def problem_files(arguments: argparse.Namespace, others: int = 0) -> list[Path]:
    files: list[Path] = arguments.files[: len(arguments.files) - others]
    if len(files) != 3 and (len(files) != 1 or files[0].suffix.lower() == ".pddl"):
        raise InputError(f"expected {arguments.forms}, not {' '.join(map(str, arguments.files))}")
    return files


def relations_in(plugins: list[Path]) -> list[Relation]:
    return [relation for number, path in enumerate(plugins) for relation in _relations_in(path, number)]


def _relations_in(path: Path, number: int) -> list[Relation]:
    from gnpp.relations.custom import Relation

    source, module = read_text(path), types.ModuleType(f"gnpp_plugin_{number}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.absolute().parent))  # So that it can import the files beside it.
    with blaming("the plugin", str(path)):
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    relations = [value for value in vars(module).values() if isinstance(value, Relation)]
    if not relations:
        raise InputError("defines no relation; put @gnpp.relation(...) before its functions", path)
    return relations
