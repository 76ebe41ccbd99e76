"""Hydra, set up with a command's schema, our `conf/`, and a user's folder before that."""

import copy
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from maze_rail.inputs.errors import InputError, unknown
from maze_rail.inputs.text import read_text
from maze_rail.inputs.yaml import yaml_files
from maze_rail.settings.config import (
    Schema,
    defaults_of,
    experiments_of,
    explained,
    read_yaml,
    typed,
)
from maze_rail.settings.paths import CONF

ROOT = "maze_rail_root"
_SCHEMA = "maze_rail_schema"


class TextSource(FileConfigSource):
    """Hydra's own source reads UTF-8 and .yaml alone, and a header only from the first line."""

    @staticmethod
    def scheme() -> str:
        return "text"

    def is_config(self, config_path: str) -> bool:
        return _yaml_file(Path(self.path, config_path)).is_file()

    def load_config(self, config_path: str) -> ConfigResult:
        path = _yaml_file(Path(self.path, config_path))
        header = re.search(r"^[ \t-]*#\s*@package\s+(\S+)", read_text(path, "YAML"), re.MULTILINE)
        usual = "_global_" if config_path.startswith("experiment/") else None
        package = header[1] if header else usual
        return ConfigResult(self.provider, self.full_path(), read_yaml(path), {"package": package})


class Composer:
    """`folder` is laid out like `conf/`. `name` is a file of settings in it."""

    def __init__(
        self, command: str, schema: type, folder: Path | None = None, name: str | None = None
    ) -> None:
        self.command, self.schema, self.folder, self.name = command, schema, folder, name
        version.setbase("1.3")
        Plugins.instance().register(TextSource)
        places = create_config_search_path(None)
        for provider, place in ("command-line", folder), ("maze-rail", CONF):
            if place:
                places.prepend(provider, f"text://{place.resolve()}", SearchPathQuery("schema"))
        with explained():
            self.usual = defaults_of(command, schema, folder)
            ConfigStore.instance().store(_SCHEMA, self.usual)
            ConfigStore.instance().store(ROOT, self._root())
        self.hydra = Hydra(command.replace("/", "-"), ConfigLoaderImpl(places))

    def compose(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """With Hydra's own settings under `hydra`."""
        self._check_experiment(overrides)
        with explained():
            return self.hydra.compose_config(ROOT, list(overrides), mode)

    def settings(self, overrides: Sequence[str], number: int = 0) -> Any:
        """What a job of that number would be given."""
        config = self.compose(overrides)
        config.hydra.job.num = config.hydra.job.id = number
        HydraConfig.instance().set_config(config)
        with explained(), open_dict(job := copy.deepcopy(config)):
            del job["hydra"]
            return typed(job, self.usual)

    def _root(self) -> DictConfig:
        """The user's files as Hydra's primary config, over our defaults and under an experiment."""
        root = DictConfig({})
        for path in self._own_files():
            root.merge_with(read_yaml(path))
        listed = [each for each in root.get("defaults") or () if each != self.command]
        overrides = [each for each in listed if _group(each).startswith("override ")]
        plain = [each for each in listed if each not in overrides]
        plain += ["_self_"] * ("_self_" not in plain)
        plain += [{"experiment": None}] * ("experiment" not in map(_group, plain))
        root["defaults"] = [_SCHEMA, "launching", *plain, *overrides]
        return root

    def _own_files(self) -> list[Path]:
        usual = self.folder and _yaml_file(self.folder / self.command)
        files = [usual] if usual and usual.exists() else []
        if self.name in (None, self.command):
            return files
        path = (self.folder or Path()) / str(self.name)
        if (named := _yaml_file(path)).is_file():
            return [*files, named]
        raise InputError(f"There is no {path}.yaml. Give its folder as --config-dir DIR.")

    def _check_experiment(self, overrides: Sequence[str]) -> None:
        for path in CONF.glob("experiment/*.yaml"):
            replaced = self.folder and path.stem in yaml_files(self.folder / "experiment")
            chosen = f"experiment={path.stem}" in overrides and not replaced
            if chosen and path.stem not in (fitting := experiments_of(self.schema)):
                raise unknown(f"{self.command} experiment", path.stem, fitting)


def from_overrides(
    command: str, schema: type[Schema], overrides: Sequence[str] = (), folder: Path | None = None
) -> Schema:
    return Composer(command, schema, folder).settings(overrides)


def _yaml_file(path: Path) -> Path:
    """The file that a path means, with or without its ending."""
    return yaml_files(path.parent).get(path.name, path)


def _group(entry: Any) -> str:
    return str(next(iter(entry), "")) if OmegaConf.is_dict(entry) else ""
