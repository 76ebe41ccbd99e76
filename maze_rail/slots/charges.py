"""What a slot is charged by the tariff, and the least that a train could be."""

from maze_rail.jit import Array, inline, kernel, subroutine
from maze_rail.rail.network import FAR, NOWHERE, cannot_halt
from maze_rail.rail.scenario import Scenario, ends_leg, steps_for
from maze_rail.rail.state import State, earliest_entry, off_map
from maze_rail.slots.table import Slots, arrival, length
from maze_rail.slots.tariff import Tariff, early_fine, late_fine, outlook
from maze_rail.slots.timing import earliest_leave, steps_to_leave


@inline
def halt_at(
    scenario: Scenario, tariff: Tariff, train: int, leg: int, node: int, comes: int
) -> tuple[int, int]:
    """The leg after a halt, and the fines for the stops skipped before it and for being late."""
    after, fines = leg, 0
    for stop in range(leg, scenario.trains[train].last_leg if tariff.stations[node] else leg):
        if ends_leg(scenario, stop, node):
            fines += (stop - after) * tariff.prices.skip
            after, fines = stop + 1, fines + late_fine(scenario, tariff.prices, stop, comes)
        elif after > leg:
            break
    return after, fines


@inline
def has_halted(scenario: Scenario, train: int, leg: int, node: int) -> bool:
    """Whether a train is still at the stop that it has served last."""
    return leg > scenario.trains[train].first_leg and ends_leg(scenario, leg - 1, node)


@inline
def jolt_fine(scenario: Scenario, tariff: Tariff, train: int, node: int) -> int:
    if not (tariff.prices.jolt and cannot_halt(scenario.network, node)):
        return 0
    spec = scenario.trains[train]
    return tariff.prices.jolt * spec.top_speed // spec.cell_length


@inline
def waiting_fine(
    scenario: Scenario, tariff: Tariff, train: int, leg: int, node: int, comes: int
) -> int:
    """To Flatland a wait at a platform serves the stop. If late, that costs more than a skip."""
    fine = jolt_fine(scenario, tariff, train, node)
    for stop in range(leg, scenario.trains[train].last_leg if tariff.stations[node] else leg):
        if ends_leg(scenario, stop, node):
            fine += max(late_fine(scenario, tariff.prices, stop, comes) - tariff.prices.skip, 0)
    return fine


@inline
def comes_to(
    scenario: Scenario, tariff: Tariff, train: int, leg: int, node: int, leaves: int, progress: int
) -> int:
    """The soonest step at the end of a leg, for a train that leaves a node in a given one."""
    cells = tariff.ways[tariff.stops[leg].way, node]
    if cells >= FAR:
        return FAR
    ahead = steps_for(scenario, train, cells, progress) - steps_for(scenario, train, 1, progress)
    return leaves + ahead


@inline
def best_aim(
    scenario: Scenario, tariff: Tariff, train: int, leg: int, node: int, leaves: int, progress: int
) -> tuple[int, int]:
    """The leg whose end is the best to make for, and the least charge from here on."""
    best, least = leg, FAR
    for aim in range(leg, scenario.trains[train].last_leg + 1):
        comes = comes_to(scenario, tariff, train, aim, node, leaves, progress)
        if comes < FAR:
            charge = outlook(scenario, tariff, train, aim, comes) + (aim - leg) * tariff.prices.skip
            if charge < least:
                best, least = aim, charge
    return best, least


@subroutine
def least_charge(
    scenario: Scenario, state: State, slots: Slots, tariff: Tariff, train: int, delay: int
) -> int:
    """What a train that has not arrived would be charged alone, after a delay; or FAR."""
    now, leg, fine = state.trains[train], slots.legs[train], 0
    if off_map(now):
        node, leaves = scenario.trains[train].origin, earliest_entry(scenario, state, train)
        leaves += steps_to_leave(scenario, state, train, False) + delay
    else:
        node, leaves = now.node, earliest_leave(scenario, state, train, False) + delay
    if has_halted(scenario, train, leg, node):
        leaves = max(leaves, tariff.stops[leg - 1].hold)
        fine = early_fine(scenario, tariff.prices, leg - 1, leaves)
    return min(fine + best_aim(scenario, tariff, train, leg, node, leaves, now.progress)[1], FAR)


@kernel
def charge(
    scenario: Scenario, state: State, slots: Slots, tariff: Tariff, train: int, slot: Array
) -> int:
    """Of any slot that a train might take now. FAR if it does not arrive."""
    arrives, leg, last = arrival(slot), slots.legs[train], scenario.trains[train].last_leg
    if arrives == FAR:
        return FAR
    total, prices = outlook(scenario, tariff, train, last, arrives), tariff.prices
    fined = prices.jolt or scenario.trains[train].first_leg < last
    for index in range(length(slot) - 1 if fined else 0):
        visit, present = slot[index], index == 0 and state.trains[train].node != NOWHERE
        comes, halts = max(visit.enter, state.clock[0]), visit.leg > leg
        if halts:
            leg, fines = halt_at(scenario, tariff, train, leg, visit.node, comes)
            total += fines + jolt_fine(scenario, tariff, train, visit.node)
        elif visit.leave - visit.enter > visit.dwell and not present:
            total += waiting_fine(scenario, tariff, train, leg, visit.node, comes)
        if (halts or present) and has_halted(scenario, train, leg, visit.node):
            total += early_fine(scenario, prices, leg - 1, visit.leave)
    return min(total + (last - leg) * prices.skip, FAR - 1)
