"""Conflicts and faults as the page lists them. Each has a *still*: one instant of the scene, marked and framed."""

from __future__ import annotations

from typing import Any

import numpy as np

from gnpp.base.solution import Conflict
from gnpp.geometry.poses import to_rows
from gnpp.scene.world import World
from gnpp.viewer.attempts import Attempt, attempt_in, highlight_of
from gnpp.viewer.camera import close_up
from gnpp.viewer.figures import Figure
from gnpp.viewer.marks import Highlight
from gnpp.viewer.replay import Replay

_LIFT = np.array([0, 0, 0.002])


class Cards:
    def __init__(self, replay: Replay, figures: list[Figure]) -> None:
        self._world, self._figures = World.of(replay.layout), figures
        self._start = replay.frames_at(np.zeros(1))

    def of_conflict(self, conflict: Conflict) -> dict[str, Any]:
        attempt = attempt_in(conflict, self._world)
        # Release 0.1 stored no evidence, and the reader's default is not to be shown as a finding.
        evidence = conflict.evidence if conflict.details or conflict.evidence != "suspicion" else None
        return {
            **{key: getattr(conflict, key) for key in ("explanation", "facts", "variables", "factors")},
            **{key: getattr(attempt, key) for key in ("plan", "misses", "step")},
            "evidence": evidence,
            "still": self._still(highlight_of(conflict, attempt, self._world), attempt),
        }

    def of_fault(self, fault: Highlight) -> dict[str, Any]:
        return {"explanation": fault.caption, "still": self._still(fault, Attempt())}

    def _still(self, highlight: Highlight, attempt: Attempt) -> dict[str, Any]:
        frames = dict(self._start)
        frames.update((name, self._world.arms[name].tree.poses(q[None])) for name, q in attempt.robots.items())
        frames.update((name, pose[None, None]) for name, pose in attempt.objects.items())
        named = [figure for figure in self._figures if figure.name in highlight.culprits + highlight.involved]
        marked = [points for mark in highlight.marks for points, _ in mark.strokes]
        framed, subjects = list(marked), [mark.at + _LIFT for mark in highlight.marks]
        for figure in named:
            links = frames[figure.frame][0]
            if figure.kind == "robot":  # The whole arm, unless the trouble is a small thing near its hand.
                is_whole = not marked or figure.name in highlight.culprits
                framed.append(figure.corners(links).reshape(-1, 3) if is_whole else links[-1:, :3, 3])
            elif not figure.is_backdrop:
                framed.append(figure.corners(links).reshape(-1, 3))
                subjects += [figure.top(links) + _LIFT, framed[-1].mean(axis=0) + _LIFT]
        opaque = [figure for figure in self._figures if figure.kind in ("robot", "fixed")]
        opaque += [figure for figure in named if figure.kind == "movable"]
        points = np.concatenate([np.zeros((0, 3)), *framed])
        return {
            **plain(highlight),
            "poses": attempt.robots | {name: to_rows(pose).round(5) for name, pose in attempt.objects.items()},
            "camera": close_up(frames, opaque, points, np.reshape(subjects, (-1, 3)))._asdict()
            if len(points)
            else None,
        }


def plain(highlight: Highlight) -> dict[str, Any]:
    marks = [
        {"label": label, "at": at.round(5), "strokes": [{"points": p.round(5), "color": color} for p, color in strokes]}
        for label, at, strokes in highlight.marks
    ]
    return {"culprits": highlight.culprits, "involved": highlight.involved, "marks": marks}
