"""Solve a problem from its three files, follow the planner's progress, and keep the answer."""

from pathlib import Path

import gnpp

DOMAINS = Path(__file__).parent.parent / "domains"

# Two blocks are to swap places, so one of them has to be set aside first.
SWAP = DOMAINS / "geometry" / "swap"
problem = gnpp.load(DOMAINS / "tabletop.pddl", SWAP / "problem.pddl", SWAP / "scene.yaml")
solution = gnpp.solve(problem, seed=0, timeout=100, progress=lambda progress: print(progress.message))

print(solution.status)
for step in solution.plan:
    print(f"{solution.time[step.sample]:5.1f} s  {step.action}")
print(solution.explanation)

solution.save("solution.json")
gnpp.view(problem, solution, "solution.html")
