"""Reading a corridor's segments, and each train's events in them, out of a scenario."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

import numpy as np

from maze_rail.coordinators.segments.utility import Event, Profile
from maze_rail.inputs.errors import InputError
from maze_rail.rail import Scenario
from maze_rail.rail.network import NOWHERE

_LONGEST = 10  # cells of open line between two signals
_NO_CORRIDOR = (
    "its segments need a corridor, and {}. Run it with corridors=[...], such as "
    "corridors=[segrate-ospitaletto]."
)


@dataclass
class Segment:
    """The track of one direction between two signals. Each of its tracks holds one train."""

    tracks: list[list[int]]  # nodes; the main track first
    signals: list[int]  # the node of each track at which a train waits, clear of the switches
    upstream: list[int] = field(default_factory=list)  # segments
    downstream: list[int] = field(default_factory=list)
    events: dict[int, Event] = field(default_factory=dict)  # by train


def read_line(scenario: Scenario, margin: float) -> list[Segment]:
    """The segments of one direction after those of the other, each in running order."""
    origins = scenario.network.nodes[scenario.trains["origin"]]
    ways = sorted(set(origins[["row", "heading"]].tolist()))
    mains = [_main_track(scenario, *way) for way in ways]
    if len({row for row, _ in ways}) < len(ways):
        raise InputError("its agents need a track for each direction. Give the corridor tracks: 2.")
    segments: list[Segment] = []
    for main in mains:
        trains = [
            t for t, origin in enumerate(scenario.trains["origin"].tolist()) if origin in main
        ]
        calls = {train: _calls(scenario, train, main) for train in trains}
        own = _segments(scenario, main, {place for each in calls.values() for place in each})
        for train in trains:
            _add_events(scenario, train, calls[train], own, margin)
        for number, (one, other) in enumerate(pairwise(own.values()), len(segments)):
            one.downstream, other.upstream = [number + 1], [number]
        segments += own.values()
    return segments


def _main_track(scenario: Scenario, row: int, heading: int) -> list[int]:
    network = scenario.network
    main = network.node_at[row, 1:-1, heading][:: 1 if heading == 1 else -1].tolist()
    joined = all(node != NOWHERE and ahead in network.exits[node] for node, ahead in pairwise(main))
    if heading % 2 == 0 or not joined or NOWHERE in main:
        raise InputError(_NO_CORRIDOR.format("this map has no main track from end to end"))
    return main


def _calls(scenario: Scenario, train: int, main: list[int]) -> list[int]:
    """The places along the main track of a train's origin, stops and target."""
    spec = scenario.trains[train]
    calls = [main.index(spec.origin)]
    for leg in scenario.legs[spec.first_leg : spec.last_leg + 1]:
        ahead = np.flatnonzero(scenario.halts[leg.chart, main[calls[-1] + 1 :]])
        if not len(ahead):
            raise InputError(_NO_CORRIDOR.format(f"train {train} has to leave the main track"))
        calls.append(calls[-1] + 1 + int(ahead[0]))
    return calls


def _loops(scenario: Scenario, main: list[int]) -> list[tuple[int, list[int], int]]:
    """Each loop's nodes, between the places of the main track's nodes before and after it."""
    exits, places, loops = scenario.network.exits.tolist(), {n: p for p, n in enumerate(main)}, []
    for fork, (node, ahead) in enumerate(pairwise(main)):
        if exits[node][1] != NOWHERE:
            way = [sum(exits[node]) - ahead]
            while way[-1] not in places and exits[way[-1]][1] == NOWHERE and len(way) < len(exits):
                way.append(exits[way[-1]][0])
            if places.get(way[-1], 0) <= fork:
                raise InputError(_NO_CORRIDOR.format("a switch on this map leads to no plain loop"))
            loops.append((fork, way[:-1], places[way[-1]]))
    return loops


def _segments(scenario: Scenario, main: list[int], calls: set[int]) -> dict[range, Segment]:
    """Cut at both ends of each station, with or without loops, and along long open lines."""
    loops, blocks = _loops(scenario, main), scenario.network.nodes["block"].tolist()
    inside = {place for fork, _, join in loops for place in range(fork + 1, join)}
    ends = {end for fork, _, join in loops for end in (fork, join)}
    cuts = sorted((ends | calls | {place + 1 for place in calls}) - inside)
    segments = {}
    for start, end in pairwise(cuts):
        parts = 1 if start + 1 in inside else math.ceil((end - start) / _LONGEST)
        for first, last in pairwise(start + (end - start) * n // parts for n in range(parts + 1)):
            tracks = [main[first:last]]
            tracks += [
                main[first : f + 1] + way + main[j:last] for f, way, j in loops if first <= f < last
            ]
            used = [blocks[node] for track in tracks for node in track]
            signals = [[n for n in track if used.count(blocks[n]) == 1][-1] for track in tracks]
            segments[range(first, last)] = Segment(tracks, signals)
    return segments


def _add_events(
    scenario: Scenario, train: int, calls: list[int], segments: dict[range, Segment], margin: float
) -> None:
    """The timetable is reckoned back from the time at which the train is due."""
    spec, (origin, *stops, target) = scenario.trains[train], calls
    legs, pace = (
        scenario.legs[spec.first_leg : spec.last_leg],
        Fraction(spec.cell_length.item(), spec.top_speed.item()),
    )
    dwells = {
        stop: max(int(leg.earliest_departure - leg.latest_arrival) - math.floor(pace), 0) + 1
        for stop, leg in zip(stops, legs, strict=True)
    }

    def running(place: int) -> int:
        return math.ceil((place - origin) * pace)

    def elapsed(place: int) -> int:
        return running(place) + sum(steps for stop, steps in dwells.items() if stop < place)

    journey, weight = elapsed(target), int(spec.weight)
    urgency = weight / scenario.trains["weight"].max(where=scenario.trains["freight"], initial=1)
    profile = Profile(bool(spec.freight), weight, urgency, journey, margin * journey)
    begins = int(min(spec.latest_arrival, scenario.horizon)) - journey
    for span, segment in segments.items():
        if span.start <= target and origin < span.stop:
            first, last = max(span.start, origin), min(span.stop, target)
            here = [leg for stop, leg in zip(stops, legs, strict=True) if stop in span]
            tracks = tuple(
                number
                for number, track in enumerate(segment.tracks)
                if all(scenario.halts[leg.chart, track].any() for leg in here)
                and not (number and (origin in span or target in span))
            )
            times = (
                begins + elapsed(first),
                begins + elapsed(last),
                running(last) - running(first) + len(here),
            )
            segment.events[train] = Event(profile, *times, bool(here), tracks, target in span)
