"""What a planner answers, and its file."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError
from gnpp.base.files import PathLike, write_whole
from gnpp.base.solution_file import FORMAT, Status, read_fields

if TYPE_CHECKING:
    import networkx


class Step(NamedTuple):
    """An action, and the index of the sample at which it takes effect."""

    action: str
    sample: int


class Held(NamedTuple):
    """`robot` holds `body` from sample `first` to sample `last`."""

    robot: str
    body: str
    first: int
    last: int


def actions_of(plan: Iterable[Step | str]) -> list[str]:
    """Wherever the API takes a plan, it may be a solution's or plain text."""
    steps = list(plan) if isinstance(plan, Iterable) and not isinstance(plan, str) else [None]
    actions = [step.action if isinstance(step, Step) else step for step in steps if isinstance(step, Step | str)]
    if len(actions) < len(steps):
        raise InputError('a plan is a list of actions such as "(pick arm a table)", or a solution\'s `plan`')
    return actions


class JointPath(NamedTuple):
    """One row of `positions` per sample, one column per name in `joints`."""

    joints: tuple[str, ...]
    positions: Array


@dataclass(frozen=True)
class Conflict:
    """Something that was found impossible: in words, as facts in consecutive states, and as an infeasible subgraph.

    `things` names the robots, bodies and regions to blame. A variable is (name, step); a factor is (name, indices of
    its variables). `evidence` is "proof", "solvers" if least squares and IPOPT both fail on a small subgraph, or
    "suspicion". `details` is for the viewer, and may change between releases.
    """

    explanation: str
    things: tuple[str, ...] = ()
    facts: tuple[tuple[str, ...], ...] = ()
    variables: tuple[tuple[str, int], ...] = ()
    factors: tuple[tuple[str, tuple[int, ...]], ...] = ()
    evidence: str = "suspicion"
    details: dict[str, Any] = field(default_factory=dict, compare=False)

    def to_networkx(self) -> networkx.Graph:
        """The subgraph, bipartite, with the node attributes `kind` ("variable" or "factor"), `name` and `time`."""
        import networkx as nx

        graph = nx.Graph()
        for index, (name, time) in enumerate(self.variables):
            graph.add_node(("variable", index), kind="variable", name=name, time=time)
        for index, (name, variables) in enumerate(self.factors):
            time = max((self.variables[variable][1] for variable in variables), default=0)
            graph.add_node(("factor", index), kind="factor", name=name, time=time)
            graph.add_edges_from((("factor", index), ("variable", variable)) for variable in variables)
        return graph


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A plan with its motion, or the reason why there is none.

    `objects` has rows of x, y, z and a quaternion x, y, z, w. A solved plan's `explanation` says why it has its extra
    steps. `values` holds the continuous variables of a problem without robots, one row per state. `details` is what
    only one engine has to show; its keys may change between releases. `holds` says who holds what when, where
    the plan does not, because its actions move a body in one go.
    """

    status: Status
    engine: str
    plan: tuple[Step, ...] = ()
    time: Array = field(default_factory=lambda: np.zeros(0))
    robots: dict[str, JointPath] = field(default_factory=dict)
    objects: dict[str, Array] = field(default_factory=dict)
    stats: dict[str, Any] = field(default_factory=dict)
    explanation: str = ""
    conflicts: tuple[Conflict, ...] = ()
    values: dict[str, Array] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    _learnt: tuple[Any, ...] = ()
    """Records of the conflicts, for planning again. They are not saved."""
    holds: tuple[Held, ...] = ()

    def __repr__(self) -> str:
        return f"<gnpp.Solution: {self.status} by {self.engine}, {len(self.plan)} actions, {len(self.time)} samples>"

    @staticmethod
    def load(path: PathLike) -> Solution:
        """Read a solution file. Whether the solution is valid is for `gnpp.check` to say."""
        fields = read_fields(path)
        fields["plan"] = tuple(Step(*step) for step in fields["plan"])
        fields["holds"] = tuple(Held(*held) for held in fields["holds"])
        fields["robots"] = {name: JointPath(*path) for name, path in fields["robots"].items()}
        fields["conflicts"] = tuple(Conflict(*conflict) for conflict in fields["conflicts"])
        return Solution(**fields)

    def save(self, path: PathLike) -> None:
        """Write the solution file, whole or not at all."""
        content: dict[str, Any] = {"format": FORMAT, "status": self.status, "engine": self.engine}
        if self.status == "solved":
            content |= {
                "plan": [step._asdict() for step in self.plan],
                "time": self.time.tolist(),
                "robots": {
                    name: {"joints": path.joints, "positions": path.positions.tolist()}
                    for name, path in self.robots.items()
                },
            }
        optional = {
            "values": {name: rows.tolist() for name, rows in self.values.items()},
            "conflicts": [vars(conflict) for conflict in self.conflicts],
            "details": self.details,
            "holds": [held._asdict() for held in self.holds],
        }
        content |= {"stats": self.stats, "explanation": self.explanation}
        content |= {key: value for key, value in optional.items() if value}
        text = _dumps(content)
        if self.status == "solved":
            objects = ",".join(f"{_dumps(name)}:{_dumps_rows(poses)}" for name, poses in self.objects.items())
            text = f'{text[:-1]},"objects":{{{objects}}}}}'
        write_whole(path, text + "\n")


def _dumps(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)


def _dumps_rows(rows: Array) -> str:
    """Most bodies stand still most of the time, so each run of equal rows is spelt once."""
    if rows.ndim != 2 or not len(rows):
        return _dumps(rows.tolist())
    firsts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(1)))
    spelt = _dumps(rows[firsts].tolist())[2:-2].split("],[")
    return f"[{''.join(f'[{row}],' * count for row, count in zip(spelt, np.diff(firsts, append=len(rows))))[:-1]}]"
