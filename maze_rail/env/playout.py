"""Finishing an episode by a fixed rule, in compiled code: far quicker than asking a network."""

from maze_rail.env.batch import tick
from maze_rail.env.controller import STOP, decide, next_decision, open_step
from maze_rail.env.episode import Episode
from maze_rail.jit import allocating_kernel
from maze_rail.rail.state import NOBODY


@allocating_kernel
def play_out(episode: Episode, holder: int, until: int) -> None:
    """Every train takes its first legal choice, but `holder` stops where it may before `until`."""
    turn = episode.turn[0]
    while not turn.over:
        if turn.train != NOBODY:
            choices = episode.masks[turn.train]
            holds = turn.train == holder and episode.state.clock[0] < until and choices[STOP]
            decide(
                episode,
                turn.train,
                STOP if holds else 0 if choices[0] else 1 if choices[1] else STOP,
            )
        if next_decision(episode) == NOBODY:
            tick(episode)
            open_step(episode)
