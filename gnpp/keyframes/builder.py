"""From the states of a plan to its graph-NLP."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

from gnpp.base.errors import InputError
from gnpp.graph.factors import Factor, Variable, false
from gnpp.keyframes.constants import SceneConstants
from gnpp.keyframes.factors import add_factors
from gnpp.keyframes.slices import Slice
from gnpp.logic.facts import Fact, Plan, spell
from gnpp.relations.mode import Cycle, Mode, Tangle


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

    def __init__(self, constants: SceneConstants) -> None:
        self.constants, self.layout = constants, constants.layout
        self._latest: tuple[Plan | None, list[Mode], Factor | None] = None, [], None

    def modes(self, plan: Plan) -> list[Mode]:
        """None at all if a body would carry itself."""
        if plan is not self._latest[0]:
            self._latest = plan, *self._modes(plan)
        return self._latest[1]

    def slices(self, plan: Plan) -> list[Slice]:
        if not (modes := self.modes(plan)):
            slices = [Slice(self.constants, Mode(self.layout, {}))]
            slices[0].factors += filter(None, [self._latest[2]])
            return slices
        slices = [Slice(self.constants, modes[0])]
        for mode in modes[1:]:
            slices.append(Slice(self.constants, mode, slices[-1]))
            add_factors(slices[-1])
        for name in self.layout.robots:
            _link_in_time([each.arms[name].joints for each in slices[1:]])
            _link_in_time(now.arms[name].base for then, now in itertools.pairwise(slices) if name in then.mode.driving)
        return slices

    def _modes(self, plan: Plan) -> tuple[list[Mode], Factor | None]:
        modes: list[Mode] = []
        for action, state in zip((("start",), *plan.actions), plan.states):
            previous, after = modes[-1] if modes else None, f"after {spell(action)}"
            try:
                modes.append(self.constants.bindings.mode(state, previous))
            except Cycle as cycle:
                causes = tuple((len(modes), Fact(hold.atom)) for hold in cycle.holds)
                return [], false(str(cycle), tuple(hold.child for hold in cycle.holds), len(modes), causes)
            except Tangle as tangle:
                raise InputError(f"{after}, {tangle}", self.layout.file) from None
            for name in sorted(previous.holds.keys() - modes[-1].holds.keys()) if previous else ():
                if not self.layout.bodies[name].joint:
                    raise InputError(f"{after}, nothing holds {name}", self.layout.file)
                cause = f"{after}, {name} is on a joint but rests on no target"
                advice = "give it a target for each place where it may stop, or use the engine 'differentiable'"
                raise InputError(f"{cause}; {advice}, which chooses one", self.layout.file, self.layout.lines.get(name))
        return modes, None


def _link_in_time(variables: Iterable[Variable | None]) -> None:
    for earlier, later in itertools.pairwise(filter(None, variables)):
        earlier.neighbours += (later,)
        later.neighbours += (earlier,)
