"""Relaxations, and ladders of them read from files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import yaml

from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike, read_text, shipped
from gnpp.graph.factors import Factor, Graph

Relaxation = frozenset[str]
"""The tags of the factors and variables to leave out. The empty one is the whole graph."""

Ladder = tuple[Relaxation, ...]


def relax(graph: Graph, without: Relaxation) -> list[Factor]:
    return [
        factor
        for factor in graph
        if without.isdisjoint(factor.tags) and all(without.isdisjoint(variable.tags) for variable in factor.variables)
    ]


def ladder_of(rungs: Iterable[Iterable[str]]) -> Ladder:
    """The rungs in order, and the whole graph last."""
    return (*dict.fromkeys(filter(None, map(frozenset, rungs))), frozenset())


def read_ladder(name: PathLike, tags: Sequence[str]) -> Ladder:
    """A shipped ladder by its name, or any by its path. Its rungs may leave out `tags`."""
    known = {file.stem: file for file in shipped("relaxations").glob("*.yaml")}
    path = known.get(str(name), Path(name))
    if str(name) not in known and not path.exists():
        raise InputError(unknown("relaxation ladder", name, known))
    try:
        rungs = yaml.load(read_text(path), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as fault:
        mark = getattr(fault, "problem_mark", None)
        raise InputError(f"is not YAML: {getattr(fault, 'problem', fault)}", path, mark and mark.line + 1) from None
    if not isinstance(rungs, list):
        raise InputError("must be a list of rungs such as '- without: [robot, time]'", path)
    for number, rung in enumerate(rungs, 1):
        if not isinstance(rung, dict) or list(rung) != ["without"] or not isinstance(rung["without"], list):
            raise InputError(f"rung {number} must look like '- without: [robot, time]'", path)
        for tag in rung["without"]:
            if tag not in tags:
                raise InputError(
                    f"rung {number}: {unknown('tag', tag if isinstance(tag, str) else '[...]', tags)}", path
                )
    return ladder_of(rung["without"] for rung in rungs)
