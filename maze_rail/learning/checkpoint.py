"""A policy on disk: its weights and blueprint, and the settings that trained it."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import torch

from maze_rail.env.episode import Rules
from maze_rail.errors import InputError
from maze_rail.jit import Array
from maze_rail.learning import storage
from maze_rail.learning.config import Sizes, TreeSizes
from maze_rail.learning.networks import Policy
from maze_rail.learning.tree.network import TreePolicy

POLICY_FILE = "policy.safetensors"

Model = Policy | TreePolicy
M = TypeVar("M", bound=Model)


def weights_of(policy: Model) -> dict[str, Array]:
    return {name: tensor.cpu().numpy().copy() for name, tensor in policy.state_dict().items()}


def set_weights(policy: Model, weights: Mapping[str, Array]) -> None:
    policy.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def blueprint_of(policy: Model) -> dict[str, Any]:
    """All but the weights, as plain values."""
    return {"method": policy.method, "sizes": asdict(policy.sizes), "rules": policy.rules._asdict()}


def build_policy(blueprint: Mapping[str, Any], weights: Mapping[str, Array]) -> Model:
    policy: Model
    with torch.device("meta"):  # no random numbers are drawn: the learner's may be in use
        if blueprint["method"] == TreePolicy.method:
            policy = TreePolicy(TreeSizes(**blueprint["sizes"]))
        else:
            policy = Policy(Sizes(**blueprint["sizes"]), Rules(**blueprint["rules"]))
    set_weights(policy.to_empty(device="cpu"), weights)
    return policy


def save_policy(policy: Model, folder: Path, config: Mapping[str, Any]) -> None:
    facts = blueprint_of(policy) | {"config": config}
    storage.save(folder / POLICY_FILE, "checkpoint", weights_of(policy), policy.reads, facts)


def load_policy(place: str | Path, kind: type[M]) -> M:
    """The policy in a file, or in a training run's folder."""
    path = Path(place).expanduser()
    weights, facts = storage.load(path / POLICY_FILE if path.is_dir() else path, "checkpoint")
    try:
        policy = build_policy(facts, weights)
    except (KeyError, TypeError, RuntimeError, AssertionError) as error:
        raise InputError(f"The weights in {path} do not fit their sizes: copy it again.") from error
    if not isinstance(policy, kind):
        raise InputError(
            f"{path} holds a {policy.method} policy, not a {kind.method} one. "
            f"Score it with coordinators=[{policy.method}]."
        )
    return policy
