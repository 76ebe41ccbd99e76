"""The experiment of Kundu and Dutta: seven hazards, with and without overtaking."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from maze_rail.coordinators.segments import SegmentAgents
from maze_rail.coordinators.segments.line import Segment
from maze_rail.coordinators.segments.messages import NAMES
from maze_rail.drawing.figures import COLOURS, panels, save_figure, shared_legend
from maze_rail.evaluation.engines import StockFlatland
from maze_rail.evaluation.metrics import outcome
from maze_rail.inputs.errors import whole_number
from maze_rail.rail import read_scenario
from maze_rail.report.tables import publish_table, save_table
from maze_rail.runs.folders import start_run
from maze_rail.runs.progress import side_console, with_progress
from maze_rail.scenarios import Recipe, corridor

_HAZARDS, _ON_THE_TRACK = 7, 6  # as in the paper, the sixth is a fault of the track
_STEPS = 20, 60


@dataclass
class Settings:
    corridor: str
    seeds: int
    first_seed: int
    output: str | None

    def __post_init__(self) -> None:
        whole_number("seeds", self.seeds, 1)
        SegmentAgents().check(read_scenario(corridor(self.corridor, self.first_seed).build()))


class Hazard(NamedTuple):
    """It strikes when a train enters a segment, and halts that train or all on that track."""

    train: int
    segment: int
    steps: int
    on_track: bool


def run(settings: Settings) -> None:
    folder, log = start_run("study/segment-agents", settings.output, settings), side_console()
    log.print(f"Saving results in {folder}")
    seeds, singly, together = (
        range(settings.first_seed, settings.first_seed + settings.seeds),
        [],
        [],
    )
    for seed in with_progress(seeds, len(seeds), "Draws", log):
        recipe, agents = corridor(settings.corridor, seed), SegmentAgents()
        agents.reset(read_scenario(recipe.build()))
        hazards = draw_hazards(agents.line, np.random.default_rng(seed))
        for number, hazard in enumerate(hazards, 1):
            without = play(recipe, SegmentAgents(overtaking=False), [hazard])["total_delay"]
            scores = play(recipe, agents, [hazard])
            kind = {"seed": seed, "hazard": number, "on": "track" if hazard.on_track else "train"}
            delays = {"delay without": without, "delay with": scores["total_delay"]}
            singly.append(kind | delays | {key: scores[key] for key in ("OT_RQ", "overtakes")})
        for count in range(len(hazards) + 1):
            scores = play(recipe, agents, hazards[:count])
            counts = {key: scores[key] for key in ("train_messages", "messages", *NAMES.values())}
            together.append({"seed": seed, "hazards": count} | counts)
    _publish(pd.DataFrame(singly), pd.DataFrame(together), folder)


def draw_hazards(line: Sequence[Segment], random: np.random.Generator) -> list[Hazard]:
    """Each in a segment of its own, where trains neither start nor end."""
    passing = [
        {
            t
            for t, event in segment.events.items()
            if not event.last and t in line[number - 1].events and segment.upstream
        }
        for number, segment in enumerate(line)
    ]
    places = random.permutation([number for number, trains in enumerate(passing) if trains])
    return [
        Hazard(
            int(random.choice(sorted(passing[place]))),
            place,
            int(random.integers(*_STEPS)),
            number == _ON_THE_TRACK,
        )
        for number, place in enumerate(places[:_HAZARDS].tolist(), 1)
    ]


def play(recipe: Recipe, agents: SegmentAgents, hazards: Sequence[Hazard]) -> dict[str, Any]:
    """On stock Flatland. The agents learn of a hazard no sooner than it strikes."""
    env = recipe.build()
    env._max_episode_steps += sum(hazard.steps for hazard in hazards)  # so that all still arrive
    flatland, ends = StockFlatland(env), dict[Hazard, int]()
    agents.reset(flatland.scenario)
    while not flatland.done:
        state = flatland.state
        for hazard in hazards:
            nodes = [node for track in agents.line[hazard.segment].tracks for node in track]
            there = np.flatnonzero(np.isin(state.trains["node"], nodes)).tolist()
            if hazard.train in there and hazard not in ends:
                ends[hazard] = state.now + hazard.steps
                if hazard.on_track:
                    agents.report_fault(hazard.segment, hazard.steps)
            for train in there:
                if (left := ends.get(hazard, 0) - state.now) > 0 and (
                    hazard.on_track or train == hazard.train
                ):
                    env.agents[train].malfunction_handler.malfunction_down_counter = left
        flatland.step(agents.act(state))
    return outcome(flatland.scenario, flatland.state) | agents.counters()


def _publish(singly: pd.DataFrame, together: pd.DataFrame, folder: Path) -> None:
    save_table(singly, folder, "runs")
    delays = singly.drop(columns="seed").groupby(["hazard", "on"], as_index=False).mean()
    total = {"hazard": "all", "on": ""} | delays.drop(columns=["hazard", "on"]).sum().to_dict()
    title = "Total delay in steps, without and with overtaking: means over the draws"
    publish_table(pd.concat([delays, pd.DataFrame([total])]), title, folder, "delay")
    messages = together.drop(columns="seed").groupby("hazards", as_index=False).mean()
    publish_table(messages, "Messages by the number of hazards", folder, "messages")

    figure, (left, right) = panels(1, 2, wide=4.5)
    for shift, which in (-0.2, "without"), (0.2, "with"):
        left.bar(
            delays["hazard"] + shift, delays[f"delay {which}"], 0.4, label=f"{which} overtaking"
        )
    left.set(xlabel=f"hazard ({_ON_THE_TRACK} is a track fault)", ylabel="total delay, steps")
    by_segments = messages["messages"] - messages["train_messages"]
    right.plot(
        messages["hazards"], by_segments, "-o", color=COLOURS[2], label="sent by segment agents"
    )
    right.plot(
        messages["hazards"],
        messages["train_messages"],
        "-s",
        color=COLOURS[3],
        label="sent by train agents",
    )
    right.set(xlabel="hazards", ylabel="messages", ylim=(0, None))
    shared_legend(figure)
    save_figure(figure, folder, "hazards")
