import pytest

import maze_rail
from maze_rail import InputError
from maze_rail.coordinators import registry
from maze_rail.paths import CHECKPOINTS

EPISODES = {"levels": [2], "seeds": 3, "first_seed": 1000, "engine": "twin"}
FATES = ["success", "deadlock", "cancelled", "delay"]


def scores(name, **settings):
    return maze_rail.evaluate(name, coordinator={name: settings}, **EPISODES)


def test_two_greedy_parts_make_the_greedy_coordinator():
    assert scores("mads-greedy", dispatcher="greedy")[FATES].equals(scores("greedy")[FATES])


def test_each_ablation_asks_one_network_only():
    dispatching, routing = (scores(name).sum() for name in ("mads-greedy", "greedy-mapf"))
    assert dispatching["waits"] > 0 == dispatching["stops"] + dispatching["deviations"]
    assert routing["stops"] + routing["deviations"] > 0 == routing["waits"]


@pytest.mark.parametrize("name", ["maze-paper", "tree-lstm"])
def test_the_shipped_weights_beat_greedy(name):
    assert scores(name)["success"].mean() > scores("greedy")["success"].mean() + 0.2


@pytest.mark.parametrize(
    ("router", "message"),
    [("lerned", "learned, greedy, heuristic"), (str(CHECKPOINTS / "maze"), "slot_mask=True")],
)
def test_a_part_that_does_not_fit_is_refused(router, message):
    with pytest.raises(InputError, match=message):
        registry.make("maze-paper", router=router)
