"""Flatland's reward classes by name."""

from numbers import Real

from flatland.envs.rewards import DefaultRewards, DelayRewards, ECML2026Rewards, Rewards

from maze_rail.inputs.errors import InputError, about, unknown
from maze_rail.settings.targets import built, located

# Those that give a train one number per step. The others give tuples or dictionaries.
REWARDS: dict[str, type[Rewards]] = {
    "default": DefaultRewards,
    "ecml2026": ECML2026Rewards,
    "delay": DelayRewards,
}


def rewards_type(name: str) -> type[Rewards]:
    """One of `REWARDS`, or a user's class by its name `module.Class`."""
    if name in REWARDS:
        return REWARDS[name]
    if not isinstance(name, str) or "." not in name:
        raise InputError(f"{unknown('rewards', name, REWARDS)} Or give your own module.Class.")
    kind = located(name)
    if not (isinstance(kind, type) and issubclass(kind, Rewards)):
        raise InputError(f"{name} is no reward class. Derive it from Flatland's DefaultRewards.")
    with about(name):
        if not isinstance(built({"_target_": name}).empty(), Real):
            raise InputError("it gives several numbers for a train. Have it give their sum.")
    return kind


def reward_class(name: str) -> Rewards:
    """A new instance of the named class. It records arrivals, so use it for one episode only."""
    return rewards_type(name)()
