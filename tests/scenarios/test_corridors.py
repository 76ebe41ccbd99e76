import numpy as np
import pytest

from maze_rail import InputError, evaluate
from maze_rail.coordinators import registry
from maze_rail.rail import read_scenario
from maze_rail.scenarios import corridor
from maze_rail.settings.paths import CONF
from tests.helpers import play

LINE = """\
# Two trains, of which the second is twice as fast.
tracks: 1
stations:
  - {name: Zürich}
  - {name: "No", distance: 10, loops: 1}
  - {name: Chur, distance: 10}
classes:
  goods: {speed: 1/2, weight: [2, 4], dwell: 3}
  express: {weight: 9}
trains:
  - {class: goods, from: Zürich, to: Chur, stops: ["No"], departs: 1}
  - {class: express, from: Zürich, to: Chur, departs: 40}
"""


@pytest.fixture
def line(tmp_path):
    def write(text=LINE, encoding="utf-8"):
        (tmp_path / "line.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "line.yaml"

    return write


def test_the_timetable_is_that_of_each_train_alone(line):
    twin = play(corridor(line()).build(), registry.make("pp"))
    # Goods: enters in step 2, takes 20 cells at half speed, and dwells for 3. Express: 41 + 20.
    assert twin.scenario.trains["latest_arrival"].tolist() == [45, 61]
    assert twin.state.trains["arrival"].tolist() == [45, 61]
    assert twin.state.calls["halted"].sum() == 1
    assert twin.scenario.trains["weight"][1] == 9
    assert twin.scenario.trains["guessed_weight"].tolist() == [3, 9]


@pytest.mark.parametrize("name", ["segrate-ospitaletto", "utrecht-den-bosch"])
def test_a_compressed_timetable_runs_with_no_delay(name, line):

    text = (CONF / "lines" / f"{name}.yaml").read_text("utf-8").partition("entry_delays")[0]
    scores = evaluate("pp", corridors=[line(text)], seeds=1, engine="twin")
    assert scores[["success", "total_delay"]].to_numpy().tolist() == [[1, 0]]


def test_entry_delays_follow_their_odds(line):
    path = line(LINE + "entry_delays: [{classes: [express], odds: {0: 0.25, 10: 0.75}}]")
    trains = [read_scenario(corridor(path, seed).build()).trains for seed in range(40)]
    delays = np.array([each["earliest_departure"] for each in trains]) - (1, 40)
    assert not delays[:, 0].any()
    assert 0.1 < (delays[:, 1] == 0).mean() < 0.45
    assert 8 <= delays.max() <= 10
    assert {each["latest_arrival"][1] for each in trains} == {61}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LINE.replace("\n", "\r\n"), "utf-8-sig"),
        (LINE.replace("\n", "\r"), "utf-8"),
        (LINE, "utf-16"),
        (LINE.replace("1/2", '"0,5"').replace("class: goods", "Class: GOODS"), "utf-8"),
    ],
)
def test_other_encodings_and_spellings_are_read_alike(line, text, encoding):
    assert corridor(line()) == corridor(line(text, encoding))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("loops: 1", "lops: 1", r"line 5, stations.lops: .*Did you mean 'loops'"),
        ("distance: 10}", "distance: 2}", r"line 6, stations.distance: .* from 5 to"),
        ("speed: 1/2", "speed: 2", r"line 8, classes.goods.speed: .*0.05 to 1"),
        ("class: express", "class: expres", r"line 12, trains.class: .*'express'"),
        ('stops: ["No"]', "stops: [Chur]", r"line 11, trains.stops: .*station on the way"),
        ("tracks: 1", "tracks: 1\ntracks: 2", r"line 3, tracks: it is there twice"),
        ("{weight: 9}", "{weight: 9", r"line 10: .*brackets"),
        ("tracks: 1", "version: 2", r"line 2, version: upgrade"),
    ],
)
def test_a_mistake_is_reported_with_its_key_and_line(line, old, new, message):
    with pytest.raises(InputError, match=message):
        corridor(line(LINE.replace(old, new)))
