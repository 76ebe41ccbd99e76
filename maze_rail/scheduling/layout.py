"""Rescheduling with the railway taken out: events in time, and rules between them.

A *decision* is true or false: whether a train takes a detour, or which of two goes first. It is
named by its number `d`, and its opposite by `~d`.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

ZERO = 0  # the event at step 0

Window = tuple[int, int]  # the first and last step


class Part(NamedTuple):
    """What a rule is filed under, so that a model can take some trains or one region."""

    train: int
    region: int


class Rule(NamedTuple):
    """If all of `needs` hold, one event comes at least some steps after another."""

    later: int
    earlier: int
    needs: tuple[int, ...]


class Schedule(NamedTuple):
    times: list[int]  # of each event
    decisions: list[bool]

    def truths(self) -> list[bool]:
        """A list to index by `d` or `~d`."""
        return self.decisions + [not value for value in reversed(self.decisions)]


class Layout:
    def __init__(self) -> None:
        self.earliest, self.latest = [0], [0]  # by event
        self.present = Schedule([0], [])  # the plan that was laid out
        self.rules: dict[Part, dict[Rule, int]] = defaultdict(dict)  # each with its steps
        self.clauses: dict[Part, list[tuple[int, ...]]] = defaultdict(list)  # one of each holds

    def new_event(self, earliest: int, planned: int, latest: int) -> int:
        self.earliest.append(earliest)
        self.latest.append(latest)
        self.present.times.append(planned)
        return len(self.earliest) - 1

    def new_decision(self, planned: bool) -> int:
        self.present.decisions.append(planned)
        return len(self.present.decisions) - 1

    def require(self, part: Part, rule: Rule, steps: int) -> None:
        rules = self.rules[part]
        rules[rule] = max(steps, rules.get(rule, steps))

    def settle(self, schedule: Schedule, windows: Mapping[int, Window] = {}) -> Schedule | None:
        """The same decisions with every event as early as they allow, or None if they jam."""
        holds, times, latest = schedule.truths(), self.earliest.copy(), self.latest.copy()
        for event, window in windows.items():
            times[event], latest[event] = window
        active = sorted(
            (schedule.times[earlier], later, earlier, steps)
            for rules in self.rules.values()
            for (later, earlier, needs), steps in rules.items()
            if all(map(holds.__getitem__, needs))
        )
        moved = True
        while moved:
            moved = False
            for _, later, earlier, steps in active:
                if times[later] < times[earlier] + steps:
                    times[later], moved = times[earlier] + steps, True
                    if times[later] > latest[later]:
                        return None
        return Schedule(times, schedule.decisions)
