"""From a corridor to a stock Flatland environment."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from flatland.core.env_observation_builder import ObservationBuilder
from flatland.envs.malfunction_generators import MalfunctionParameters, ParamMalfunctionGen
from flatland.envs.observations import FullEnvObservation
from flatland.envs.rail_env import RailEnv
from flatland.envs.rail_grid_transition_map import RailGridTransitionMap
from flatland.envs.rail_trainrun_data_structures import Waypoint
from flatland.envs.rewards import Rewards
from flatland.envs.timetable_utils import Line, Timetable

from maze_rail.inputs.errors import InputError, whole_number
from maze_rail.inputs.text import read_text
from maze_rail.rail.scenario import Traits
from maze_rail.scenarios.corridors.description import Corridor, Train, read_corridor
from maze_rail.scenarios.corridors.timetable import timetable
from maze_rail.scenarios.corridors.track import EAST, WEST, lay_track, platforms
from maze_rail.scenarios.drawings import DRAWING, is_drawing
from maze_rail.scenarios.limits import MAX_STEPS
from maze_rail.settings.paths import CONF


@dataclass(frozen=True)
class Perturbed:
    """A corridor under one draw of its entry delays, weights and malfunctions."""

    name: str
    seed: int
    corridor: Corridor

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole_number("The seed", self.seed, 0, 2**32 - 1))

    @property
    def trains(self) -> int:
        return len(self.corridor.trains)

    def build(
        self, observation: ObservationBuilder | None = None, rewards: Rewards | None = None
    ) -> RailEnv:
        trains, random = self.corridor.trains, np.random.default_rng(self.seed)
        grid = lay_track(self.corridor)
        rail = RailGridTransitionMap(grid.shape[1], grid.shape[0], grid=grid)
        waypoints = dict(enumerate(map(self._waypoints, trains)))
        line = Line(waypoints, [train.kind.speed for train in trains])
        times = self._timetable([_draw_delay(train, random) for train in trains])
        interval, shortest, longest = self.corridor.malfunctions
        hazard = MalfunctionParameters(1 / interval if interval else 0, shortest, longest)
        env = RailEnv(
            grid.shape[1],
            grid.shape[0],
            rail_generator=lambda *_: (rail, {}),
            line_generator=lambda *_: line,
            timetable_generator=lambda *_: times,
            number_of_agents=len(trains),
            malfunction_generator=ParamMalfunctionGen(hazard),
            obs_builder_object=observation or FullEnvObservation(),
            rewards=rewards,
        )
        env.reset(random_seed=self.seed)
        env.traits = _draw_traits(trains, random)
        return env

    def _waypoints(self, train: Train) -> list[list[Waypoint]]:
        heading = EAST if train.eastbound else WEST
        origin, *stops, target = (
            [Waypoint(cell, heading) for cell in platforms(self.corridor, call, train.eastbound)]
            for call in train.calls
        )
        return [origin[:1], *stops, target[:1]]

    def _timetable(self, delays: list[int]) -> Timetable:
        """A delayed train is still due at its usual times."""
        departures: list[list[Any]] = []
        arrivals, runs = [], timetable(self.corridor)
        for train, run, delay in zip(self.corridor.trains, runs, delays, strict=True):
            due, leaves = zip(*(run.at(call.column) for call in train.calls), strict=True)
            departures.append([due[0] - 1 + delay, *leaves[1:-1], None])
            arrivals.append([None, *due[1:]])
        # Time for the trains to run one at a time, so that none is cut off.
        horizon = max(each[0] for each in departures) + self.corridor.malfunctions[2]
        horizon += sum(int(run.times[-1] - run.times[0]) + 1 for run in runs)
        return Timetable(departures, arrivals, min(horizon, MAX_STEPS))


def corridor(name: str | Path, seed: int = 0) -> Perturbed:
    """One episode on a shipped corridor, or on the one in a YAML file."""
    shipped = {path.stem: path for path in sorted(CONF.glob("lines/*.yaml"))}
    path = shipped.get(str(name), Path(name).expanduser())
    if not path.is_file():
        raise InputError(f"There is no corridor {name}. Give a file, or: {', '.join(shipped)}.")
    if path.suffix.lower() == ".json" and is_drawing(read_text(path, "JSON").encode()):
        raise InputError(f"{path}: {DRAWING}.")
    return Perturbed(path.stem, seed, read_corridor(path))


def _draw_delay(train: Train, random: np.random.Generator) -> int:
    bounds, chances = zip(*train.delays, strict=True)
    index = random.choice(len(bounds), p=chances)
    return int(random.integers(bounds[index - 1] + 1 if index else 0, bounds[index], endpoint=True))


def _draw_traits(trains: tuple[Train, ...], random: np.random.Generator) -> list[Traits]:
    stocks = list(dict.fromkeys(train.stock for train in trains if train.stock))
    return [
        Traits(
            weight=int(random.integers(*train.kind.weights, endpoint=True)),
            guessed_weight=sum(train.kind.weights) // 2,
            stock=stocks.index(train.stock) + 1 if train.stock else 0,
            freight=train.kind.freight,
            keeps_stops=True,
        )
        for train in trains
    ]
