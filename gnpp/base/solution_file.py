"""Reading a solution file. Whether the solution is valid is for the check to say."""

import json
from typing import Any, Literal, get_args

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError, unknown
from gnpp.base.files import PathLike, read_text

FORMAT = 1
Status = Literal["solved", "no_plan", "timeout"]
MAX_SOLUTION_BYTES = 512 * 2**20
_KINDS = {dict: "an object", list: "a list", str: "a string", int: "a whole number"}


def read_fields(path: PathLike) -> dict[str, Any]:
    """The fields of a `Solution`, as plain data. Keys that this version does not know are ignored.

    The names of robots and bodies come in lower case.
    """
    text = read_text(path, MAX_SOLUTION_BYTES)
    try:
        return _solution(json.loads(text, object_pairs_hook=_once_each))
    except json.JSONDecodeError as fault:
        raise InputError(f"is not valid JSON: {fault.msg}", path, fault.lineno) from None
    except RecursionError:
        raise InputError("is nested too deeply", path) from None
    except ValueError as fault:
        raise InputError(str(fault), path) from None


def _solution(content: Any) -> dict[str, Any]:
    version = _field(content, "format", int, default=FORMAT)
    if version != FORMAT:
        raise InputError(f"has format {version}, and this version of gnpp reads format {FORMAT}")
    status = _field(content, "status", str)
    if status not in get_args(Status):
        raise InputError(unknown("status", status, get_args(Status)))

    def motion(key: str, kind: type) -> Any:
        return _field(content, key, kind, default=None if status == "solved" else kind())

    def named(key: str) -> dict[str, Any]:
        return _once_each([(name.lower(), value) for name, value in motion(key, dict).items()])

    values = _field(content, "values", dict, default={})
    return dict(  # noqa: C408
        status=status,
        engine=_field(content, "engine", str, default=""),
        plan=tuple(_step(step, f"plan[{index}]") for index, step in enumerate(motion("plan", list))),
        time=_numbers(motion("time", list), "time", 1),
        robots={name: _joint_path(path, f"robots.{name}") for name, path in named("robots").items()},
        objects={name: _numbers(rows, f"objects.{name}", 2) for name, rows in named("objects").items()},
        stats=_field(content, "stats", dict, default={}),
        explanation=_field(content, "explanation", str, default=""),
        conflicts=tuple(map(_conflict, _field(content, "conflicts", list, default=[]))),
        values={name: _numbers(rows, f"values.{name}", None) for name, rows in values.items()},
        details=_field(content, "details", dict, default={}),
        holds=tuple(map(_held, _field(content, "holds", list, default=[]))),
    )


def _held(held: Any) -> tuple[Any, ...]:
    kinds = {"robot": str, "body": str, "first": int, "last": int}
    return tuple(_field(held, key, kind, "holds") for key, kind in kinds.items())


def _step(step: Any, place: str) -> tuple[str, int]:
    return (_field(step, "action", str, place), _field(step, "sample", int, place))


def _joint_path(path: Any, place: str) -> tuple[tuple[str, ...], Array]:
    joints = _each(_field(path, "joints", list, place), str, f"{place}.joints")
    return (joints, _numbers(_field(path, "positions", list, place), f"{place}.positions", 2))


def _conflict(conflict: Any) -> tuple[Any, ...]:
    def listed(key: str) -> list[Any]:
        return _field(conflict, key, list, "conflicts", [])

    def pairs(key: str, kind: type) -> list[tuple[str, Any]]:
        if not all(isinstance(pair, list) and list(map(type, pair)) == [str, kind] for pair in listed(key)):
            raise InputError(f"conflicts.{key}: expected pairs of a string and {_KINDS[kind]}")
        return list(map(tuple, listed(key)))

    variables = tuple(pairs("variables", int))
    factors = tuple((name, _each(indices, int, "conflicts.factors")) for name, indices in pairs("factors", list))
    if not all(0 <= index < len(variables) for _, indices in factors for index in indices):
        raise InputError("conflicts.factors: a factor acts on a variable that is not listed")
    facts = tuple(_each(state, str, "conflicts.facts") for state in listed("facts"))
    evidence, details = (
        _field(conflict, "evidence", str, "conflicts", "suspicion"),
        _field(conflict, "details", dict, "conflicts", {}),
    )
    things = _each(listed("things"), str, "conflicts.things")
    return (_field(conflict, "explanation", str, "conflicts"), things, facts, variables, factors, evidence, details)


def _field(owner: Any, key: str, kind: type, place: str = "", default: Any = None) -> Any:
    if not isinstance(owner, dict):
        raise InputError(f"{place}: expected an object" if place else "is not a solution, which is a JSON object")
    place, value = f"{place}.{key}" if place else key, owner.get(key)
    if value is None:
        if default is None:
            raise InputError(f"'{place}' is missing")
        return default
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) is not kind:
        raise InputError(f"{place}: expected {_KINDS[kind]}, found {json.dumps(value)[:40]}")
    return value


def _each(values: Any, kind: type, place: str) -> tuple[Any, ...]:
    if not isinstance(values, list) or any(type(value) is not kind for value in values):
        raise InputError(f"{place}: expected a list in which each entry is {_KINDS[kind]}")
    return tuple(values)


def _numbers(rows: Any, place: str, dimensions: int | None) -> Array:
    try:
        table = np.array(rows)
    except ValueError:
        table = np.array(None)
    if table.dtype.kind not in "iuf" or (table.size and dimensions not in (None, table.ndim)):
        raise InputError(f"{place}: expected a list of {'numbers' if dimensions == 1 else 'equal rows of numbers'}")
    return table.astype(float).ravel() if dimensions == 1 else table.astype(float)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"'{key}' is given twice")
        content[key] = value
    return content
