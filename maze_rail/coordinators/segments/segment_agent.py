"""A segment's agent. It grants its tracks, floods faults and passes on requests to overtake."""

from dataclasses import dataclass
from typing import NamedTuple

from maze_rail.coordinators.segments.line import Segment
from maze_rail.coordinators.segments.messages import (
    Address,
    Arr,
    Bus,
    Dept,
    Grant,
    LinkProb,
    Message,
    OtGrant,
    OtRq,
    Req,
    ThUtil,
    Wait,
)
from maze_rail.coordinators.segments.utility import Forecast, Progress


class Overtaking(NamedTuple):
    zone: int  # segments over which a request is weighed; 0 for no overtaking
    cap: int  # on how often a train is overtaken
    crossing: int  # steps that it is taken to cost each train


@dataclass
class Passage:
    """A train that has been granted a track here and has not left it."""

    track: int
    overtaken: int
    entered: int | None = None
    cleared: bool = False  # the next segment has granted it a track
    asked: bool = False  # to overtake


class SegmentAgent:
    def __init__(self, number: int, segment: Segment, rules: Overtaking, bus: Bus) -> None:
        self.number, self.segment, self.events = number, segment, segment.events
        self.rules, self.bus = rules, bus
        self.passages: dict[int, Passage] = {}  # in the order of their grants
        self.requests: list[Req] = []
        self.starting: set[int] = set()  # trains that come from off the map
        self.hold: OtGrant | None = None  # one at a time, so that a track stays open
        self.allowed = 0  # the delay that faults explain
        self.faults: set[tuple[int, int]] = set()
        self.overtakes = 0
        bus.agents[Address("segment", number)] = self

    def receive(self, message: Message) -> None:
        match message:
            case Arr(train, None):
                self.starting.add(train)
                self.requests.append(Req(train, 0))
            case Arr():
                self._admit(message.train)
            case Req():
                self.requests.append(message)
            case Grant() | Wait():
                self.passages[message.train].cleared = True
            case Dept() | ThUtil():
                self._free(message.train)
            case LinkProb():
                self._flood(message, [message.downstream])
            case OtRq():
                self._weigh(message)
            case OtGrant():
                self._arrange(message)
        self._grant()

    def report_fault(self, tolerance: int) -> None:
        """Algorithm 1."""
        self._flood(LinkProb((self.number, self.bus.now), tolerance, True), [True, False])

    def look_for_late_trains(self) -> None:
        """The end of Algorithm 6: a late passenger train that faces a red signal asks once."""
        for train, passage in self.passages.items():
            event = self.events[train]
            if passage.entered is None or passage.cleared or passage.asked or event.last:
                continue
            late = max(passage.entered - event.start, self.bus.now - event.finish)
            if (
                self.rules.zone
                and late > self.allowed
                and not (event.profile.freight or self._holds(train))
            ):
                passage.asked, leaves = (
                    True,
                    Progress(train, max(self.bus.now, passage.entered + event.run)),
                )
                self._pass_on(OtRq(train, self.number, old=Forecast(leaves, leaves)))

    def _flood(self, problem: LinkProb, directions: list[bool]) -> None:
        """Algorithm 2. The news keeps its direction, and so to routes through the fault."""
        if problem.fault not in self.faults:
            self.faults.add(problem.fault)
            self.allowed += problem.tolerance
            for downstream in directions:
                self._pass_on(problem._replace(downstream=downstream), downstream)

    def _admit(self, train: int) -> None:
        """Algorithm 6."""
        passage = self.passages[train]
        passage.entered = self.bus.now
        if train not in self.starting:
            self._pass_on(Dept(train), downstream=False)
        if self._holds(train) and passage.overtaken >= self.rules.cap:
            self.hold = None
        if not (self._holds(train) or self.events[train].last):
            self._pass_on(Req(train, passage.overtaken))

    def _grant(self) -> None:
        """Algorithm 4, for each request in turn that a free track can serve."""
        for request in self.requests.copy():
            train, holders = request.train, {each.track: t for t, each in self.passages.items()}
            tracks = self.events[train].tracks
            if free := [track for track in tracks if track not in holders]:
                answer = (
                    Wait(train, self.number, free[-1])
                    if self._holds(train)
                    else Grant(train, self.number, free[0])
                )
                self.requests.remove(request)
                self.passages[train] = Passage(answer.track, request.overtaken)
                self._tell(train, answer)
                if train not in self.starting:
                    self._pass_on(answer, downstream=False)
            elif all(self._holds(holders[track]) for track in tracks):
                self._release()  # or this train, and the follower behind it, would wait for ever

    def _free(self, train: int) -> None:
        """Algorithm 5. A held train goes on once any train has passed it."""
        order = list(self.passages)
        del self.passages[train]
        if (
            self.hold
            and self.hold.leader in order[: order.index(train)]
            and not self.events[train].last
        ):
            self.passages[self.hold.leader].overtaken += 1
            self.overtakes += 1
            self._release()
        elif self.hold and train == self.hold.follower:
            self._release()

    def _release(self) -> None:
        assert self.hold is not None
        leader, self.hold = self.hold.leader, None
        if leader in self.passages and self.passages[leader].entered is not None:
            self._pass_on(Req(leader, self.passages[leader].overtaken))

    def _weigh(self, request: OtRq) -> None:
        """Algorithm 7: forecast both orders through this segment, and decide at the zone's end."""
        if request.leader is None:
            if (named := self._name_leader(request)) is None:
                return
            request = named
        leader, follower, place, old, new = (
            request.leader,
            request.follower,
            request.place,
            request.old,
            request.new,
        )
        assert leader is not None and old is not None and new is not None
        has_loop, ends = (
            len(self.segment.tracks) > 1,
            self.events[leader].last or self.events[follower].last,
        )
        if self._holds(leader) or self._holds(follower):
            return
        coming = leader not in self.passages or self.passages[leader].entered is None
        if place is None and has_loop and coming and not ends and not self.hold:
            place, new = self.number, new.swapped(self.rules.crossing)
        old, new = old.through(self.events, has_loop), new.through(self.events, has_loop)
        if request.hops + 1 < self.rules.zone and not ends:
            self._pass_on(request._replace(place=place, hops=request.hops + 1, old=old, new=new))
        elif place is not None and new.utility(self.events) < old.utility(self.events):
            self._arrange(OtGrant(follower, request.requester, leader, place))

    def _name_leader(self, request: OtRq) -> OtRq | None:
        """The last train granted a track here, unless it may not be overtaken by this one."""
        if request.follower in self.passages or not self.passages or request.old is None:
            return None
        leader, passage = list(self.passages.items())[-1]
        priorities = [self.events[train].profile.priority for train in (leader, request.follower)]
        if priorities[0] > priorities[1] or passage.overtaken >= self.rules.cap:
            return None
        enters = self.bus.now
        if passage.entered is not None:
            enters = max(passage.entered, enters - self.events[leader].run)
        forecast = Forecast(Progress(leader, enters), request.old.second)
        return request._replace(leader=leader, old=forecast, new=forecast)

    def _arrange(self, grant: OtGrant) -> None:
        """The decision goes back from neighbour to neighbour."""
        if self.number == grant.place:
            if self.hold:  # another request of this step came first
                return
            self.hold = grant
        if self.number == grant.requester:
            self._tell(grant.follower, grant)
        else:
            self._pass_on(grant, downstream=False)

    def _holds(self, train: int) -> bool:
        return self.hold is not None and self.hold.leader == train

    def _pass_on(self, message: Message, downstream: bool = True) -> None:
        for number in self.segment.downstream if downstream else self.segment.upstream:
            self.bus.send(Address("segment", self.number), Address("segment", number), message)

    def _tell(self, train: int, message: Message) -> None:
        self.bus.send(Address("segment", self.number), Address("train", train), message)
