"""Monte Carlo tree search on the twin, with the policy as its priors.

A simulation descends the tree, adds one node, and plays on under the policy. In the tree a choice
is drawn by its prior times `exp(advantage / exploration)`, so the search starts out as the policy
and leans to what has done well. Simulations draw their own malfunctions, or have none: they never
meet those that await the episode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maze_rail.env.dispatch_features import outlook
from maze_rail.env.episode import Episode, Routing, fork, restore
from maze_rail.env.playout import play_out
from maze_rail.jit import Array, allocating_kernel
from maze_rail.jit.pinning import pin
from maze_rail.learning.config import SearchConfig
from maze_rail.learning.returns import Outcome, Reward, outcome, stuck
from maze_rail.learning.rollouts import Decision, Line, Player, decision_of, new_line, sample
from maze_rail.slots.improve import planned_arrivals

_LONGEST_STOP = 10
_BATCH = 16  # simulations that share each call of a network that is not compiled


class Node:
    """A decision, with the returns of the simulations that have passed it."""

    def __init__(self, decision: Decision, choices: int) -> None:
        self.decision, self.children = decision, dict[int, Node]()
        self.priors, self.visits, self.totals = np.zeros((3, choices))
        self.visited = False

    def advantages(self) -> Array:
        """Each choice's mean return less the node's, or 0 for one that was never tried."""
        return _advantages(self.visits, self.totals)

    def select(self, exploration: float, quantile: float) -> int:
        return _select(self.priors, self.visits, self.totals, max(exploration, 1e-6), quantile)


@allocating_kernel
def _advantages(visits: Array, totals: Array) -> Array:
    return (totals - totals.sum() / visits.sum() * visits) / np.maximum(visits, 1)


@allocating_kernel
def _select(
    priors: Array, visits: Array, totals: Array, exploration: float, quantile: float
) -> int:
    logits = _advantages(visits, totals) / exploration
    return sample(priors * np.exp(logits - logits.max()), quantile)


class Simulation(NamedTuple):
    line: Line
    outcome: Outcome


class Aim(NamedTuple):
    """What a search is for."""

    lateness: float  # its weight in the return
    calm: bool = True  # no malfunction is drawn
    sampled: tuple[bool, bool] = (True, True)  # by phase; if not, the likeliest choice is taken
    observed: bool = False  # lines keep what the trains saw, for cloning
    paired: bool = False  # every choice at the root is tried in turn, on the same futures
    caution: float = 0.0  # the weight of the trains that a malfunction would likely cost
    temperature: float = 1.0  # of the priors: above 1, lines stray further from the policy
    incumbent: Array | None = None  # moves for the first simulation, which draws no choice
    reward: Reward | None = None  # a user's, in place of arrivals and lateness
    whole: bool = False  # a calm simulation does not end once every train has booked
    extra: int = 0  # features of a user's own, in the lines that are observed


class Search:
    """The tree under the decision that an episode waits for. The episode is left as it is."""

    def __init__(
        self, root: Episode, config: SearchConfig, aim: Aim, rng: np.random.Generator
    ) -> None:
        self.root, self.config, self.aim, self.rng = pin(root), config, aim, rng
        self.tree = Node(decision_of(self.root), root.masks.shape[1])
        self.legal = np.flatnonzero(root.masks[self.tree.decision.train])
        self.budget, self.begun, self.future = config.simulations, 0, 0
        if aim.paired:
            self.budget = max(self.budget // len(self.legal), 1) * len(self.legal)
        self.simulations: list[Simulation] = []

    def best(self) -> Simulation:
        return max(self.simulations, key=lambda simulation: simulation.outcome.value)

    def new_copy(self) -> Episode:
        """An episode to simulate in."""
        hazard = self.root.scenario.hazard
        hazard = hazard._replace(chance=0.0) if self.aim.calm else hazard
        return pin(fork(self.root._replace(scenario=self.root.scenario._replace(hazard=hazard))))

    def rewound(self, copy: Episode) -> Episode:
        """A copy back at the root, with the future of the latest simulation."""
        restore(self.root, copy)
        copy.rng[0] = self.future
        return copy

    def begin(self, copy: Episode) -> Line:
        """Put a copy back at the root, and plan its simulation."""
        config, aim, turn = self.config, self.aim, self.begun % len(self.legal)
        if not self.begun or (aim.paired and not turn):
            self.future = int(self.rng.integers(2**62))
        line = new_line(self.rewound(copy), aim.observed, aim.extra)
        plan = line.plan[0]
        line.rng[0] = self.future + 1 if aim.paired else self.rng.integers(2**62)
        plan.settles = aim.calm and not (aim.whole or aim.reward)
        plan.sharpness = 1 / aim.temperature
        plan.until = self.root.state.now + (config.depth if config.teacher == "rollouts" else 1)
        if aim.incumbent is not None and not self.begun:
            plan.given, line.moves[: len(aim.incumbent)] = len(aim.incumbent), aim.incumbent
        else:
            plan.sampled = aim.sampled if config.sampling else False
            plan.given = self._descend(line.moves, self.legal[turn] if aim.paired else None)
        self.begun += 1
        return line

    def _descend(self, moves: Array, choice: int | None) -> int:
        """Lay down a way through the tree, from a given first choice if any. Returns its length."""
        node: Node | None = self.tree
        depth = 0
        while node and (choice is not None or node.visited):
            if choice is None:
                choice = node.select(self.config.exploration, self.rng.random())
            moves[depth] = *node.decision, choice
            node, choice, depth = node.children.get(choice), None, depth + 1
        return depth

    def finish(self, copy: Episode, line: Line) -> None:
        """Add the first decision that the tree lacks, and back the return up to the root."""
        result, node, moves = self._evaluate(copy, line), self.tree, line.taken
        self.simulations.append(Simulation(line, result))
        for depth, choice in enumerate(moves["choice"].tolist()):
            new, node.visited, node.priors = not node.visited, True, line.priors[depth]
            node.visits[choice] += 1
            node.totals[choice] += result.value
            if new or depth + 1 == len(moves):
                break
            following = Decision(*moves.item(depth + 1)[:-1])
            if choice not in node.children:
                node.children[choice] = Node(following, len(node.visits))
            node = node.children[choice]
            if node.decision != following:  # another future has led elsewhere
                break

    def _evaluate(self, copy: Episode, line: Line) -> Outcome:
        """A simulation that was cut short ends as `teacher` says."""
        cut_short = not copy.turn[0].over and copy.state.now >= line.plan[0].until
        if cut_short and self.config.teacher == "lns":
            iterations = self.config.lns_iterations
            planned = planned_arrivals(
                copy.scenario, copy.state, copy.slots, copy.space, iterations
            )
            return Outcome(planned.sum(), planned)
        if cut_short and self.config.teacher == "rollouts" and not self.aim.reward:
            lost = stuck(copy)
            return Outcome(outlook(copy) - lost.sum(), ~lost)
        if cut_short:
            # One step of standing seldom changes anything, so a stop lasts a while.
            first = line.moves[0]
            stops = first.choice == Routing.STOP and not copy.rules.book_ahead
            steps = int(self.rng.integers(1, _LONGEST_STOP + 1)) if stops else 0
            play_out(copy, int(first.train), int(first.step) + steps)
        return outcome(copy, self.aim.lateness, self.aim.caution, self.aim.reward)


def run(player: Player, searches: Sequence[Search]) -> None:
    """Spend the budget of each search. They advance side by side."""
    compiled = all(player.compiles(search.root.rules) for search in searches)
    each = 1 if compiled else max(_BATCH // max(len(searches), 1), 1)
    copies = [(search, search.new_copy()) for search in searches for _ in range(each)]
    while begun := [(s, copy, s.begin(copy)) for s, copy in copies if s.begun < s.budget]:
        player.roll_out([copy for _, copy, _ in begun], [line for *_, line in begun])
        for search, copy, line in begun:
            search.finish(copy, line)
