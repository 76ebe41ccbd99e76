"""One run of a command, as Hydra calls it. A launcher may send it to another machine."""

import sys
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from maze_rail.cli.commands import COMMANDS
from maze_rail.cli.commands.base import Result
from maze_rail.cli.overrides import key_of
from maze_rail.inputs.errors import InputError
from maze_rail.runs.folders import CONFIG_FILE, claim_job, continued_config, resumed_config
from maze_rail.settings.config import explained, typed


@dataclass(frozen=True)
class Job:
    command: str
    usual: DictConfig  # the command's defaults
    modules: list[str]  # the folders in which the user's are

    def settings(self, composed: DictConfig) -> Any:
        sys.path += [place for place in self.modules if place not in sys.path]
        with explained():
            return typed(composed, self.usual)

    def run(self, config: Any) -> Result:
        return COMMANDS[self.command].load().run(config) or Result()

    def alone(self, composed: DictConfig) -> Result | InputError:
        """Bad input is returned, since Hydra would add a line of its own to the message."""
        try:
            return self.run(self._placed(self.settings(composed)))
        except InputError as error:
            return error

    def _placed(self, config: Any) -> Any:
        hydra = HydraConfig.get()
        if getattr(config, "resume", None) is not None:
            keys = {key_of(word).partition(".")[0] for word in hydra.overrides.task}
            return resumed_config(self.command, config, keys)
        if hydra.run.dir == "." or not hasattr(config, "output"):
            return config
        if config.output is None:
            return replace(config, output=hydra.runtime.output_dir)
        if Path(config.output).expanduser().resolve() != Path(hydra.runtime.output_dir).resolve():
            warnings.warn("The run goes into output, and not into hydra.run.dir.", stacklevel=1)
        return config


@dataclass(frozen=True)
class SweptJob(Job):
    sweep: str  # its name
    fixed: set[str]  # the keys that all of its jobs share

    def __call__(self, composed: DictConfig) -> float | None:
        """A job that has begun goes on, so a sweep resumes and a cluster may requeue it."""
        config, hydra = self.settings(composed), HydraConfig.get()
        swept = [word for word in hydra.overrides.task if key_of(word) not in self.fixed]
        print(f"\nJob {hydra.job.num}: {' '.join(swept)}", flush=True)
        folder = claim_job(Path(hydra.runtime.output_dir), self.sweep, swept)
        if getattr(config, "resume", None) is not None:  # a sweep over runs to complete
            config = self._placed(replace(config, output=None))
        elif hasattr(config, "resume") and (folder / CONFIG_FILE).exists():
            config = continued_config(self.command, config, folder)
        elif hasattr(config, "output"):
            config = replace(config, output=str(folder))
        return self.run(config).score
