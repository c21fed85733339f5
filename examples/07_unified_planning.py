"""Write the logic with unified-planning, and use gnpp as one of its engines. Needs `pip install unified-planning`."""

from pathlib import Path

import unified_planning.shortcuts as up

import gnpp

SCENE = Path(__file__).parent.parent / "domains" / "geometry" / "single" / "scene.yaml"

Robot, Block, Surface = up.UserType("Robot"), up.UserType("Block"), up.UserType("Surface")
on = up.Fluent("on", b=Block, s=Surface)
holding = up.Fluent("holding", r=Robot, b=Block)
free = up.Fluent("free", r=Robot)

pick = up.InstantaneousAction("pick", r=Robot, b=Block, s=Surface)
r, b, s = pick.parameters
pick.add_precondition(up.And(free(r), on(b, s)))
for fluent, value in ((holding(r, b), True), (free(r), False), (on(b, s), False)):
    pick.add_effect(fluent, value)

place = up.InstantaneousAction("place", r=Robot, b=Block, s=Surface)
r, b, s = place.parameters
place.add_precondition(holding(r, b))
for fluent, value in ((holding(r, b), False), (free(r), True), (on(b, s), True)):
    place.add_effect(fluent, value)

arm, a = up.Object("Arm", Robot), up.Object("A", Block)
table, spot = up.Object("Table", Surface), up.Object("Spot", Surface)
logic = up.Problem("one_block")
for fluent in (on, holding, free):
    logic.add_fluent(fluent, default_initial_value=False)
logic.add_actions([pick, place])
logic.add_objects([arm, a, table, spot])
logic.set_initial_value(free(arm), True)
logic.set_initial_value(on(a, table), True)
logic.add_goal(on(a, spot))

up.get_environment().factory.add_engine("gnpp", "gnpp.unified", "Engine")
with up.OneshotPlanner(name="gnpp", params={"scene": SCENE, "seed": 0}) as planner:
    result = planner.solve(logic, timeout=100)
print(result.status.name, result.plan)

# The result also has the motion, and the rest of gnpp takes the same logic.
problem, solution = gnpp.load(logic, scene=SCENE), result.solution
print(f"{solution.time[-1]:.1f} s of motion; valid: {gnpp.check(problem, solution).valid}")
