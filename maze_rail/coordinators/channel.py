"""The radio between the trains, which may lose and delay what they send.

One rule counts for every method. A *message* goes from one train to one other, or to the
interlocking. It has a header and any slots that it carries, and a train is sent another's slot
only if it lacks that. Reading which track is taken is free, and the link to the interlocking never
fails.
"""

import numpy as np

from maze_rail.inputs.errors import number, whole_number
from maze_rail.jit import Array, kernel
from maze_rail.rail import Scenario
from maze_rail.slots.table import Slots, blank_slots, copy_slot, length

HEADER = 8  # bytes: sender, receiver, kind and step
VISIT = 4  # bytes: a node and a step


class Channel:
    def __init__(self, loss: float = 0.0, delay: int = 0, seed: int = 0) -> None:
        self.loss = number("message_loss", loss, 0, 1)
        self.delay = whole_number("message_delay", delay, 0, 10**4)
        self.seed = whole_number("seed", seed, 0)

    @property
    def is_perfect(self) -> bool:
        return not (self.loss or self.delay)

    def reset(self, scenario: Scenario) -> None:
        trains = len(scenario.trains)
        self.rng = np.random.default_rng([self.seed, trains, scenario.horizon])
        self.messages = self.bytes = 0
        self.versions = np.zeros(trains, np.int64)  # of each train's slot
        self.lengths = np.zeros(trains, np.int64)  # its visits
        self.heard = np.zeros((trains, trains), np.int64)  # [receiver, sender] the last version
        self._noted = blank_slots(scenario, trains)

    def count(self, messages: int, visits: int = 0) -> None:
        """`visits` are those that the messages carry in all."""
        self.messages += messages
        self.bytes += HEADER * messages + VISIT * visits

    def send(self, messages: int, visits: int = 0) -> Array:
        """Returns whether each arrives."""
        self.count(messages, visits)
        return self.rng.random(messages) >= self.loss

    def note(self, slots: Slots) -> None:
        """Give a new version to each slot that has changed other than by being run."""
        _revise(slots.visits, self._noted, self.versions, self.lengths)

    def greet(self, receivers: Array, senders: Array) -> Array:
        """A message for each pair, with the sender's slot if that is news. Returns which arrive."""
        news = self.heard[receivers, senders] != self.versions[senders]
        arrives = self.send(len(senders), int(self.lengths[senders[news]].sum()))
        self.heard[receivers[arrives], senders[arrives]] = self.versions[senders[arrives]]
        return arrives

    def counters(self) -> dict[str, float]:
        return {"messages": self.messages, "bytes": self.bytes}


@kernel
def _revise(plan: Array, noted: Array, versions: Array, lengths: Array) -> None:
    for train, slot in enumerate(plan):
        old, count = noted[train], length(slot)
        run = length(old) - count
        same = run >= 0 and (count > 0 or run <= 1)  # an arrival ends a slot of one visit
        for index in range(count if same else 0):
            before = old[run + index]
            same &= slot[index].node == before.node and slot[index].leave == before.leave
        if run or not same:
            copy_slot(slot, old)
        versions[train] += not same
        lengths[train] = count
