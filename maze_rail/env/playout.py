"""Finishing an episode by a fixed rule, in compiled code: far quicker than asking a network."""

from maze_rail.env.batch import tick
from maze_rail.env.controller import STOP, decide, next_decision, open_step, usual_choice
from maze_rail.env.episode import Episode
from maze_rail.jit import allocating_kernel
from maze_rail.rail.state import NOBODY


@allocating_kernel
def play_out(episode: Episode, holder: int, until: int) -> None:
    """Every train takes its usual choice, but `holder` stops where it may before `until`."""
    turn = episode.turn[0]
    while not turn.over:
        if turn.train != NOBODY:
            train = turn.train
            holds = (
                train == holder and episode.state.clock[0] < until and episode.masks[train, STOP]
            )
            decide(episode, train, STOP if holds else usual_choice(episode, train))
        if next_decision(episode) == NOBODY:
            tick(episode)
            open_step(episode)
