from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import maze_rail
from maze_rail import InputError
from maze_rail.coordinators.segments import SegmentAgents
from maze_rail.coordinators.segments.line import Segment
from maze_rail.coordinators.segments.messages import NAMES, Arr, Bus
from maze_rail.coordinators.segments.segment_agent import Overtaking, SegmentAgent
from maze_rail.coordinators.segments.utility import Profile
from maze_rail.rail import Status, Twin
from maze_rail.scenarios import corridor
from maze_rail.studies.segment_agents import Hazard, play

LINE = """
tracks: {tracks}
stations:
  - {{name: A}}
  - {{name: B, distance: 7, loops: 1}}
  - {{name: C, distance: 10, loops: 2, parallel: true}}
  - {{name: D, distance: 8, loops: 1}}
  - {{name: E, distance: 6}}
  - {{name: F, distance: 7, loops: 1}}
  - {{name: G, distance: 9, loops: 1}}
classes:
  fast: {{weight: 3}}
  local: {{speed: 2/3, weight: 2, dwell: 2}}
  goods: {{speed: 1/3, freight: true}}
trains: {trains}
"""
CHASE = """
  - {class: goods, from: A, to: G}
  - {class: fast, from: A, to: G, departs: 1, every: 25, count: 4}
"""


@pytest.fixture
def line(tmp_path):
    def write(trains, tracks=2, more=""):
        (tmp_path / "line.yaml").write_text(LINE.format(trains=trains, tracks=tracks) + more)
        return corridor(tmp_path / "line.yaml")

    return write


def test_the_shipped_line_is_like_the_papers_and_runs_on_time():
    twin, agents = Twin(corridor("thirteen-stations").build()), SegmentAgents()
    agents.reset(twin.scenario)
    while not twin.done:
        twin.step(agents.act(twin.state))
    assert len(agents.line) == 26
    assert twin.scenario.trains["freight"].tolist() == [True] * 3 + [False] * 10
    assert (twin.state.trains["arrival"] == twin.scenario.trains["latest_arrival"]).all()
    assert agents.counters()["OT_RQ"] == 0


def test_overtaking_lowers_delay_and_keeps_to_its_cap(line):
    scores = [play(line(CHASE), SegmentAgents(cap=cap), []) for cap in (0, 1, 2)]
    assert [each["overtakes"] for each in scores] == [0, 1, 2]
    assert scores[0]["total_delay"] > scores[1]["total_delay"] > scores[2]["total_delay"]
    assert scores[0]["total_delay"] == play(line(CHASE), SegmentAgents(False), [])["total_delay"]


def test_a_train_does_not_overtake_one_of_higher_priority(line):
    recipe = line(CHASE)
    goods, *fast = recipe.corridor.trains
    precious = replace(goods, kind=replace(goods.kind, weights=(9, 9)))
    recipe = replace(recipe, corridor=replace(recipe.corridor, trains=(precious, *fast)))
    scores = play(recipe, SegmentAgents(), [])
    assert scores["OT_RQ"] > 0 == scores["overtakes"]


def test_all_nine_messages_pass_between_neighbours_only(line):
    agents = SegmentAgents()
    play(line(CHASE), agents, [Hazard(4, 9, 5, on_track=True)])
    assert {type(letter.message) for letter in agents.bus.log} == set(NAMES)
    where = {}
    for _, sender, receiver, message in agents.bus.log:
        if isinstance(message, Arr):
            where[message.train] = receiver.number
        one, other = (
            where[a.number] if a.kind == "train" else a.number for a in (sender, receiver)
        )
        assert abs(one - other) <= 1
        assert "segment" in (sender.kind, receiver.kind)


def test_a_track_fault_is_no_reason_to_ask_but_a_broken_train_is(line):
    recipe = line("[{class: fast, from: A, to: G, every: 14, count: 4}]")
    calm, on_train, on_track = (
        play(recipe, SegmentAgents(), hazards)
        for hazards in ([], [Hazard(0, 3, 40, False)], [Hazard(0, 3, 40, True)])
    )
    assert on_track["total_delay"] > 40
    assert on_train["OT_RQ"] > 0 == on_track["OT_RQ"] == calm["OT_RQ"]
    assert on_train["train_messages"] == on_track["train_messages"] == calm["train_messages"]


@pytest.mark.parametrize("seed", range(8))
def test_every_train_gets_through_mixed_traffic_and_serves_its_stops(line, seed):
    random, trains = np.random.default_rng(seed), []
    for _ in range(14):
        ends = ["A", "G"] if random.random() < 0.5 else random.choice(list("ABCDEFG"), 2, False)
        kind = random.choice(["fast", "local", "goods"])
        stops = "all" if kind == "local" else "[]"
        trains.append(
            f"{{class: {kind}, from: {ends[0]}, to: {ends[1]}, stops: {stops}, "
            f"departs: {random.integers(90)}}}"
        )
    recipe = line(
        f"[{', '.join(trains)}]", more="malfunctions: {interval: 200, shortest: 5, longest: 15}"
    )
    twin, agents = Twin(replace(recipe, seed=seed).build()), SegmentAgents()
    agents.reset(twin.scenario)
    while not twin.done:
        twin.step(agents.act(twin.state))
    assert (twin.state.trains["status"] == Status.DONE).all()
    assert twin.state.calls["halted"].sum() == len(twin.scenario.legs) - len(trains)


@pytest.mark.parametrize("seed", range(25))
def test_flooding_reaches_just_the_segments_that_share_a_route_with_the_fault(seed):
    random, size, bus = np.random.default_rng(seed), 12, Bus()
    leads = np.triu(random.random((size, size)) < 0.2, 1)
    segments = [
        Segment([], [], *(np.flatnonzero(x).tolist() for x in (leads[:, n], leads[n])))
        for n in range(size)
    ]
    agents = [SegmentAgent(*each, Overtaking(10, 2, 2), bus) for each in enumerate(segments)]

    def routes(start):
        return [[start, *rest] for n in segments[start].downstream for rest in routes(n)] or [
            [start]
        ]

    fault = int(random.integers(size))
    sharing = {
        n for start in range(size) for route in routes(start) if fault in route for n in route
    }
    agents[fault].report_fault(7)
    bus.deliver()
    assert [agent.allowed for agent in agents] == [7 * (n in sharing) for n in range(size)]
    assert {letter.receiver.number for letter in bus.log} == sharing - {fault}
    assert max(Counter(bus.log).values(), default=1) == 1


def test_the_utilities_worked_on_paper():
    passenger, freight = Profile(False, 1, 1, 100, 30), Profile(True, 1, 0.5, 100, 40)
    assert passenger.utility(arrivals=10, departures=20, delay=15) == pytest.approx(0.25 + 0.2)
    assert passenger.utility(arrivals=90, departures=20, delay=30) == pytest.approx(1 + 0.2 + 1)
    assert [freight.utility(99, 99, delay) for delay in (20, 200)] == [0.25, 1]


def test_other_maps_are_refused_before_any_work(line, tmp_path):
    with pytest.raises(InputError, match=r"segment-agents on level-0: .*need a corridor"):
        maze_rail.evaluate("segment-agents", levels=[0], output=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    line("[{class: fast, from: A, to: G}, {class: fast, from: G, to: A}]", tracks=1)
    with pytest.raises(InputError, match="a track for each direction"):
        maze_rail.evaluate("segment-agents", corridors=[tmp_path / "line.yaml"])
