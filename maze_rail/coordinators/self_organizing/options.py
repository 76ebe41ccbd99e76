"""Step 3: from the hypotheses that the trains have heard to a constraint problem."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maze_rail import dcop
from maze_rail.coordinators.channel import Channel
from maze_rail.coordinators.self_organizing.generators import Hypothesis
from maze_rail.coordinators.self_organizing.paths import compatibility
from maze_rail.jit import Array
from maze_rail.rail import Scenario
from maze_rail.slots.table import Slots, blank_slots, visits_of


class Option(NamedTuple):
    """A path that a train may choose, with the least cost to it of any plan that has that path."""

    train: int
    path: Array
    cost: float  # beside the present plan


def options_from(
    hypotheses: dict[int, list[Hypothesis]],
    near: Array,
    slots: Slots,
    beliefs: Array,
    channel: Channel,
) -> list[Option]:
    """Send each hypothesis to its author's neighbours. Every train may also keep its slot."""
    trains = np.flatnonzero(near.diagonal()).tolist()
    best = {t: {b"": Option(t, visits_of(slots.visits[t]).copy(), 0.0)} for t in trains}
    for author, own in hypotheses.items():
        others = np.flatnonzero(near[author])
        others = others[others != author]
        for _, paths, losses in own:
            costs = (beliefs[:, list(losses)] @ list(losses.values())).tolist()
            heard = channel.send(len(others), len(others) * sum(map(len, paths.values())))
            for train in [author, *others[heard].tolist()]:
                key = b"+" + paths[train].tobytes() if train in paths else b""
                path = paths.get(train, best[train][b""].path)
                if key not in best[train]:  # its first answers carry it to further neighbours
                    channel.count(0, len(path) * int((near[train] & ~near[author]).sum()))
                if key not in best[train] or costs[train] < best[train][key].cost:
                    best[train][key] = Option(train, path, costs[train])
    return [option for train in trains for option in best[train].values()]


def problem_of(scenario: Scenario, options: Sequence[Option], near: Array) -> dcop.Problem:
    trains, owners = np.unique([option.train for option in options], return_inverse=True)
    neighbours = near[np.ix_(trains, trains)] & ~np.eye(len(trains), dtype=bool)
    paths = blank_slots(scenario, len(options))
    for row, option in zip(paths, options, strict=True):
        row[: len(option.path)] = option.path
    costs = np.array([option.cost for option in options])
    costs -= np.minimum.reduceat(costs, np.searchsorted(owners, range(len(trains))))[owners]
    utilities = 1 - 0.9 * costs / max(costs.max(), 1)
    fits = compatibility(scenario.network, paths, owners, neighbours)
    return dcop.Problem(owners, utilities, neighbours, fits)
