"""Flatland's reward classes by name."""

from collections.abc import Callable

from flatland.envs.rewards import DefaultRewards, DelayRewards, ECML2026Rewards, Rewards

from maze_rail.errors import unknown

# Those that give a train one number per step. The others give tuples or dictionaries.
REWARDS: dict[str, Callable[[], Rewards]] = {
    "default": DefaultRewards,
    "ecml2026": ECML2026Rewards,
    "delay": DelayRewards,
}


def reward_class(name: str) -> Rewards:
    """A new instance of the named class. It records arrivals, so use it for one episode only."""
    if name not in REWARDS:
        raise unknown("rewards", name, REWARDS)
    return REWARDS[name]()
