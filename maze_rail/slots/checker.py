"""An independent check of a plan.

It shares no code with the reservations or the search, and is plain and slow on purpose: it lays
the plan out step by step and looks for what Flatland would refuse.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from maze_rail.rail import Scenario, State, Status

Path = Sequence[tuple[int, int]]  # each node with the step in which the train enters it


def check_plan(scenario: Scenario, state: State, plan: Mapping[int, Path]) -> list[str]:
    """Every fault of a plan, in words. A path runs from a train's cell or origin to its target."""
    faults = [
        f"train {train} is on the map without a path"
        for train, now in enumerate(state.trains)
        if now.node >= 0 and train not in plan
    ]
    for train, path in plan.items():
        for check in _route_faults, _timing_faults:
            faults += [f"train {train} {fault}" for fault in check(scenario, state, train, path)]
    return faults + list(_conflicts(scenario, state, plan))


def _route_faults(scenario: Scenario, state: State, train: int, path: Path) -> Iterator[str]:
    spec, now = scenario.trains[train], state.trains[train]
    nodes = [node for node, _ in path]
    if nodes[0] != (now.node if now.node >= 0 else spec.origin):
        yield "does not start where it is"
    for node, following in pairwise(nodes):
        if following not in scenario.network.moves[node]:
            yield f"has no track from node {node} to node {following}"
    at_target = scenario.halts[scenario.legs[spec.last_leg].chart, nodes]
    if at_target[:-1].any() or not at_target[-1]:
        yield "does not end on first reaching its target"


def _timing_faults(scenario: Scenario, state: State, train: int, path: Path) -> Iterator[str]:
    spec, now = scenario.trains[train], state.trains[train]
    fit = state.now + now.broken
    if now.node < 0:
        ready = now.status != Status.WAITING and (
            not now.broken or spec.earliest_departure <= fit + 1
        )
        if path[0][1] <= (fit if ready else max(spec.earliest_departure, fit + 1)):
            yield "departs too early"

    served = {
        scenario.platforms[index].stop
        for index in range(spec.first_platform, spec.end_platform)
        if state.calls[index].halted
    }
    stops = [leg for leg in scenario.legs[spec.first_leg : spec.last_leg] if leg.stop not in served]
    stops = stops if spec.keeps_stops else []
    speed = Fraction(int(spec.top_speed), int(spec.cell_length))
    position = Fraction(int(now.progress), int(spec.cell_length))
    for (node, enter), (_, leave) in pairwise(path):
        spare = leave - max(enter, fit)
        while position < 1:
            position, spare = position + speed, spare - 1
        position -= 1
        if spare < 0:
            yield f"leaves node {node} too soon for its speed or malfunction"
        while stops and spare > 0 and scenario.halts[stops[0].chart, node]:
            if leave < stops.pop(0).earliest_departure:
                yield f"leaves its stop at node {node} early"
    yield from (f"does not halt at stop {leg.stop + 1}" for leg in stops)


def _conflicts(scenario: Scenario, state: State, plan: Mapping[int, Path]) -> Iterator[str]:
    blocks = scenario.network.nodes["block"].tolist()
    holders, moves = defaultdict(list), {}
    for train, path in plan.items():
        for (node, enter), (following, leave) in pairwise(path):
            for step in range(max(enter, state.now), leave):
                holders[step, blocks[node]].append(train)
            moves[leave, blocks[node], blocks[following]] = train
        holders[path[-1][1], blocks[path[-1][0]]].append(train)
    for (step, block), trains in holders.items():
        if len(trains) > 1:
            yield f"trains {trains} all hold block {block} in step {step}"
    for (step, block, other), train in moves.items():
        if block < other and (step, other, block) in moves:
            yield f"trains {train} and {moves[step, other, block]} swap blocks in step {step}"
