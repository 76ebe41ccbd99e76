"""A policy on disk: its weights and blueprint, and the settings that trained it."""

import copy
import functools
import json
import warnings
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch

from maze_rail.env.episode import Rules
from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array
from maze_rail.learning import storage
from maze_rail.learning.config import Sizes, TreeSizes
from maze_rail.learning.networks import Policy
from maze_rail.learning.own_network import OwnNetwork
from maze_rail.learning.tree.network import TreePolicy
from maze_rail.settings.paths import CHECKPOINTS
from maze_rail.settings.targets import MAIN, located, targets_in

POLICY_FILE = "policy.safetensors"

Model = Policy | TreePolicy
M = TypeVar("M", bound=Model)


class Untrusted(InputError):
    def __init__(self, path: Path, names: list[str]) -> None:
        super().__init__(path, names)
        self.path, self.names = path, names

    def __str__(self) -> str:
        return (
            f"{self.path} needs {' and '.join(self.names)}, and importing runs their code. "
            f"To allow that, add trust=[{','.join(self.names)}]."
        )


def weights_of(policy: Model) -> dict[str, Array]:
    return {name: tensor.cpu().numpy().copy() for name, tensor in policy.state_dict().items()}


def set_weights(policy: Model, weights: Mapping[str, Array]) -> None:
    policy.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def blueprint_of(policy: Model) -> dict[str, Any]:
    """All but the weights, as plain values."""
    own = {"own": policy.own} if isinstance(policy, Policy) and policy.own else {}
    sizes, rules = asdict(policy.sizes), policy.rules._asdict()
    return {"method": policy.method, "sizes": sizes, "rules": rules, **own}


def build_policy(blueprint: Mapping[str, Any], weights: Mapping[str, Array]) -> Model:
    """It draws no random numbers, since the learner's may be in use."""
    if own := blueprint.get("own"):
        plan = json.dumps({key: blueprint[key] for key in ("method", "sizes", "rules", "own")})
        policy = copy.deepcopy(_prototype(plan, *map(located, targets_in(own))))
    else:
        with torch.device("meta"):
            policy = _untrained(blueprint).to_empty(device="cpu")
    set_weights(policy, weights)
    return policy


def _untrained(blueprint: Mapping[str, Any]) -> Model:
    if blueprint["method"] == TreePolicy.method:
        return TreePolicy(TreeSizes(**blueprint["sizes"]))
    return Policy(Sizes(**blueprint["sizes"]), Rules(**blueprint["rules"]), blueprint.get("own"))


@functools.lru_cache(maxsize=8)
def _prototype(blueprint: str, *classes: object) -> Model:
    """A user's module may hold more than its weights, so it is really built, alike everywhere.

    The classes are in the key because a notebook may define them anew.
    """
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        return _untrained(json.loads(blueprint))


def save_policy(policy: Model, folder: Path, config: Mapping[str, Any]) -> None:
    facts = blueprint_of(policy) | {"config": config, "own_features": _extra(policy)}
    if answers := _answers(policy):
        facts["own_answers"] = answers
    storage.save(folder / POLICY_FILE, "checkpoint", weights_of(policy), policy.reads, facts)


def load_policy(place: str | Path, kind: type[M], trust: Collection[str] = ()) -> M:
    """The policy in a file or a training run's folder, or a shipped one by its name."""
    policy = any_policy(place, trust)
    if not isinstance(policy, kind):
        raise InputError(
            f"{place} holds a {policy.method} policy, not a {kind.method} one. "
            f"Score it with coordinators=[{policy.method}]."
        )
    return policy


def any_policy(place: str | Path, trust: Collection[str] = ()) -> Model:
    """`trust` names the only classes and functions that may be imported for it."""
    path = Path(place).expanduser()
    if not path.exists() and str(place) in (each.name for each in CHECKPOINTS.iterdir()):
        path = CHECKPOINTS / place
    weights, facts = storage.load(path / POLICY_FILE if path.is_dir() else path, "checkpoint")
    if "own" in facts:
        facts["own"] = _moved(facts["own"], trust)
        _check_trust(path, facts["own"], trust)
    try:
        policy = build_policy(facts, weights)
    except (KeyError, TypeError, RuntimeError, AssertionError) as error:
        cure = "restore its classes as they were" if facts.get("own") else "copy it again"
        raise InputError(f"The weights in {path} do not fit their sizes: {cure}.") from error
    if (stored := facts.get("own_features", [])) != _extra(policy):
        raise InputError(f"{path} was trained on the features {stored}: restore them as they were.")
    for role, now in _answers(policy).items():
        if not np.allclose(now, facts.get("own_answers", {}).get(role, now), 1e-3, 1e-3, True):
            message = f"The {role} of {path} has changed since it was trained. Restore its class."
            warnings.warn(message, stacklevel=1)
    return policy


def _moved(own: object, trust: Collection[str]) -> object:
    """What a notebook defined may since have moved to a module, which `trust` then names."""
    text = json.dumps(own)
    for name in targets_in(own):
        heirs = {each for each in trust if each.endswith(f".{name.removeprefix(MAIN)}")}
        if name.startswith(MAIN) and len(heirs) == 1:
            text = text.replace(json.dumps(name), json.dumps(heirs.pop()))
    return json.loads(text)


def _check_trust(path: Path, own: object, trust: Collection[str]) -> None:
    if "${" in json.dumps(own):  # an interpolation could make up a target
        raise InputError(f"{path} holds an interpolation, which no training writes. Train anew.")
    needed = [*dict.fromkeys(targets_in(own))]
    if any(name not in trust for name in needed):
        raise Untrusted(path, needed)


def _extra(policy: Model) -> list[str]:
    return policy.extra if isinstance(policy, Policy) else []


def _answers(policy: Model) -> dict[str, list[float]]:
    """A checkpoint holds no code, so this is how an edit to a user's class is noticed."""
    networks = policy.named_children()
    return {role: each.answer() for role, each in networks if isinstance(each, OwnNetwork)}
