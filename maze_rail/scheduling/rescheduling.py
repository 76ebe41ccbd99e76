"""The booked trains as one problem: which detours to take, and who goes first where."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from maze_rail.inputs.errors import number, whole_number
from maze_rail.jit import Array
from maze_rail.rail import Scenario, State
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.scheduling.conflicts import order_trains
from maze_rail.scheduling.detours import find_detour, first_moves
from maze_rail.scheduling.layout import Layout, Part, Schedule, Window
from maze_rail.scheduling.model import Goal, Model, Result
from maze_rail.scheduling.routes import Cell, Detour, Route
from maze_rail.slots.table import Slots, visits_of

_LONGEST_DETOUR = 8  # cells more than it bypasses
_MISS = 5  # what not arriving costs, in horizons of delay


@dataclass(frozen=True)
class Scope:
    """How much a solver may change, and how hard it tries."""

    effort: float = 0.1  # deterministic seconds of CP-SAT, for each phase
    detours: int = 4  # for each train: those at its next switches
    patience: int = 40  # steps by which any event may come later than planned

    def __post_init__(self) -> None:
        number("effort", self.effort, 0)
        whole_number("detours", self.detours, 0)
        whole_number("patience", self.patience, 0, 10**4)


class Rescheduling:
    """`regions` gives each block's region. The slots are read once, and never changed."""

    def __init__(
        self,
        scenario: Scenario,
        state: State,
        slots: Slots,
        scope: Scope,
        regions: Array | None = None,
    ) -> None:
        self.scenario, self.scope, self.layout = scenario, scope, Layout()
        blocks = scenario.network.nodes["block"]
        places = (
            blocks,
            scenario.network.nodes["merges"],
            0 * blocks if regions is None else regions[blocks],
        )
        self._places = list(zip(*(column.tolist() for column in places), strict=True))
        heads = slots.visits[:, 0][slots.visits[:, 0]["node"] != NOWHERE]
        self._parked = set(blocks[heads["node"][heads["leave"] == FAR]].tolist())

        self.routes: dict[int, Route] = {}
        self.goals: dict[int, Goal] = {}
        for train, able in enumerate(first_moves(scenario, state, slots).tolist()):
            if slots.visits[train, 0].node != NOWHERE and slots.visits[train, 0].leave != FAR:
                self._lay(state, train, slots.visits[train], able)
        self._groups = DisjointSet(self.routes)  # of trains that never meet those of another
        for pair in order_trains(self.layout, self.routes.values()):
            self._groups.merge(*pair)
        self.parts = {
            *self.layout.rules,
            *self.layout.clauses,
            *(g.part for g in self.goals.values()),
        }
        self._models: dict[frozenset[Part], Model] = {}

    def cost(self, schedule: Schedule, weights: Mapping[int, int]) -> int:
        goals, times = self.goals, schedule.times
        return sum(
            w * goals[t].cost(times[goals[t].event]) for t, w in weights.items() if t in goals
        )

    def least_cost(self, weights: Mapping[int, int]) -> int:
        """If each train ran alone."""
        return self.cost(Schedule(self.layout.earliest, []), weights)

    def paths(self, schedule: Schedule) -> dict[int, Array]:
        """The visits of each train that a schedule moves."""
        holds, present = schedule.truths(), self.layout.present.times
        return {
            train: route.path(schedule, holds)
            for train, route in self.routes.items()
            if any(holds[each] for each in route.detours)
            or any(schedule.times[event] != present[event] for event in route.events)
        }

    def groups(self) -> list[list[int]]:
        """Sets of trains that can be optimised apart."""
        return sorted(map(sorted, self._groups.subsets()))

    def model(self, parts: set[Part]) -> Model:
        if (key := frozenset(parts)) not in self._models:
            self._models[key] = Model(self.layout, self.goals.values(), parts)
        return self._models[key]

    def optimise(self, weights: Mapping[int, int], pinned: Mapping[int, Window] = {}) -> Result:
        """Least weighted delay for the trains in `weights`, with the others kept as they are.

        First the routes are fixed. Then, from that result, the detours are opened.
        """
        layout, free = self.layout, [train for train in weights if train in self.routes]
        fixed = [route for train, route in self.routes.items() if train not in weights]
        windows = {e: (layout.present.times[e],) * 2 for route in fixed for e in route.events}
        windows |= pinned
        leaders = {self._groups[train] for train in free}
        model = self.model({part for part in self.parts if self._groups[part.train] in leaders})

        detours = [each for train in free for each in self.routes[train].detours]
        closed = [each for route in fixed for each in route.detours]
        result = model.solve(layout.present, weights, self.scope.effort, windows, closed + detours)
        if detours and result.found and result.cost > self.least_cost(weights):
            second = model.solve(result.found[-1], weights, self.scope.effort, windows, closed)
            if second.found and second.cost <= result.cost:
                better = second.found if second.cost < result.cost else []
                result = second._replace(found=result.found + better)
        return result._replace(found=[self._settled(each, windows) for each in result.found[-4:]])

    def optimum(self, weights: Mapping[int, int], effort: float) -> Result:
        """The least cost with all trains and detours free. It is proven if the gap is 0."""
        return self.model(self.parts).solve(self.layout.present, weights, effort, prove=True)

    def _settled(self, schedule: Schedule, windows: Mapping[int, Window]) -> Schedule:
        return self.layout.settle(schedule, windows) or schedule

    def _lay(self, state: State, train: int, slot: Array, able: int) -> None:
        cells, on_map = self._cells(slot), state.trains[train].node != NOWHERE
        if on_map:
            cells[0] = cells[0]._replace(enter=state.now, dwell=able - state.now)
        route = self.routes[train] = Route(self.scenario, self.layout, train)
        detours = self._detours(state, train, slot, cells)
        route.lay(cells, detours, -1 if on_map else able, self.scope.patience)
        due, horizon = int(self.scenario.trains[train].latest_arrival), self.scenario.horizon
        part = Part(train, cells[-1].region)
        self.goals[train] = Goal(
            part, route.events[-1], min(due, horizon), horizon, _MISS * horizon
        )

    def _detours(self, state: State, train: int, slot: Array, cells: list[Cell]) -> list[Detour]:
        scenario, detours, room = self.scenario, list[Detour](), len(slot) - 1 - len(cells)
        switches = scenario.network.exits[slot["node"][: len(cells) - 1], 1] != NOWHERE
        spare = np.empty_like(slot)
        for fork in np.flatnonzero(switches).tolist():
            if len(detours) < self.scope.detours and (
                join := find_detour(scenario, state, train, slot, fork, spare)
            ):
                way = [cell._replace(enter=0, leave=0) for cell in self._cells(spare)]
                extra = max(len(way) - (join - fork - 1), 0)
                if extra <= min(room, _LONGEST_DETOUR) and self._parked.isdisjoint(
                    c.block for c in way
                ):
                    detours.append(Detour(fork, join, way))
                    room -= extra
        return detours

    def _cells(self, slot: Array) -> list[Cell]:
        return [Cell(*visit, *self._places[visit[0]]) for visit in visits_of(slot).tolist()]
