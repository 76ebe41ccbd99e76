"""What every method has in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from maze_rail.rail import Scenario, State


class Decision(NamedTuple):
    """What a learned policy made of one choice."""

    train: int
    names: Sequence[str]  # of the choices
    mask: Sequence[bool]
    probabilities: Sequence[float]
    chosen: int


class Coordinator(ABC):
    """Moves the trains of one episode after another.

    It knows the timetable and the time left on present malfunctions. Neither a `Scenario` nor a
    `State` holds anything about future ones.
    """

    scenario: Scenario
    last_decisions: Sequence[Decision] = ()  # of a learned policy's last `act`, for replays

    def check(self, scenario: Scenario) -> None:  # noqa: B027
        """Raise an `InputError` for a scenario that it cannot run, before any episode is played."""

    def reset(self, scenario: Scenario) -> None:
        """Begin an episode. The first state shown may be in the middle of it."""
        self.check(scenario)
        self.scenario = scenario

    @abstractmethod
    def act(self, state: State) -> ArrayLike:
        """One Flatland action for each train, in handle order."""

    def counters(self) -> dict[str, float]:
        """Figures of the episode so far. Each becomes a column of `episodes.csv`."""
        return {}
