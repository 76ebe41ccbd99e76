"""The learned policy with tree search at decision time."""

from collections.abc import Sequence

import numpy as np

from maze_rail.coordinators.maze import Maze
from maze_rail.env.agenda import Round
from maze_rail.env.observations import Phase
from maze_rail.inputs.errors import flag, whole_number
from maze_rail.jit import Array
from maze_rail.learning import mcts
from maze_rail.learning.config import SearchConfig
from maze_rail.learning.rollouts import MOVE, Player, decision_of
from maze_rail.rail import Scenario, State, Status
from maze_rail.rail.network import FAR
from maze_rail.rail.state import check_state
from maze_rail.slots.planning import most_arrivals

_LATENESS = 0.5  # its weight in the return
_EXPLORATION = 1.0  # in trains
# The rest is for trains that book ahead.
_TEMPERATURE = 8.0  # the policy is so sure that its own lines would hardly differ
_CAUTION = 0.5  # the weight of the trains that a malfunction would likely cost
_BRIEF = 4  # a search that loses no train ends after this share of its budget
_PARTS = 4  # a search settles this share of its line's decisions, and the rest are searched again
_FEWEST = 10  # or this many


class MazeSearch(Maze):
    """Follows the best line of play that the search has found. It is centralised.

    The search assumes no further malfunction, so a line can be carried out as it was found. Each
    search has up to `simulations`, of which the first is the best line so far. There is one after a
    malfunction, after `interval` steps and, if trains book ahead, after every few decisions.

    With `routing` it searches MAPF's choices too; otherwise the router is the greedy one. What is
    None suits the checkpoint: a policy that books ahead simulates about 20 times as fast.
    """

    def __init__(
        self,
        checkpoint: str | None = None,
        simulations: int | None = None,
        interval: int = 16,
        routing: bool | None = None,
        trust: Sequence[str | type] = (),
    ) -> None:
        super().__init__(checkpoint, trust=trust)
        ahead = self.rules.book_ahead
        simulations = (160 if ahead else 16) if simulations is None else simulations
        simulations = whole_number("simulations", simulations, 1)
        self.config = SearchConfig(simulations, _EXPLORATION, FAR)
        self.interval = whole_number("interval", interval, 1)
        routing = ahead if routing is None else flag("routing", routing)
        self.rules = self.rules._replace(routing=routing or not self.rules.slot_mask)
        self.player, self.aim = Player(self.policy), mcts.Aim(_LATENESS)
        if ahead:
            self.aim = self.aim._replace(caution=_CAUTION, temperature=_TEMPERATURE)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.rng, self.due, self.spent = np.random.default_rng(0), 0, 0
        self.moves, self.priors = np.zeros(0, MOVE), np.zeros(0)  # what is left of the best line
        self.settled = 0  # how many of the moves are taken before the next search
        self.foreseen: Array | int = 0  # the steps of malfunction that each train should have left

    def act(self, state: State) -> Array:
        check_state(self.scenario, state)
        broken = state.trains["broken"] * (state.trains["status"] != Status.DONE)
        if (broken > self.foreseen).any():
            self.settled = 0
        self.foreseen = (broken - 1).clip(0)
        return super().act(state)

    def choose(self, train: int) -> int:
        if self._is_routine():
            return super().choose(train)
        expected = self.settled and self.moves.item(0)[:-1] == decision_of(self.episode)
        if not expected or self.episode.state.now >= self.due:
            self._search()
        choice, priors = int(self.moves["choice"][0]), self.priors[0]
        self.moves, self.priors, self.settled = self.moves[1:], self.priors[1:], self.settled - 1
        return self.note(train, priors, choice)

    def _is_routine(self) -> bool:
        """Whether a late train looks for a faster slot after the best line has ended."""
        progress = self.episode.agenda.progress[0]
        calm = progress["round"] != Round.BOOKING and not progress.disturbed
        return self.rules.book_ahead and calm and not len(self.moves)

    def _search(self) -> None:
        aim, full = self.aim._replace(incumbent=self.moves), self.config.simulations
        routes = self.rules.book_ahead and decision_of(self.episode).phase == Phase.ROUTE
        if routes:  # such simulations are dear, and the bookings get searches of their own
            aim, full = aim._replace(sampled=(False, True)), -(-full // _BRIEF)
        search = mcts.Search(self.episode, self.config, aim, self.rng)
        search.budget = -(-full // (_BRIEF if self.rules.book_ahead else 1))
        mcts.run(self.player, [search])
        if search.best().outcome.arrives.sum() < most_arrivals(self.scenario, self.episode.state):
            search.budget = full
            mcts.run(self.player, [search])
        line = search.best().line
        self.moves, self.priors = line.taken, line.priors[: len(line.taken)] ** aim.temperature
        self.settled = len(self.moves)
        if routes:
            self.settled = int(np.argmin([*self.moves["phase"], Phase.DISPATCH]))
        elif self.rules.book_ahead:
            self.settled = min(self.settled, max(self.settled // _PARTS, _FEWEST))
        self.due = self.episode.state.now + self.interval
        self.spent += len(search.simulations)

    def counters(self) -> dict[str, float]:
        return {"simulations": self.spent}
