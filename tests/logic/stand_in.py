"""A stand-in for geometry that knows only distances on the table, and the loop that learns its conflicts."""

import itertools
import math

import yaml

from gnpp.logic.facts import Fact, Pattern

REACH, REACH_WITH_TOOL, NEAR = 0.85, 1.3, 0.07


def pattern(*steps, waits=()):
    """Each step is a list of atoms or facts; `waits` lists the steps that may last."""
    facts = [frozenset(item if isinstance(item, Fact) else Fact(item) for item in step) for step in steps]
    return Pattern(tuple(facts), tuple(number in waits for number in range(len(steps))))


class StandIn:
    def __init__(self, task, scene_file):
        scene = yaml.safe_load(scene_file.read_text())
        self.arms = {name: arm["position"][:2] for name, arm in scene["robots"].items() if "base" not in arm}
        self.bodies = scene["movable"]
        self.regions = scene.get("regions", {})
        self.unmoved = {atom[1]: Fact(atom, always=True) for atom in task.initial if atom[0] == "on"}
        self.places = {name: body["position"][:2] for name, body in self.bodies.items()}
        self.places |= {name: region["center"] for name, region in self.regions.items()}

    def out_of_reach(self, place, reach=REACH):
        return [arm for arm, base in self.arms.items() if math.dist(base, self.places[place]) > reach]

    def known_at_first(self):
        for body, unmoved in self.unmoved.items():
            for arm in self.out_of_reach(body):
                yield pattern([unmoved], [("holding", arm, body)])
            for tool in (name for name, entry in self.bodies.items() if "tip" in entry):
                for arm in self.out_of_reach(body, REACH_WITH_TOOL):
                    yield pattern([unmoved, ("holding", arm, tool)], [("carries", tool, body)])
            for region in self.regions:
                for arm in self.out_of_reach(region):
                    yield pattern([("holding", arm, body)], [("on", body, region)])
                    yield pattern([("on", body, region)], [("holding", arm, body)])

    def conflicts(self, plan):
        suspects = []
        for before, after in itertools.pairwise(plan.states):
            for atom in sorted(after - before):
                if atom[0] == "on":
                    suspects += self._of_placing(atom[1], atom[2], after)
                elif atom[0] == "holding" and len(atom) == 3:
                    suspects += self._of_taking(atom[1], atom[2], before)
        return [suspect for suspect in dict.fromkeys(suspects) if suspect.occurs_in(plan.states)]

    def _of_placing(self, body, support, state):
        if support in self.regions:
            for other in sorted(self.unmoved.keys() - {body}):
                if math.dist(self.places[other], self.places[support]) < NEAR:
                    yield pattern([("on", body, support), self.unmoved[other]])
                if self.regions[support]["size"][0] < 0.1:
                    yield pattern([("on", body, support), ("on", other, support)])
        else:
            for chain, place in self._anchors(support, state):
                for arm in self.out_of_reach(place):
                    yield pattern([("holding", arm, body), *chain], [("on", body, support)])

    def _of_taking(self, arm, body, state):
        for other in sorted(self.unmoved.keys() - {body}):
            is_taller = self.bodies[other]["box"][2] > 2 * self.bodies[body]["box"][2]
            if body in self.unmoved and is_taller and math.dist(self.places[other], self.places[body]) < NEAR:
                for taker in self.arms:
                    yield pattern([self.unmoved[body], self.unmoved[other]], [("holding", taker, body)])
        for chain, place in self._anchors(body, state):
            if arm in self.out_of_reach(place):
                yield pattern(chain, [("holding", arm, body)])
        for giver, base in self.arms.items():
            if arm in self.arms and math.dist(base, self.arms[arm]) > 2 * REACH:
                given, taken = [("holding", giver, body)], [("holding", arm, body)]
                yield pattern(given, taken)
                for resting in (atom for atom in sorted(state) if atom[:2] == ("on", body)):
                    yield pattern(given, [resting], taken, waits=[1])

    def _anchors(self, body, state):
        """The facts that would fix where a body is, each with the name of that place."""
        parents, chain = {atom[1]: atom[2] for atom in state if atom[0] == "on"}, []
        while body in parents:
            if body in self.unmoved:
                yield [*chain, self.unmoved[body]], body
            chain.append(("on", body, parents[body]))
            body = parents[body]
        if body in self.regions:
            yield chain, body


def solve(planner, stand_in):
    """The first plan without a conflict, or None, and the number of searches that it took."""
    for known in stand_in.known_at_first():
        planner.forbid(known)
    searches = 1
    while (plan := planner.next_plan()) and (conflicts := stand_in.conflicts(plan)):
        searches += 1
        for conflict in conflicts:
            planner.forbid(conflict)
    return plan, searches
