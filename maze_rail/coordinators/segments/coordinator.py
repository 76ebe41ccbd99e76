"""The agents of one corridor, stepped together."""

from collections import Counter

from maze_rail.coordinators.base import Coordinator
from maze_rail.coordinators.segments.line import read_line
from maze_rail.coordinators.segments.messages import NAMES, Bus
from maze_rail.coordinators.segments.segment_agent import Overtaking, SegmentAgent
from maze_rail.coordinators.segments.train_agent import TrainAgent
from maze_rail.inputs.errors import InputError, flag, number, whole_number
from maze_rail.rail import Action, Scenario, State, Status


class SegmentAgents(Coordinator):
    """conf/coordinator/segment-agents.yaml explains the settings. `bus.log` holds every message."""

    def __init__(
        self,
        overtaking: bool = True,
        zone: int = 10,
        cap: int = 2,
        crossing: int = 2,
        margin: float = 0.5,
    ) -> None:
        zone = whole_number("zone", zone, 1) * flag("overtaking", overtaking)
        self.rules = Overtaking(
            zone, whole_number("cap", cap, 0), whole_number("crossing", crossing, 0)
        )
        self.margin = number("margin", margin, 0.01)

    def check(self, scenario: Scenario) -> None:
        read_line(scenario, self.margin)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.line, self.bus = read_line(scenario, self.margin), Bus()
        self.segments = [SegmentAgent(*each, self.rules, self.bus) for each in enumerate(self.line)]
        self.trains = [
            TrainAgent(t, scenario, self.line, self.bus) for t in range(len(scenario.trains))
        ]

    def act(self, state: State) -> list[Action]:
        if not self.bus.log and (state.trains["status"] >= Status.MOVING).any():
            raise InputError("segment-agents cannot take over moving trains: begin at step 0.")
        self.bus.now = state.now
        for agent, now in zip(self.trains, state.trains, strict=True):
            agent.report(now)
        self.bus.deliver()
        for segment in self.segments:
            segment.look_for_late_trains()
        self.bus.deliver()
        return [agent.drive(now) for agent, now in zip(self.trains, state.trains, strict=True)]

    def report_fault(self, segment: int, tolerance: int) -> None:
        """Tell a segment of a fault that has begun on its track, and the delay to expect."""
        self.segments[segment].report_fault(tolerance)

    def counters(self) -> dict[str, float]:
        kinds = Counter(type(letter.message) for letter in self.bus.log)
        return {
            "messages": len(self.bus.log),
            "train_messages": sum(letter.sender.kind == "train" for letter in self.bus.log),
            "overtakes": sum(segment.overtakes for segment in self.segments),
            **{name: kinds[kind] for kind, name in NAMES.items()},
        }
