"""Grounded joint steps as the events that become the user's actions."""

from __future__ import annotations

import numpy as np

from gnpp.base.arrays import Array
from gnpp.engines.mr_gtamp.grounding import Steps, Transfer, transfers_of
from gnpp.engines.mr_gtamp.sweeps import Sweep
from gnpp.engines.mr_gtamp.task import Task
from gnpp.engines.transfers import Event, Instant, drives, parks, puts, takes


class Script:
    """Each step has its picks, then its handovers, then its places. `owners` has the transfer behind each event.

    A base is parked only while its arm works, so that at all other times it can make way. At the end each base returns
    to its start, except the one that makes the last place.
    """

    def __init__(self, task: Task, steps: Steps) -> None:
        self.events: list[Event] = []
        self.instants: list[Instant] = []
        self.owners: list[Transfer] = []
        self._task, self._driving = task, set(task.driving_at_first)
        transfers = transfers_of(steps)
        sweeps = [sweep for transfer in transfers for sweep in transfer.sweeps]
        self._moving_bases = [
            robot
            for robot in task.drivers
            if task.transfers.may_drive(robot)
            and any(not np.array_equal(s.configuration[:3], self._home(robot)) for s in sweeps if s.robot == robot)
        ]
        for step in steps:
            for transfer in step:
                self._contact(transfer, takes(transfer.move.picker, transfer.move.body), transfer.sweeps[:1])
            for transfer in (transfer for transfer in step if len(transfer.move.robots) > 1):
                self._contact(transfer, takes(transfer.move.placer, transfer.move.body), transfer.sweeps[1:3])
            for transfer in step:
                if transfer is transfers[-1]:
                    self._send_home(transfer)
                self._contact(transfer, puts(transfer.move.body, transfer.support), transfer.sweeps[-1:])

    def _contact(self, owner: Transfer, event: Event, sweeps: tuple[Sweep, ...]) -> None:
        for robot in self._moving_bases:
            self._drive(owner, robot)
        for sweep in sweeps:
            self._park(owner, sweep.robot, sweep.configuration[:3])
        self._add(owner, event, Instant({sweep.robot: sweep.configuration for sweep in sweeps}, sweeps[0].pose))

    def _send_home(self, last: Transfer) -> None:
        for robot in [robot for robot in self._moving_bases if robot != last.move.placer]:
            self._drive(last, robot)
            self._park(last, robot, self._home(robot))
            self._moving_bases.remove(robot)

    def _drive(self, owner: Transfer, robot: str) -> None:
        if robot not in self._driving:
            self._add(owner, drives(robot), Instant())
            self._driving.add(robot)

    def _park(self, owner: Transfer, robot: str, base: Array) -> None:
        if robot in self._driving and self._task.transfers.may_drive(robot):
            self._add(owner, parks(robot), Instant(bases={robot: base}))
            self._driving.remove(robot)

    def _home(self, robot: str) -> Array:
        return self._task.layout.robots[robot].start[:3]

    def _add(self, owner: Transfer, event: Event, instant: Instant) -> None:
        self.events.append(event)
        self.instants.append(instant)
        self.owners.append(owner)
