"""From `conf/` and a user's values to typed settings, or to a short message.

A command's schema is a dataclass, and `conf/COMMAND.yaml` holds its defaults. The schema is put
under that file here, so the file does not name it. `__post_init__` may raise `InputError`.
"""

import dataclasses
import inspect
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import yaml
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException

from maze_rail.inputs.errors import InputError, spelling_hint, unknown
from maze_rail.inputs.yaml import read_values, yaml_files
from maze_rail.settings.paths import CONF
from maze_rail.settings.targets import name_of

Schema = TypeVar("Schema")


def from_keywords(command: str, schema: type[Schema], keywords: Mapping[str, Any]) -> Schema:
    """Settings from Python values. It leaves Hydra's global state to the caller's own program."""
    given, usual = _plain(keywords), defaults_of(command, schema)
    with explained():
        config = OmegaConf.merge(
            usual, *_experiment(command, schema, given.pop("experiment", None))
        )
        for key, value in given.items():
            OmegaConf.update(config, key, value)
        return typed(config, usual)


def defaults_of(command: str, schema: type, folder: Path | None = None) -> DictConfig:
    """The schema with our values, and every coordinator's under `coordinator` if it has that."""
    config = OmegaConf.structured(schema)
    if "coordinator" in config.keys():  # noqa: SIM118 - `in` passes over keys with no value yet
        files = coordinator_files(folder)
        config.coordinator = {name: read_yaml(path) for name, path in files.items()}
    values = read_yaml(path) if (path := CONF / f"{command}.yaml").exists() else DictConfig({})
    values.pop("defaults", None)
    return cast(DictConfig, OmegaConf.merge(config, values))


def typed(config: Any, usual: DictConfig) -> Any:
    """The dataclass, from settings that were laid over `usual`."""
    _refuse_added_keys(config)
    settings = OmegaConf.to_object(config)
    if hasattr(settings, "coordinator") and hasattr(settings, "coordinators"):
        for name, own in config.coordinator.items():
            if name not in config.coordinators and own != usual.coordinator.get(name):
                message = f"'{name}' has settings, but will not run: add it to coordinators=[...]."
                warnings.warn(message, stacklevel=1)
    return settings


def coordinator_files(folder: Path | None = None) -> dict[str, Path]:
    """Each coordinator's file by name. A user's file replaces ours of the same name."""
    roots = [CONF, folder] if folder else [CONF]
    return {name: path for root in roots for name, path in yaml_files(root / "coordinator").items()}


def experiments_of(schema: type) -> list[str]:
    """Our experiments share a folder, but each is for the command whose keys it sets."""
    keys = {"defaults", *(field.name for field in dataclasses.fields(schema))}
    paths = sorted(CONF.glob("experiment/*.yaml"))
    return [path.stem for path in paths if set(read_yaml(path)) <= keys]


def read_settings(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file, with interpolations left as they are."""
    return cast(dict[str, Any], OmegaConf.to_container(read_yaml(path)))


def read_yaml(path: Path) -> DictConfig:
    values = read_values(path)
    if not isinstance(values, dict | None):
        raise InputError(f"{path} must hold keys and values, like `seeds: 10`.")
    try:
        return DictConfig(values or {})
    except OmegaConfBaseException as error:
        raise InputError(f"{path}: {_explain(error)}") from error


@contextmanager
def explained() -> Iterator[None]:
    """Turn the errors of Hydra and OmegaConf into an `InputError` of a line or two."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise _explain(error) from error


def _explain(error: BaseException) -> InputError:
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        plugin = " Or install its plugin." * (group in ("hydra/launcher", "hydra/sweeper"))
        return InputError(f"{unknown(group, name, error.options)}{plugin}")
    cause = error.__cause__ or error.__context__
    if isinstance(error, HydraException) and isinstance(cause, OmegaConfBaseException):
        file = re.match(r"In '(.+?)':", str(error))
        return InputError(f"In {file[1]}: {_explain(cause)}") if file else _explain(cause)
    summary = str(error).partition("\n")[0]
    if not isinstance(error, OmegaConfBaseException) or not error.full_key:
        return InputError(str(error).partition("\nConfig search path")[0].strip())
    if isinstance(error, ConfigAttributeError | ConfigKeyError) and error.parent_node is not None:
        section = error.full_key.removesuffix(str(error.key)).rstrip(".")
        keys = [key for key in error.parent_node if key != "hydra"]
        problem = unknown(f"{section} key".strip(), error.key, keys)
        if section.startswith("coordinator") or "_target_" in keys:
            return InputError(f"{problem} To add one, begin the override with +.")
        return problem
    if "is not a ListConfig" in summary:
        return InputError(f"{error.full_key} takes a list: write {error.full_key}=[{error.value}].")
    return InputError(f"Bad value for {error.full_key}: {summary}.{spelling_hint(error.value)}")


def _experiment(command: str, schema: type, name: str | None) -> list[DictConfig]:
    """The values of one of our experiments, after those of any that it builds on."""
    if name is None:
        return []
    if name not in experiments_of(schema):
        raise unknown(f"{command} experiment", name, experiments_of(schema))
    own = read_yaml(CONF / "experiment" / f"{name}.yaml")
    bases = (_experiment(command, schema, base) for base in own.pop("defaults", ()))
    return [*(layer for base in bases for layer in base), own]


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
    """Python callers' paths, ranges, classes and NumPy values, in the types of YAML."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | Iterator):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    if inspect.isclass(value) or inspect.isfunction(value):
        return name_of(value)
    if callable(value):
        raise InputError(
            f"Give a class or a function, not an object of {type(value).__name__}. "
            "Arguments go beside it, as in {'_target_': Net, 'width': 8}."
        )
    return value.tolist() if hasattr(value, "tolist") else value
