"""The long comparison of the twin with Flatland, for scripts/agreement."""

import itertools
import sys

from maze_rail.coordinators.first_slot import FirstSlot
from maze_rail.scenarios import LEVELS, SPEEDS, forget_past_maps, level, saved_files
from tests.helpers import play, play_in_lockstep, random_actions


def compare(recipe, at_random):
    forget_past_maps()
    env = recipe.build()
    twin = (
        play_in_lockstep(env, random_actions(recipe.seed)) if at_random else play(env, FirstSlot())
    )
    return twin.state.now


if __name__ == "__main__":
    episodes, *files = sys.argv[1:] or [1000]
    kinds = itertools.cycle(itertools.product(LEVELS, SPEEDS, (True, False)))
    jobs = [
        (level(number, seed, speeds), at_random)
        for seed, (number, speeds, at_random) in zip(
            range(1000, 1000 + int(episodes)), kinds, strict=False
        )
    ]
    jobs += itertools.product(saved_files(files) if files else [], (True, False))
    steps = sum(itertools.starmap(compare, jobs))
    print(f"The twin agreed with Flatland in all {steps:,} steps of {len(jobs):,} episodes.")
