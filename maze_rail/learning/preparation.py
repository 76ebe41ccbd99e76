"""Before a run's first episode: its settings checked and completed, and its first policy."""

from dataclasses import asdict, replace
from operator import attrgetter
from typing import Any

import numpy as np

from maze_rail.env.episode import Rules
from maze_rail.inputs.errors import InputError, about
from maze_rail.learning.acting import PHASES
from maze_rail.learning.checkpoint import Model, Untrusted, load_policy, set_weights, weights_of
from maze_rail.learning.config import TrainConfig
from maze_rail.learning.course import own_reward
from maze_rail.learning.dataset import load_datasets
from maze_rail.learning.devices import choose_device, reproducibly
from maze_rail.learning.networks import Policy
from maze_rail.learning.tree.network import TreePolicy
from maze_rail.scenarios.pool import Pool
from maze_rail.scenarios.saved import Saved
from maze_rail.settings.config import from_keywords
from maze_rail.settings.targets import targets_in
from maze_rail.workers import check_executor

_STEPWISE = attrgetter(
    *("network.conflict_width", "network.offer_features", "network.shortcut"),
    *("network.max_pooling", "network.dropout", "search.anchor", "search.stop_cost"),
    "warm_start.risk",
)


def check(config: TrainConfig) -> TrainConfig:
    """Refuse now what would fail later. Returns the settings, with those left open filled in."""
    check_executor(config.executor, config.workers)
    choose_device(config.device)
    _check_maps(config)
    own_reward(config)
    kinds = [("datasets", data.books_ahead) for data in load_datasets(config.datasets)]
    if config.start_from is not None:
        start = _start(config)
        config = _with_sizes_of(start, config)
        kinds.append(("start_from", start.rules.book_ahead))
    if config.book_ahead is None:
        fits = config.slot_mask and config.method == "maze" and not _tuned_for_steps(config)
        config = replace(config, book_ahead=fits and all(ahead for _, ahead in kinds))
    for key, books_ahead in kinds:
        if books_ahead != config.book_ahead:
            made = f"book_ahead={books_ahead}".lower()
            raise InputError(f"{key} was made with {made}, and this run is not: leave it out.")
    if config.method == Policy.method:
        _check_parts(config)
    return config


def new_policy(config: TrainConfig) -> Model:
    with reproducibly(config.seed):
        if config.method == TreePolicy.method:
            return TreePolicy(config.tree)
        rules = Rules(config.slot_mask, config.patience, book_ahead=bool(config.book_ahead))
        return Policy(config.network, rules, config.own_parts())


def first_policy(config: TrainConfig) -> Model:
    """A network that a user's replaces starts from nothing, and an added feature with weight 0."""
    policy = new_policy(config)
    if config.start_from is None:
        return policy
    start, weights = _start(config), weights_of(policy)
    old, new = (getattr(each, "own", {}) for each in (start, policy))
    if old.get("features") not in (None, new.get("features")):
        raise InputError(f"start_from was trained with features={old['features']}: set the same.")
    for name, array in weights_of(start).items():
        role = name.partition(".")[0]
        if old.get(role) == new.get(role):
            if role in old and old.get("features") != new.get("features"):
                raise InputError(f"Your own {role} in start_from has no place for more features.")
            missing = np.subtract(weights[name].shape, array.shape)
            weights[name] = np.pad(array, [(0, n) for n in missing]) if missing.any() else array
    set_weights(policy, weights)
    return policy


def _start(config: TrainConfig) -> Model:
    kind, trust = Policy if config.method == "maze" else TreePolicy, targets_in(config.own_parts())
    try:
        return load_policy(str(config.start_from), kind, [*trust])
    except Untrusted as error:
        names = " and ".join(error.names)
        raise InputError(f"start_from was trained with {names}: name the same parts.") from error


def _check_maps(config: TrainConfig) -> None:
    """A suite's rows are as sound as its table, and would take long to build."""
    pool = Pool(config.rewards)
    for own in config.own_maps():
        if isinstance(getattr(own, "original", own), Saved):
            with about(own.name):
                pool.scenarios([own])


def _check_parts(config: TrainConfig) -> None:
    if config.own_parts() and not config.book_ahead:
        raise InputError(
            f"Your own {next(iter(config.own_parts()))} is for trains that book ahead. Leave out "
            "what makes this run decide step by step, or train in the Gymnasium environment."
        )
    policy = first_policy(config)
    assert isinstance(policy, Policy)
    load_datasets(config.datasets, policy.extra)
    tuning = config.dispatch_tuning, config.routing_tuning
    for stage, phase in zip(tuning, PHASES, strict=True):
        if stage.rounds and policy.network(phase).head is None:
            raise InputError("Tuning changes a network's last Linear, and yours has none. Skip it.")


def _tuned_for_steps(config: TrainConfig) -> bool:
    """Whether a setting was changed that matters only to trains that decide step by step."""
    return _STEPWISE(config) != _STEPWISE(from_keywords("train", TrainConfig, {}))


def _with_sizes_of(policy: Model, config: TrainConfig) -> TrainConfig:
    """A checkpoint's sizes replace the defaults, and must agree with any others."""
    section = "network" if isinstance(policy, Policy) else "tree"
    asked, usual = (getattr(c, section) for c in (config, from_keywords("train", TrainConfig, {})))
    for key, size in asdict(policy.sizes).items():
        if getattr(asked, key) not in (size, getattr(usual, key)):
            raise InputError(f"start_from holds other networks: set {section}.{key}={size}.")
    sizes: dict[str, Any] = {section: policy.sizes}
    return replace(config, **sizes)
