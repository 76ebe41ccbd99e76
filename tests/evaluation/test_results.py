import csv
from types import SimpleNamespace

import pandas as pd
import pytest
from rich.console import Console

from maze_rail import InputError
from maze_rail.evaluation.results import EpisodeFile, new_row
from maze_rail.evaluation.table import summary_tables

SCORES = {
    "total_delay": 0.0,
    "weighted_delay": 0.0,
    "success": 0.5,
    "deadlock": 0,
    "cancelled": 0.5,
    "delay": 10.5,
    "reward": -0.25,
    "seconds": 1,
    "error": "",
}


def row(coordinator="a", scenario="s", seed=0, **counters):
    return new_row(coordinator, SimpleNamespace(name=scenario, seed=seed), SCORES, counters)


def saved(file):
    with file.path.open(newline="", encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def shown(rows, baseline=None):
    console = Console(width=80, record=True)
    console.print(*summary_tables(pd.DataFrame(rows), baseline))
    return console.export_text()


def test_each_row_is_on_disk_at_once_even_with_a_new_counter(tmp_path):
    file = EpisodeFile(tmp_path)
    for count, each in enumerate([row(), row(rounds=3), row()], 1):
        file.add(each)
        assert len(saved(file)) == count
    assert [each["rounds"] for each in saved(file)] == ["", "3.0", ""]


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    file = EpisodeFile(tmp_path)
    file.add(row("@é", '=1+1,"\n', **{"-n": 1}))
    (read,) = saved(file)
    assert (read["coordinator"], read["scenario"]) == ("'@é", "'=1+1,\"\n")
    assert (read["'-n"], read["reward"]) == ("1.0", "-0.25")


@pytest.mark.parametrize("counters", [{"success": 1}, {"rounds": "many"}])
def test_a_counter_is_a_number_with_a_name_of_its_own(counters):
    with pytest.raises(InputError, match="The counter"):
        row(**counters)


def test_names_are_never_markup():
    text = shown([row("[/b]", "[red]:x:"), row("[i]", "[red]:x:")], baseline="[i]")
    assert "[red]:x:: minus [i], paired" in text
    assert text.count("[/b]") == 2


def test_a_single_episode_has_no_interval():
    assert shown([row()]).splitlines()[2].split() == [
        "a",
        ".500",
        ".000",
        ".500",
        "10.5",
        "-.250",
        "1.00s",
    ]
    assert ".500±.000" in shown([row(seed=0), row(seed=1)])
