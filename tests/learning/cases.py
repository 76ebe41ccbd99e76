"""Small problems whose best decision is known."""

from maze_rail.env.batch import advance, tick
from maze_rail.env.controller import decide, next_decision, open_step, usual_choice
from maze_rail.env.episode import Rules
from maze_rail.learning.practice import Exercise
from maze_rail.rail import read_scenario
from maze_rail.rail.state import NOBODY
from tests.helpers import E, W, drawn_env

EAST, WEST = {"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 2)}

LONG_LOOP = """
╶─────┭───────┮─────╴
      ╰───────╯
"""


def single_track(westbound=3, horizon=14, malfunctions=None):
    """The eastbound train is asked first. If it goes, none of the others can arrive."""
    env = drawn_env("╶─────────╴", [EAST, *[WEST] * westbound], horizon, malfunctions)
    return Exercise(read_scenario(env), 0)


def one_against_three(count=1, horizon=14, malfunctions=None, **rules):
    return single_track(3, horizon, malfunctions).episodes(Rules(**rules), count)


class _Breakdown(Exercise):
    """Starts in step 5, as the first train breaks down for good beside the loop."""

    def episodes(self, rules, count=1):
        episodes = super().episodes(rules, count)
        for episode in episodes:
            while episode.state.now < 5:
                while (train := next_decision(episode)) != NOBODY:
                    decide(episode, train, usual_choice(episode, train))
                tick(episode)
                if episode.state.now == 5:
                    episode.state.trains["broken"][0] = 99
                open_step(episode)
            advance(episode)
        return episodes


def broken_ahead(westbound):
    """The second train arrives only by the loop. If it takes that, no westbound train can."""
    leader = {"start": (0, 9, E), "target": (0, 19)}
    follower = {"start": (0, 2, E), "target": (0, 19)}
    oncoming = {"start": (0, 18, W), "target": (1, 8), "depart": 10}
    env = drawn_env(LONG_LOOP, [leader, follower, *[oncoming] * westbound], 25)
    return _Breakdown(read_scenario(env), 0)
