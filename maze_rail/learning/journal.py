"""Telling how training goes: on the terminal, in metrics.csv and, if asked, to wandb."""

import hashlib
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from rich import progress

from maze_rail.errors import InputError
from maze_rail.learning.checkpoint import POLICY_FILE
from maze_rail.learning.config import TrainConfig
from maze_rail.learning.storage import write_atomically
from maze_rail.progress import side_console

Row = dict[str, Any]


class Journal:
    def __init__(self, config: TrainConfig, folder: Path) -> None:
        self.folder, self.started = folder, time.perf_counter()
        self.console = side_console()
        self.wandb = _start_wandb(config, folder) if config.logger == "wandb" else None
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
        )
        self.bar = self.bars.add_task("", speed="")

    def __enter__(self) -> "Journal":
        self.bars.start()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.bars.stop()
        if self.wandb:
            self.wandb.finish(exit_code=int(failure is not None))

    def begin_stage(self, title: str, rounds: int, done: int) -> None:
        self.bars.reset(self.bar, description=title, total=rounds, completed=done, speed="")

    def show_speed(self, episodes: int) -> None:
        speed = episodes / (time.perf_counter() - self.started)
        self.bars.update(self.bar, speed=f"{speed:.0f} episodes/s")

    def save(self, history: list[Row]) -> None:
        write_atomically(
            self.folder / "metrics.csv", pd.DataFrame(history).to_csv(index=False).encode()
        )

    def end_round(self, history: list[Row]) -> None:
        row = history[-1]
        self.save(history)
        self.bars.update(self.bar, completed=row["round"])
        verdict = "before" if row["round"] == 0 else "kept" if row["kept"] else "not kept"
        self.console.print(
            f"{row['stage']} {row['round']}: {row['success']:.3f} arrive, "
            f"{row['deadlock']:.3f} deadlock, {verdict} "
            f"({row['seconds']:.0f} s, {row['episodes'] / row['seconds']:.0f} episodes/s)"
        )
        if self.wandb:
            self.wandb.log(row)

    def end_stage(self, history: list[Row]) -> None:
        if self.wandb:
            import wandb

            self.wandb.log({"validation": wandb.Table(dataframe=pd.DataFrame(history))})
            policy = self.folder / POLICY_FILE
            self.wandb.log_artifact(
                policy, f"policy-{self.wandb.id}", "model", [history[-1]["stage"]]
            )


def _start_wandb(config: TrainConfig, folder: Path) -> Any:
    import wandb

    # A resumed run finds the same folder and the same config file, and so continues its curves.
    born = (folder.resolve(), (folder / "config.yaml").stat().st_mtime_ns)
    identity = hashlib.sha256(repr(born).encode()).hexdigest()[:12]
    try:
        return wandb.init(
            project=config.project,
            name=folder.name,
            id=identity,
            resume="allow",
            dir=folder,
            config=asdict(config),
        )
    except wandb.Error as error:
        raise InputError(
            f"wandb did not start: {error}\nRun `wandb login`, or set WANDB_MODE=offline. "
            f"Then continue with resume={folder}."
        ) from error
