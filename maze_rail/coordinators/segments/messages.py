"""The nine messages, and the bus that carries them."""

from collections import deque
from typing import NamedTuple, Protocol

from maze_rail.coordinators.segments.utility import Forecast


class Address(NamedTuple):
    kind: str  # "train" or "segment"
    number: int


class Arr(NamedTuple):
    """A train has entered a track of the segment or, with None, is ready to start there."""

    train: int
    track: int | None


class ThUtil(NamedTuple):
    train: int
    utility: float


class Req(NamedTuple):
    train: int
    overtaken: int  # how often it has been so far


class Grant(NamedTuple):
    train: int
    segment: int
    track: int


class Wait(NamedTuple):
    """A grant of a track on which the train will wait to be overtaken."""

    train: int
    segment: int
    track: int


class Dept(NamedTuple):
    train: int


class LinkProb(NamedTuple):
    fault: tuple[int, int]  # the segment, and the step in which it began
    tolerance: int
    downstream: bool


class OtRq(NamedTuple):
    follower: int
    requester: int
    leader: int | None = None  # the next segment knows who is in the way
    place: int | None = None  # the first segment with a loop that the leader has yet to reach
    hops: int = 0
    old: Forecast | None = None
    new: Forecast | None = None


class OtGrant(NamedTuple):
    """Red for the leader at the place, and green for the follower."""

    follower: int
    requester: int
    leader: int
    place: int


Message = Arr | ThUtil | Req | Grant | Wait | Dept | LinkProb | OtRq | OtGrant

NAMES: dict[type, str] = {
    **{kind: kind.__name__.upper() for kind in (Arr, Req, Grant, Wait, Dept)},
    **{ThUtil: "TH_UTIL", LinkProb: "LINK_PROB", OtRq: "OT_RQ", OtGrant: "OT_GRANT"},
}


class Letter(NamedTuple):
    step: int
    sender: Address
    receiver: Address
    message: Message


class Agent(Protocol):
    def receive(self, message: Message) -> None: ...


class Bus:
    """Delivers in the order of sending, within the step, and keeps a log."""

    def __init__(self) -> None:
        self.now = 0
        self.agents: dict[Address, Agent] = {}
        self.log: list[Letter] = []
        self._queue: deque[Letter] = deque()

    def send(self, sender: Address, receiver: Address, message: Message) -> None:
        self._queue.append(Letter(self.now, sender, receiver, message))

    def deliver(self) -> None:
        while self._queue:
            self.log.append(letter := self._queue.popleft())
            self.agents[letter.receiver].receive(letter.message)
