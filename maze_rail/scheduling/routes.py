"""Laying out one train: its slot and its detours, cut into stretches between events.

A train runs through a stretch without a halt and may wait in its last cell. Stretches end before
switches and crossings, at stops, where detours part and rejoin, at the borders of regions, and
wherever the present plan has the train wait. So the present plan is always one of the schedules.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array
from maze_rail.rail import Scenario
from maze_rail.rail.actions import Action
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.scheduling.layout import ZERO, Layout, Part, Rule, Schedule
from maze_rail.slots.table import VISIT


class Cell(NamedTuple):
    """A visit, with what the network says of its node."""

    node: int
    enter: int
    leave: int
    dwell: int
    leg: int
    block: int
    merges: bool
    region: int


class Detour(NamedTuple):
    fork: int  # the last cell of the slot before it
    join: int  # the first after it
    cells: list[Cell]


class Border(NamedTuple):
    event: int
    leaves: int  # a region
    enters: int


@dataclass(eq=False, slots=True)
class Use:
    """A train's stay in a block. It is entered and left at an event plus some steps."""

    train: int
    cell: Cell
    enter: tuple[int, int]
    leave: tuple[int, int]
    needs: tuple[int, ...]
    before: list["Use"]
    after: list["Use"] = field(default_factory=list)


class Route:
    def __init__(self, scenario: Scenario, layout: Layout, train: int) -> None:
        self.scenario, self.layout, self.train = scenario, layout, train
        self.uses: list[Use] = []  # in the order of any way through them
        self.events: list[int] = []  # on the slot itself; the last is the arrival
        self.detours: list[int] = []  # decisions
        self.crossing: list[int] = []  # those of them that touch more than one region
        self.borders: list[Border] = []
        self._leaves: dict[int, int] = {}  # when the plan begins each leg, which may be early
        self._ending: dict[int, list[Use]] = defaultdict(list)

    def lay(self, cells: list[Cell], detours: list[Detour], start: int, patience: int) -> None:
        """The train may enter its first cell from `start`, or is in it if that is negative."""
        layout, last = self.layout, len(cells) - 1
        self._leaves = {cell.leg: cell.leave for cell in reversed(cells)}
        cuts = {0, min(1, last), last, *_cuts(cells, cells[0].leg)}
        cuts.update(*((each.fork + 1, each.join) for each in detours))
        at = {
            k: layout.new_event(FAR, cells[k].enter, cells[k].enter + patience)
            for k in sorted(cuts)
        }
        layout.earliest[at[0]] = start
        if start < 0:
            layout.earliest[at[0]] = layout.latest[at[0]] = cells[0].enter
        self.events, taken = list(at.values()), self._decide(cells, detours)

        for first, end in itertools.pairwise(at):
            for decision, detour in taken.items():
                if detour.fork + 1 == first:
                    self._lay_detour(
                        detour, cells[detour.fork].leg, at[first], at[detour.join], decision
                    )
            needs = tuple(~d for d, each in taken.items() if each.fork < first < each.join)
            self._lay_stretch(cells[first:end], at[first], at[end], needs)
            if cells[first].region != cells[end].region:
                self.borders.append(Border(at[end], cells[first].region, cells[end].region))
        self._add_use(cells[last], (at[last], 0), (at[last], 1), (), self._ending[at[last]])

    def path(self, schedule: Schedule, holds: list[bool]) -> Array:
        """The visits under a schedule, given its truths."""
        times = schedule.times
        visits = [
            (
                u.cell.node,
                times[u.enter[0]] + u.enter[1],
                times[u.leave[0]] + u.leave[1],
                u.cell.dwell,
                u.cell.leg,
            )
            for u in self.uses
            if all(map(holds.__getitem__, u.needs))
        ]
        return np.array(visits, VISIT)

    def _decide(self, cells: list[Cell], detours: list[Detour]) -> dict[int, Detour]:
        taken: dict[int, Detour] = {}
        for detour in detours:
            decision, part = (
                self.layout.new_decision(False),
                Part(self.train, cells[detour.fork].region),
            )
            overlapping = [other for other, each in taken.items() if each.join > detour.fork]
            self.layout.clauses[part] += [(~decision, ~other) for other in overlapping]
            if (
                len({cell.region for cell in cells[detour.fork : detour.join + 1] + detour.cells})
                > 1
            ):
                self.crossing.append(decision)
            taken[decision] = detour
        self.detours = list(taken)
        return taken

    def _lay_detour(self, detour: Detour, leg: int, start: int, end: int, decision: int) -> None:
        layout, cells = self.layout, detour.cells
        for first, last in itertools.pairwise([0, *_cuts(cells, leg), len(cells)]):
            inner = last < len(cells)
            stop = layout.new_event(FAR, 0, layout.latest[end]) if inner else end
            self._lay_stretch(cells[first:last], start, stop, (decision,))
            if inner:
                layout.present.times[stop] = layout.earliest[stop]
                layout.latest[stop] = max(layout.latest[stop], layout.earliest[stop])
            start = stop

    def _lay_stretch(
        self, cells: Sequence[Cell], start: int, end: int, needs: tuple[int, ...]
    ) -> None:
        layout, part, steps, before = (
            self.layout,
            Part(self.train, cells[0].region),
            0,
            self._ending[start],
        )
        for index, cell in enumerate(cells, 1):
            leave = (end, 0) if index == len(cells) else (start, steps + cell.dwell)
            before = [self._add_use(cell, (start, steps), leave, needs, before)]
            steps += cell.dwell
        self._ending[end] += before

        layout.require(part, Rule(end, start, needs), steps)
        if self._runs_on(cells[-1]):
            layout.require(part, Rule(start, end, needs), -steps)
        ready, leg = layout.earliest[start] + steps, cells[-1].leg
        if leg > self.scenario.trains[self.train].first_leg:
            held = min(int(self.scenario.legs[leg - 1].earliest_departure), self._leaves[leg])
            if held > ready:
                layout.require(part, Rule(end, ZERO, needs), ready := held)
        layout.earliest[end] = min(layout.earliest[end], ready)

    def _runs_on(self, cell: Cell) -> bool:
        """Whether a wait in a cell would be fined, and the plan has none."""
        fined = self.scenario.penalties.collision_factor > 0
        no_halt = self.scenario.network.moves[cell.node, Action.STOP] == NOWHERE
        return fined and no_halt and cell.leave - cell.enter <= cell.dwell

    def _add_use(
        self,
        cell: Cell,
        enter: tuple[int, int],
        leave: tuple[int, int],
        needs: tuple[int, ...],
        before: list[Use],
    ) -> Use:
        use = Use(self.train, cell, enter, leave, needs, before)
        for earlier in before:
            earlier.after.append(use)
        self.uses.append(use)
        return use


def _cuts(cells: list[Cell], leg: int) -> list[int]:
    """The cells before which a train may wait. It comes on `leg`."""
    cuts = []
    for index, (cell, ahead) in enumerate(itertools.pairwise(cells), 1):
        signal, waits = ahead.merges and not cell.merges, cell.leave - cell.enter > cell.dwell
        if signal or waits or cell.leg > leg or cell.region != ahead.region:
            cuts.append(index)
        leg = cell.leg
    return cuts
