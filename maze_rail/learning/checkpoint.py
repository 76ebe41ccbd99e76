"""A policy on disk: its weights, sizes and rules, and the settings that trained it."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch

from maze_rail.env.episode import Rules
from maze_rail.errors import InputError
from maze_rail.jit import Array
from maze_rail.learning import storage
from maze_rail.learning.config import Sizes
from maze_rail.learning.networks import Policy

POLICY_FILE = "policy.safetensors"


def weights_of(policy: Policy) -> dict[str, Array]:
    return {name: tensor.cpu().numpy().copy() for name, tensor in policy.state_dict().items()}


def set_weights(policy: Policy, weights: Mapping[str, Array]) -> None:
    policy.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def build_policy(sizes: Sizes, rules: Rules, weights: Mapping[str, Array]) -> Policy:
    with torch.random.fork_rng(devices=[]):  # the caller's random numbers are not ours to use
        policy = Policy(sizes, rules)
    set_weights(policy, weights)
    return policy


def save_policy(policy: Policy, folder: Path, config: Mapping[str, Any]) -> None:
    facts = {"sizes": asdict(policy.sizes), "rules": policy.rules._asdict(), "config": config}
    storage.save(folder / POLICY_FILE, "checkpoint", weights_of(policy), facts)


def load_policy(place: str | Path) -> Policy:
    """The policy in a file, or in a training run's folder."""
    path = Path(place).expanduser()
    weights, facts = storage.load(path / POLICY_FILE if path.is_dir() else path, "checkpoint")
    try:
        return build_policy(Sizes(**facts["sizes"]), Rules(**facts["rules"]), weights)
    except (KeyError, TypeError, RuntimeError, AssertionError) as error:
        raise InputError(f"The weights in {path} do not fit their sizes: copy it again.") from error
