"""A table and a replay of one episode, early in a long evaluation."""

import time
from pathlib import Path

import pandas as pd
from rich.console import Console

from maze_rail.evaluation.episode import EpisodeSpec
from maze_rail.evaluation.results import Row, columns
from maze_rail.evaluation.run import Watcher
from maze_rail.evaluation.table import summary_tables
from maze_rail.jit.cache import has_compiled
from maze_rail.report.replay import Replay
from maze_rail.scenarios import Generated

LONG_RUN = 200  # episodes

# On first use the others compile for a minute or more, so these go first.
_SOON_READY = "deadlock-avoidance", "pp"
_PATIENCE = 12  # seconds after which some rows are shown without the others
_QUICK = 5  # seconds; an episode that took longer is not played again for a replay


class FirstLook(Watcher):
    """It shows the first seed of the largest generated map, or else the first scenario."""

    def __init__(self, episodes: list[EpisodeSpec], folder: Path, log: Console) -> None:
        self._folder, self._log, self._started = folder, log, time.monotonic()
        recipes = (each.recipe for each in episodes)
        recipe = max(
            recipes, key=lambda r: r.trains * (isinstance(r, Generated) and r.trains < 100)
        )
        self._episodes = {n: each for n, each in enumerate(episodes) if each.recipe == recipe}
        self._rows: dict[int, Row] = {}
        self._shown = False

    def urgent(self) -> list[int]:
        return sorted(
            self._episodes, key=lambda n: self._episodes[n].coordinator not in _SOON_READY
        )

    def see(self, number: int, row: Row) -> None:
        if number not in self._episodes:
            return
        self._rows[number] = row
        is_slow = has_compiled() or time.monotonic() - self._started > _PATIENCE
        if len(self._rows) == len(self._episodes) or (is_slow and not self._shown):
            self._shown = True
            self._show()

    def _show(self) -> None:
        rows = [self._rows[number] for number in sorted(self._rows)]
        self._log.print("\nA first look, while the evaluation goes on:")
        self._log.print(*summary_tables(pd.DataFrame(rows, columns=columns(rows))))
        if episodes := [self._episodes[n] for n in sorted(self._rows) if self._can_replay(n)]:
            replay = Replay(episodes[:2])
            replay.save(path := self._folder / f"replay-{replay.file_name}.html")
            self._log.print(f"Watch that episode in a browser: {path}\n")

    def _can_replay(self, number: int) -> bool:
        """A user's own code is run only as often as was asked, and only where."""
        row, target = self._rows[number], self._episodes[number].settings["_target_"]
        is_ours = target.startswith(("maze_rail.", "flatland_baselines."))
        return is_ours and not row["error"] and row["seconds"] < _QUICK
