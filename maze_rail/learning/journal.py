"""Telling how training goes: on the terminal, in metrics.csv and, if asked, to wandb."""

import time
from pathlib import Path
from typing import Any

import pandas as pd
from rich import progress

from maze_rail.learning.checkpoint import POLICY_FILE
from maze_rail.learning.curves import METRICS_FILE
from maze_rail.learning.storage import write_atomically
from maze_rail.runs.progress import side_console

Row = dict[str, Any]


class Journal:
    def __init__(self, folder: Path, wandb_run: Any) -> None:
        self.folder, self.started = folder, time.perf_counter()
        self.console = side_console()
        self.wandb = wandb_run
        self.bars = progress.Progress(
            "{task.description}",
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            "{task.fields[speed]}",
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=self.console,
            speed_estimate_period=3600,  # a round may take minutes
            transient=True,
            # In a notebook, a line printed while another thread redraws the bar is wiped with it.
            auto_refresh=not self.console.is_jupyter,
        )
        self.bar = self.bars.add_task("", speed="")

    def __enter__(self) -> "Journal":
        self.bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.bars.stop()

    def begin_stage(self, title: str, rounds: int, done: int) -> None:
        self.bars.reset(self.bar, description=title, total=rounds, completed=done, speed="")

    def show_speed(self, episodes: int) -> None:
        speed = episodes / (time.perf_counter() - self.started)
        self.bars.update(self.bar, speed=f"{speed:.0f} episodes/s", refresh=self.console.is_jupyter)

    def save(self, history: list[Row]) -> None:
        write_atomically(
            self.folder / METRICS_FILE, pd.DataFrame(history).to_csv(index=False).encode()
        )

    def end_round(self, history: list[Row]) -> None:
        row = history[-1]
        self.save(history)
        self.bars.update(self.bar, completed=row["round"])
        verdict = "before" if row["round"] == 0 else "kept" if row["kept"] else "not kept"
        self.console.print(
            f"{row['stage']} {row['round']}: {row['success']:.3f} arrive, "
            f"{row['deadlock']:.3f} deadlock, score {row['score']:.3f}, {verdict} "
            f"({row['seconds']:.0f} s, {row['episodes'] / row['seconds']:.1f} episodes/s)"
        )
        if self.wandb:
            self.wandb.log(row)
            self.summarise(history)

    def summarise(self, history: list[Row], **more: float) -> None:
        """wandb's summary would be the last round. This is the one whose weights are shipped."""
        if self.wandb and history:
            best = [row for row in history if row["kept"]][-1]
            blank = dict.fromkeys(key for row in history for key in row)
            self.wandb.summary.update(blank | best | more)

    def end_stage(self, history: list[Row]) -> None:
        if self.wandb:
            import wandb

            self.wandb.log({"validation": wandb.Table(dataframe=pd.DataFrame(history))})
            policy = self.folder / POLICY_FILE
            self.wandb.log_artifact(
                policy, f"policy-{self.wandb.id}", "model", [history[-1]["stage"]]
            )
