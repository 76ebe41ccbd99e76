"""What a train that books ahead knows of the others' slots.

Before it decides, each other train sends it its slot, if that is news to it. A message that is lost
is sent again at its next decision. The offers come from the interlocking, so they are always safe.
"""

from collections import deque

import numpy as np

from maze_rail.coordinators.channel import Channel
from maze_rail.env.agenda import DECLINE, UNLISTED, Round
from maze_rail.env.booking import survey_without
from maze_rail.env.episode import Episode, fork, restore
from maze_rail.jit import Array, kernel, zero
from maze_rail.jit.pinning import pin
from maze_rail.rail.network import NOWHERE
from maze_rail.rail.state import NOBODY, Status
from maze_rail.slots.interlocking import drop_past, is_free
from maze_rail.slots.table import blank_slots, book, exists, length, visits_of


class Hearsay:
    def __init__(self, episode: Episode, channel: Channel) -> None:
        channel.reset(episode.scenario)
        self.channel, trains = channel, len(episode.order)
        self.unheard = 0  # passes that were given up
        if not channel.is_perfect:
            self.view, self.plan = pin(fork(episode)), blank_slots(episode.scenario, trains)
        self.said = [[episode.spare[0, :0]] for _ in range(trains)]  # each train's, by version
        # The versions at the end of the last steps. What left then arrives now.
        self.past = deque([channel.versions.copy()], channel.delay)

    def end_step(self, episode: Episode) -> None:
        if self.channel.delay:
            self._note(episode)
            self.past.append(self.channel.versions.copy())

    def listen(self, episode: Episode, train: int) -> Episode:
        """The episode as the train whose turn it is believes it to be."""
        channel, heard = self.channel, self.channel.heard[train]
        self._note(episode)
        sent = self.past[0] if channel.delay else channel.versions
        heard[train] = sent[train]
        (senders,) = ((heard != sent) & (episode.state.trains["status"] != Status.DONE)).nonzero()
        senders = senders[channel.send(len(senders), int(channel.lengths[senders].sum()))]
        heard[senders] = sent[senders]
        if channel.is_perfect:
            return episode
        for slot, versions, version in zip(self.plan, self.said, heard.tolist(), strict=True):
            slot[: len(versions[version])] = versions[version]
            slot["node"][len(versions[version])] = NOWHERE
        _imagine(episode, self.plan, self.view)
        return self.view

    def ask(self, episode: Episode, train: int, choice: int) -> bool:
        """Send what a choice needs, and tell whether it can be made.

        A train can pass others only if all of them hear of it within the step.
        """
        if choice == DECLINE:
            return True
        passed, visits = _to_tell(episode, train, choice)
        heard = self.channel.send(passed, passed * visits).all()
        if passed and (self.channel.delay or not heard):
            self.unheard += 1
            return False
        self.channel.count(1 + passed, (1 + passed) * visits)  # requests to the interlocking
        return True

    def counters(self) -> dict[str, float]:
        return self.channel.counters() | {"unheard": self.unheard}

    def _note(self, episode: Episode) -> None:
        self.channel.note(episode.slots)
        if not self.channel.is_perfect:
            for train in np.flatnonzero(self.channel.versions >= [*map(len, self.said)]):
                self.said[train].append(visits_of(episode.slots.visits[train]).copy())


@kernel
def _to_tell(episode: Episode, train: int, choice: int) -> tuple[int, int]:
    """The trains that an offer passes, and its visits."""
    offer = episode.agenda.offers[choice]
    if offer.route != UNLISTED:
        return 0, length(episode.agenda.catalogue.routes[offer.route])
    return offer.passed, length(episode.offers[train, offer.place])


@kernel
def _imagine(episode: Episode, plan: Array, view: Episode) -> None:
    """Copy an episode, with `plan` for the others' slots. One that cannot be true is left out."""
    network, train, slots = episode.scenario.network, episode.turn[0].train, view.slots
    restore(episode, view)
    zero(slots.counts)
    book(network, slots, train, episode.slots.visits[train])
    for other, slot in enumerate(plan):
        if other != train:
            slots.visits[other, 0].node = NOWHERE
            drop_past(slot, episode.state.clock[0])
            if episode.state.trains[other].status != Status.DONE and is_free(network, slots, slot):
                book(network, slots, other, slot)
            if not exists(slots.visits[other]):  # nothing is known of where it runs
                view.state.trains[other].node = NOWHERE
    if episode.agenda.progress[0].round == Round.BOOKING:
        survey_without(view, NOBODY)
