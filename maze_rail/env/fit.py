"""How snugly a slot lies among those of the other trains."""

from typing import NamedTuple

from maze_rail.env.episode import Episode
from maze_rail.env.paths import closeness
from maze_rail.jit import Array, subroutine
from maze_rail.rail.network import FAR
from maze_rail.slots.search import STEP
from maze_rail.slots.table import length


class Fit(NamedTuple):
    standing: int  # steps
    in_the_way: float  # the same, weighted by the traffic there
    toll: float  # in steps, for running against the lanes
    follows: float  # the mean closeness to the booking before
    leads: float  # and to the one after
    unused: int  # cells that nobody has booked


@subroutine
def fit(episode: Episode, train: int, slot: Array) -> Fit:
    network, slots, cells = episode.scenario.network, episode.slots, length(slot)
    standing = toll = unused = 0
    in_the_way = follows = leads = 0.0
    for visit in slot[:cells]:
        block, wait = network.nodes[visit.node].block, visit.leave - visit.enter - visit.dwell
        standing += wait
        in_the_way += wait * episode.demand.traffic[visit.node]
        toll += episode.space.tolls[visit.node]
        before = after = FAR
        for booking in slots.bookings[block, : slots.counts[block]]:
            if booking.train == train:
                continue
            if booking.enter < visit.enter:
                before = visit.enter - booking.leave
            else:
                after = min(after, booking.enter - visit.leave)
        follows += closeness(4 * before)
        leads += closeness(4 * after)
        unused += before == after == FAR
    return Fit(standing, in_the_way, toll / STEP, follows / cells, leads / cells, unused)
