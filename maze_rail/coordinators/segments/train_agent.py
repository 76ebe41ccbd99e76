"""A train's agent. It reports where it is, and drives as far as it has been granted."""

from maze_rail.coordinators.segments.line import Segment
from maze_rail.coordinators.segments.messages import Address, Arr, Bus, Grant, Message, ThUtil, Wait
from maze_rail.jit import Record
from maze_rail.rail import Action, Scenario, Status
from maze_rail.rail.network import NOWHERE

_MOVES = Action.FORWARD, Action.LEFT, Action.RIGHT


class TrainAgent:
    def __init__(self, train: int, scenario: Scenario, line: list[Segment], bus: Bus) -> None:
        self.train, self.scenario, self.line, self.bus = train, scenario, line, bus
        self.spec = scenario.trains[train]
        self.segment = next(number for number, each in enumerate(line) if train in each.events)
        self.track: int | None = None
        self.granted: Grant | Wait | None = None
        self.leg, self.held_until = self.spec.first_leg, 0
        self.announced = self.finished = False
        bus.agents[Address("train", train)] = self

    def receive(self, message: Message) -> None:
        """Algorithm 8."""
        if isinstance(message, Grant | Wait):
            self.granted = message

    def report(self, now: Record) -> None:
        """Algorithm 3."""
        if now.status == Status.READY and not self.announced:
            self.announced = True
            self._tell(Arr(self.train, None))
        arrived = now.status == Status.DONE and not self.finished
        if self.granted and (arrived or now.node in self._nodes(self.granted)):
            (_, self.segment, self.track), self.granted = self.granted, None
            self._tell(Arr(self.train, self.track))
        if arrived:
            self.finished, event = True, self.line[self.segment].events[self.train]
            self._tell(
                ThUtil(self.train, event.profile.threshold_utility(now.arrival - event.finish))
            )

    def drive(self, now: Record) -> Action:
        if now.node == NOWHERE:
            return Action.FORWARD if self.granted else Action.NOTHING
        assert self.track is not None
        leg, segment = self.scenario.legs[self.leg], self.line[self.segment]
        if self.leg < self.spec.last_leg and self.scenario.halts[leg.chart, now.node]:
            if now.status != Status.STOPPED:
                return Action.STOP
            self.leg, self.held_until = self.leg + 1, leg.earliest_departure
        at_red = now.node == segment.signals[self.track] and not self.granted
        at_exit = now.progress + self.spec.top_speed >= self.spec.cell_length
        if at_exit and (at_red or self.bus.now + 1 < self.held_until):
            return Action.STOP
        way = segment.tracks[self.track] + (self._nodes(self.granted) if self.granted else [])
        moves = self.scenario.network.moves[now.node]
        return next((move for move in _MOVES if moves[move] in way), Action.FORWARD)

    def _nodes(self, grant: Grant | Wait) -> list[int]:
        return self.line[grant.segment].tracks[grant.track]

    def _tell(self, message: Message) -> None:
        self.bus.send(Address("train", self.train), Address("segment", self.segment), message)
