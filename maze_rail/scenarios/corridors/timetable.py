"""When each train of a corridor is due where: at top speed on the main track, with its dwells."""

import math
from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array
from maze_rail.scenarios.corridors.description import Corridor, Train


class Run(NamedTuple):
    columns: Array  # [cells] in the order in which they are passed
    times: Array  # [cells + 1] the step of entering each, and of leaving the last

    def at(self, column: int) -> tuple[int, int]:
        """The steps of arriving and of leaving."""
        index = abs(column - self.columns[0])
        return int(self.times[index]), int(self.times[index + 1])


def timetable(corridor: Corridor) -> list[Run]:
    runs = [_alone(train) for train in corridor.trains]
    if corridor.headway is None:
        return runs
    # Each train in turn runs as early as it can without braking or changing the order.
    free = np.full((2, corridor.stations[-1].column + 1), 2)
    for handle in sorted(range(len(runs)), key=lambda handle: corridor.trains[handle].departs):
        track = free[int(corridor.tracks == 2 and corridor.trains[handle].eastbound)]
        columns, times = runs[handle]
        times += (track[columns] - times[:-1]).max()
        track[columns] = times[1:] + max(corridor.headway, corridor.tracks == 1)
    return runs


def _alone(train: Train) -> Run:
    way = 1 if train.eastbound else -1
    columns = np.arange(train.calls[0].column, train.calls[-1].column + way, way)
    running = [math.ceil(cells / train.kind.speed) for cells in range(len(columns))]
    halts = np.isin(columns, [stop.column for stop in train.calls[1:-1]])
    times = train.departs + 1 + np.array(running) + train.kind.dwell * (halts.cumsum() - halts)
    return Run(columns, np.append(times, times[-1] + 1))
