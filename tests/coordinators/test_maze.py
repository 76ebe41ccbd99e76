import pytest

import maze_rail
from maze_rail import InputError
from maze_rail.coordinators import registry
from maze_rail.settings.paths import CHECKPOINTS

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


def test_the_released_weights_that_decide_step_by_step_play_as_they_did():
    played = scores("maze", checkpoint=str(CHECKPOINTS / "maze-stepwise"))
    assert played[["success", "delay"]].round(3).to_numpy().tolist() == [
        [1, 0.55],
        [1, 1.4],
        [1, 1.25],
    ]


def test_a_network_that_decides_step_by_step_gets_a_partner_of_its_kind():
    stepwise = str(CHECKPOINTS / "maze-stepwise")
    assert scores("maze", router=stepwise)[FATES].equals(scores("maze", checkpoint=stepwise)[FATES])
    with pytest.raises(InputError, match="two checkpoints of one kind"):
        registry.make("maze", checkpoint=str(CHECKPOINTS / "maze"), router=stepwise)


def test_each_shipped_network_beats_its_fixed_rule():
    def total(column, **parts):
        episodes = EPISODES | {"levels": [3], "seeds": 12, "speeds": "fractional"}
        return maze_rail.evaluate("maze", coordinator={"maze": parts}, **episodes)[column].sum()

    assert total("reward") > total("reward", router="greedy")
    assert total("success") > total("success", dispatcher="greedy")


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
