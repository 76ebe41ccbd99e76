"""From `conf/` and a user's overrides to typed settings, or to a short message.

A command's schema is a dataclass, and `conf/COMMAND.yaml` holds its defaults. The schema is put
under that file here, so the file does not name it. `__post_init__` may raise `InputError`.
"""

import dataclasses
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException

from maze_rail.errors import InputError, unknown
from maze_rail.paths import CONF

Schema = TypeVar("Schema")


def from_overrides(
    command: str, schema: type[Schema], overrides: Sequence[str] = (), folder: Path | None = None
) -> Schema:
    """Settings from Hydra overrides. `folder` is a user's own, laid out like `conf/`."""
    _check_experiment(command, schema, overrides, folder)
    defaults = f"{command}@_global_" if "/" in command else command  # a study's is in a folder
    root = {
        "defaults": ["maze_rail_schema", defaults, "_self_"],
        "hydra": {"searchpath": [f"file://{folder.resolve()}"] if folder else []},
    }
    blank, store = _blank(schema, folder), ConfigStore.instance()
    store.store("maze_rail_schema", blank)
    store.store("maze_rail_root", root)
    with _explained(), initialize_config_dir(str(CONF), version_base="1.3"):
        return _typed(compose("maze_rail_root", list(overrides)), blank)


def from_keywords(command: str, schema: type[Schema], keywords: Mapping[str, Any]) -> Schema:
    """Settings from Python values. It leaves Hydra's global state to the caller's own program."""
    blank = _blank(schema)
    with _explained():
        usual = _read(CONF / f"{command}.yaml")
        usual.pop("defaults", None)
        config = OmegaConf.merge(blank, usual, _plain(keywords))
        return _typed(config, blank)


def coordinator_files(folder: Path | None = None) -> dict[str, Path]:
    """Each coordinator's file by name. A user's file replaces ours of the same name."""
    roots = [CONF, folder] if folder else [CONF]
    return {path.stem: path for root in roots for path in sorted(root.glob("coordinator/*.yaml"))}


def read_settings(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file, with interpolations left as they are."""
    return cast(dict[str, Any], OmegaConf.to_container(_read(path)))


def _check_experiment(
    command: str, schema: type, overrides: Sequence[str], folder: Path | None
) -> None:
    """Our experiments share a folder, but each is for the command whose keys it sets."""
    if not any(word.startswith("experiment=") for word in overrides):
        return
    keys = {field.name for field in dataclasses.fields(schema)}
    ours = {
        path.stem: set(_read(path)) <= {*keys, "defaults"}
        for path in sorted(CONF.glob("experiment/*.yaml"))
    }
    for name, fits in ours.items():
        replaced = folder and (folder / "experiment" / f"{name}.yaml").exists()
        if f"experiment={name}" in overrides and not (fits or replaced):
            raise unknown(f"{command} experiment", name, [each for each in ours if ours[each]])


@contextmanager
def _explained() -> Iterator[None]:
    """Turn the errors of Hydra and OmegaConf into an `InputError` of a line or two."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise _explain(error) from error


def _explain(error: BaseException) -> InputError:
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return unknown(group, name, error.options)
    if isinstance(error.__cause__, OmegaConfBaseException):
        return _explain(error.__cause__)
    summary = str(error).partition("\n")[0]
    if not isinstance(error, OmegaConfBaseException) or not error.full_key:
        return InputError(str(error).partition("\nConfig search path")[0].strip())
    if isinstance(error, ConfigAttributeError | ConfigKeyError) and error.parent_node is not None:
        section = error.full_key.removesuffix(str(error.key)).rstrip(".")
        keys = [key for key in error.parent_node if key != "hydra"]
        problem = unknown(f"{section} key".strip(), error.key, keys)
        if section.startswith("coordinator"):
            return InputError(f"{problem} To add one, begin the override with +.")
        return problem
    if "is not a ListConfig" in summary:
        return InputError(f"{error.full_key} takes a list: write {error.full_key}=[{error.value}].")
    return InputError(f"Bad value for {error.full_key}: {summary}")


def _blank(schema: type, folder: Path | None = None) -> DictConfig:
    """The schema, with every coordinator's settings under `coordinator` if it has that key."""
    config: DictConfig = OmegaConf.structured(schema)
    if "coordinator" in (field.name for field in dataclasses.fields(schema)):
        config.coordinator = {name: _read(path) for name, path in coordinator_files(folder).items()}
    return config


def _typed(config: Any, blank: DictConfig) -> Any:
    _refuse_added_keys(config)
    settings = OmegaConf.to_object(config)
    if hasattr(settings, "coordinator") and hasattr(settings, "coordinators"):
        for name, own in config.coordinator.items():
            if name not in config.coordinators and own != blank.coordinator.get(name):
                message = f"'{name}' has settings, but will not run: add it to coordinators=[...]."
                warnings.warn(message, stacklevel=1)
    return settings


def _refuse_added_keys(config: Any) -> None:
    """Hydra's `+key=value` gets past a schema, and nothing would ever read that key."""
    schema = OmegaConf.get_type(config)
    if not dataclasses.is_dataclass(schema):
        return
    names = [field.name for field in dataclasses.fields(schema)]
    for key, value in config.items_ex(resolve=False):
        if key not in names:
            raise unknown("key", key, names)
        if isinstance(value, DictConfig):
            _refuse_added_keys(value)


def _plain(value: Any) -> Any:
    """The paths, ranges and NumPy values that Python callers pass, in the types of YAML."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | Iterator):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _read(path: Path) -> DictConfig:
    try:
        config = OmegaConf.load(path)
    except (OSError, UnicodeError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise InputError(f"Cannot read {path}: {error}") from error
    if not isinstance(config, DictConfig):
        raise InputError(f"{path} must hold keys and values, not a list.")
    return config
