"""From the states of a plan to its graph-NLP."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence

from gnpp.base.errors import InputError
from gnpp.graph.factors import Factor, Variable
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.frames import Hold
from gnpp.keyframes.slices import Mode, Slice, SliceBuilder
from gnpp.logic.facts import Atom, Plan, spell
from gnpp.relations import DRIVE, REST
from gnpp.relations.relation import Relation
from gnpp.relations.signatures import Tangle, loads_in
from gnpp.scene.bindings import Bindings


class KeyframeGraph(list[Factor]):
    """A plan's factors, with the `slices` that they came from."""

    def __init__(self, slices: Sequence[Slice]) -> None:
        super().__init__(factor for keyframe in slices for factor in keyframe.factors)
        self.slices = slices


class GraphBuilder:
    """Builds the graph-NLP G(s_0, ..., s_K) of any plan of one task in one scene (the paper's Section IV).

    The bindings give each state a kinematic mode: who is whose parent. Keyframe t gets the factors of modes t - 1 and
    t, each with the facts that cause it, so that a subgraph can be traced back to partial states.
    """

    def __init__(
        self,
        constants: SceneConstants,
        bindings: Bindings,
        relations: Mapping[str, Relation],
        atoms: Iterable[Atom],
        spans: bool = False,
    ) -> None:
        self.constants, self.layout, self.bindings, self.relations = constants, constants.layout, bindings, relations
        self.spans = spans
        """Whether some action rests one body on several supports."""
        self._latest: tuple[Plan | None, list[Mode]] = None, []
        self.admit(atoms)

    def admit(self, atoms: Iterable[Atom]) -> None:
        """`atoms` are all that may ever be true."""
        self.driving: dict[str, list[Atom]] = {name: [] for name in self.layout.robots}
        self.holding: dict[str, list[Hold]] = {name: [] for name in self.layout.bodies}
        """All holds that each body may ever be the child of."""
        for atom in atoms:
            for relation in self.bindings.relations_of(atom):
                if DRIVE.matches(relation):
                    self.driving[relation[1]].append(atom)
                elif hold := self.hold(relation, atom):
                    self.holding[hold.child].append(hold)

    def hold(self, relation: Atom, atom: Atom) -> Hold | None:
        link = self.relations[relation[0]].link(relation)
        return Hold(relation, atom, link[1], link[0]) if link else None

    def modes(self, plan: Plan) -> list[Mode]:
        if plan is not self._latest[0]:
            self._latest = plan, self._modes(plan)
        return self._latest[1]

    def _modes(self, plan: Plan) -> list[Mode]:
        result: list[Mode] = []
        for action, state in zip((("start",), *plan.actions), plan.states):
            relations = self.bindings.relations_in(state)
            try:
                loads_in(self.layout, relations, self.relations)
            except Tangle as tangle:
                raise InputError(f"after {spell(action)}, {tangle}", self.layout.file) from None
            holds, props = dict[str, Hold](), dict[str, list[Hold]]()
            for hold in filter(None, itertools.starmap(self.hold, relations.items())):
                if holds.setdefault(hold.child, hold) is not hold:
                    props.setdefault(hold.child, []).append(hold)
            unmoved, has_driven = frozenset(self.layout.bodies), frozenset[str]()
            if result:
                previous = result[-1]
                self._require_stops(action, previous.holds, holds)
                if lost := sorted(previous.holds.keys() - holds.keys()):
                    raise InputError(f"after {spell(action)}, nothing holds {lost[0]}", self.layout.file)
                unmoved = previous.unmoved - {name for name in holds if holds[name] != previous.holds.get(name)}
                has_driven = previous.has_driven | {
                    name for name in self.driving if DRIVE.of(name) in previous.relations
                }
            result.append(Mode(relations, holds, props, unmoved, has_driven))
        return result

    def graph(self, plan: Plan) -> KeyframeGraph:
        modes = self.modes(plan)
        slices = [Slice(0, modes[0])]
        for mode in modes[1:]:
            slices.append(SliceBuilder(self, slices[-1], mode).build())
        for name in self.layout.robots:
            _link_in_time([each.arms[name].joints for each in slices[1:]])
            drove = (now for then, now in itertools.pairwise(slices) if DRIVE.of(name) in then.mode.relations)
            _link_in_time([each.arms[name].base for each in drove])
        return KeyframeGraph(slices)

    def _require_stops(self, action: Atom, before: dict[str, Hold], after: dict[str, Hold]) -> None:
        """Only a target tells keyframes of a body's joint, so such a body may be left nowhere else."""
        for name, hold in before.items():
            new = after.get(name)
            stops = new and (new == hold or not REST.matches(new.relation) or new.parent in self.layout.targets)
            if self.layout.bodies[name].joint and not stops:
                cause = f"after {spell(action)}, {name} is on a joint but rests on no target"
                advice = "give it a target for each place where it may stop"
                other = "" if new else ", or use the engine 'differentiable', which chooses one"
                raise InputError(f"{cause}; {advice}{other}", self.layout.file, self.layout.lines.get(name))


def _link_in_time(variables: Iterable[Variable | None]) -> None:
    for earlier, later in itertools.pairwise(filter(None, variables)):
        earlier.neighbours += (later,)
        later.neighbours += (earlier,)
