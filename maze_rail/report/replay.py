"""Playing an episode again, as a page or a GIF."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from maze_rail.drawing.frames import Painter
from maze_rail.drawing.looks import COLOURS
from maze_rail.drawing.pages import framed, render
from maze_rail.drawing.track import bounds, track_curves
from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.evaluation.contenders import Contender, Given, named
from maze_rail.evaluation.episode import EpisodeSpec, cause_of, failed, fresh_env, run
from maze_rail.evaluation.reading import read_episodes
from maze_rail.evaluation.results import Row
from maze_rail.inputs.errors import InputError, unknown
from maze_rail.rail import Scenario, read_scenario
from maze_rail.report.recording import Recording
from maze_rail.runs.folders import saved_config
from maze_rail.settings.config import from_keywords

_MOST_FRAMES = 300  # of a GIF
_SAVED = ".pkl", ".mpk", ".zip"


class Replay:
    """What `replay` returns. A notebook shows it as the page."""

    def __init__(self, episodes: Sequence[EpisodeSpec]) -> None:
        recipe = episodes[0].recipe
        self._title = f"{recipe.name}, seed {recipe.seed}"
        words = [*(each.coordinator for each in episodes), recipe.name, str(recipe.seed)]
        self.file_name = re.sub(r"\W+", "-", "-".join(words))[:100]
        self._scenario = read_scenario(fresh_env(recipe, episodes[0].rewards), exact=False)
        self._recordings = [Recording(each.coordinator, self._scenario) for each in episodes]
        self._rows = [*map(_record, episodes, self._recordings)]

    def html(self) -> str:
        """The page, which needs no other file."""
        runs = [each.as_data() for each in self._recordings]
        data = _describe(self._scenario) | {"name": self.file_name, "runs": runs}
        return render(__package__, "replay.html", title=self._title, data=data, colours=COLOURS)

    def save(self, path: str | Path) -> None:
        """As the page or as a GIF, by the name's ending."""
        if (suffix := Path(path).suffix.lower()) not in (".html", ".htm", ".gif"):
            raise InputError(f"A replay is saved as .html or .gif, not as {path}.")
        if suffix != ".gif":
            Path(path).write_text(self.html(), "utf-8")
            return
        painter, steps = (
            Painter(self._scenario, cropped=True),
            max(len(each.states) for each in self._recordings),
        )
        shown = [*range(0, steps - 1, math.ceil(steps / _MOST_FRAMES)), steps - 1]
        first, *rest = (self._frame(painter, step) for step in shown)
        first.save(
            path, save_all=True, append_images=rest, duration=[100] * len(rest) + [2500], loop=0
        )

    def _frame(self, painter: Painter, step: int) -> Image.Image:
        views = [
            painter.paint(r.states[min(step, len(r.states) - 1)], r.name) for r in self._recordings
        ]
        axis = int(views[0].width < 2 * views[0].height)  # long lines go one above the other
        return Image.fromarray(np.concatenate([np.array(view) for view in views], axis))

    def _repr_html_(self) -> str:
        return framed(self.html())


def replay(
    coordinators: Sequence[Contender] | Contender = (),
    scenario: str | Path | None = None,
    seed: int | None = None,
    run: str | Path | None = None,
    **settings: Any,
) -> Replay:
    """Play one episode with one or two coordinators.

    With `run`, the folder of an evaluation, it is one of that run's, by default its first.
    Without, `scenario` is a level's name, a corridor or a file, and settings are as for `evaluate`.

        replay(["maze", "slots"], "level-4", seed=7).save("both.html")
    """
    names, own, given = named(coordinators, settings.pop("coordinator", {}))
    if len(names) > 2:
        raise InputError("A replay shows one coordinator, or two side by side. Name fewer.")
    if run is None:
        where = _where(str(scenario or "level-0")) | {"seeds": 1, "first_seed": seed or 0}
        keywords = where | settings | {"coordinators": names or ["maze"], "coordinator": own}
        config = from_keywords("evaluate", EvaluateConfig, keywords)
        return Replay(_episodes(config, config.coordinators, given, None, None))
    if settings:
        raise InputError(
            f"A run is replayed with its own settings. Leave out {next(iter(settings))}."
        )
    folder = Path(run).expanduser()
    config = saved_config("evaluate", EvaluateConfig, folder)
    shown = Replay(
        _episodes(
            config,
            names or config.coordinators[:1],
            given,
            str(scenario) if scenario else None,
            seed,
        )
    )
    _compare(shown._rows, folder)
    return shown


def _record(episode: EpisodeSpec, recording: Recording) -> Row:
    """An episode that fails is shown as far as it got."""
    try:
        return run(episode, recording.watch)
    except Exception as error:
        cause = cause_of(error)
        step = recording.first_step + len(recording.states)
        message = f"{episode.coordinator} failed in step {step}: {cause}"
        if len(recording.states) < 2:
            raise InputError(message) from error
        warnings.warn(message, stacklevel=4)
        return failed(episode, cause).row


def _where(scenario: str) -> dict[str, Any]:
    if (number := scenario.removeprefix("level-")).isdigit():
        return {"levels": [int(number)]}
    return {"files" if Path(scenario).suffix.lower() in _SAVED else "corridors": [scenario]}


def _episodes(
    config: EvaluateConfig,
    names: Sequence[str],
    given: Given,
    scenario: str | None,
    seed: int | None,
) -> list[EpisodeSpec]:
    recipes = config.recipes()
    if scenario is not None and scenario not in (
        scenarios := dict.fromkeys(r.name for r in recipes)
    ):
        raise unknown("scenario", scenario, scenarios)
    recipes = [recipe for recipe in recipes if recipe.name == (scenario or recipes[0].name)]
    if not (chosen := [recipe for recipe in recipes if seed in (None, recipe.seed)]):
        raise InputError(
            f"The run has no seed {seed}. Choose from {recipes[0].seed} to {recipes[-1].seed}."
        )
    for name in names:
        if name not in config.coordinators:
            raise unknown("coordinator", name, config.coordinators)
    return [
        EpisodeSpec(
            name,
            config.coordinator[name],
            chosen[0],
            config.rewards,
            config.engine,
            given=given.get(name),
        )
        for name in names
    ]


def _compare(rows: list[Row], folder: Path) -> None:
    """A replay is played anew, so code, weights or a time limit may make it another episode."""
    keys = ["coordinator", "scenario", "seed"]
    stored = read_episodes(folder).set_index(keys)[["success", "total_delay"]]
    for row in rows:
        key = tuple(row[each] for each in keys)
        played = [row[each] for each in stored]
        if key in stored.index and not np.allclose(stored.loc[[key]].iloc[0], played, atol=1e-3):
            warnings.warn(f"{key[0]} did not play as it did in {folder}.", stacklevel=3)


def _describe(scenario: Scenario) -> dict[str, Any]:
    network, trains = scenario.network, []
    for spec in scenario.trains:
        legs = scenario.legs[spec.first_leg : spec.last_leg + 1]
        calls = [
            {"nodes": np.flatnonzero(scenario.halts[chart]).tolist(), "leave": leave, "due": due}
            for chart, _, leave, due in legs.tolist()
        ]
        start = {"origin": int(spec.origin), "departs": int(spec.earliest_departure)}
        trains.append(
            start | {"speed": round(spec.top_speed / spec.cell_length, 2), "calls": calls}
        )
    curves = (points.ravel() for _, points in track_curves(network))
    return {
        "box": np.concatenate(bounds(network)).tolist(),
        "track": "".join("M{:g} {:g}Q{:g} {:g} {:g} {:g}".format(*points) for points in curves),
        "nodes": network.nodes[["column", "row", "heading"]].tolist(),
        "horizon": scenario.horizon,
        "trains": trains,
    }
