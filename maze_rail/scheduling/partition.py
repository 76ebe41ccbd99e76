"""Clustering block sections into regions, by the integer program of Luan et al.

A section is a switch or crossing, or the plain track between two. Only sections on the trains'
routes count towards the balance: otherwise a region could be filled up with scattered sidings.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from scipy import sparse
from scipy.sparse import csgraph

from maze_rail.jit import Array
from maze_rail.rail.network import NOWHERE, Network
from maze_rail.scheduling.model import new_solver

_TRACK = 0.05  # of a crossing, for each track that is cut: a border then avoids stations


class Partition(NamedTuple):
    regions: Array  # [blocks]
    crossings: int  # of a border by a train
    sizes: list[int]  # sections on routes, in each region


def partition(
    network: Network, routes: Sequence[Array], count: int, zeta: float = 0.5, effort: float = 0.2
) -> Partition:
    """Minimise `zeta` times the crossings plus `1 - zeta` times the imbalance.

    Routes are arrays of nodes. There are fewer regions than `count` only for want of sections.
    """
    section, links = _sections(network)
    passed = [section[network.nodes["block"][route]].tolist() for route in routes]
    traffic = Counter((min(p), max(p)) for way in passed for p in pairwise(way) if p[0] != p[1])
    used = sorted({each for way in passed for each in way})
    count = max(min(count, len(used)), 1)
    costs = {link: traffic[link] + _TRACK for link in links}
    chosen = _along_the_line(costs, section.max() + 1, used, count)
    if count > 1:
        chosen = _solve(costs, used, chosen, count, zeta, effort)
    crossings = sum(trains for (a, b), trains in traffic.items() if chosen[a] != chosen[b])
    return Partition(chosen[section], crossings, np.bincount(chosen[used]).tolist())


def _sections(network: Network) -> tuple[Array, list[tuple[int, int]]]:
    """Each block's section, and the pairs of sections that touch."""
    source, side = np.nonzero(network.exits != NOWHERE)
    ends = network.nodes[source], network.nodes[network.exits[source, side]]
    plain = ~ends[0]["merges"] & ~ends[1]["merges"]
    edges = plain[plain], tuple(end["block"][plain] for end in ends)
    graph = sparse.coo_array(edges, shape=(network.blocks, network.blocks))
    section = csgraph.connected_components(graph, directed=False)[1]
    pairs = np.unique(np.sort([section[end["block"]] for end in ends], axis=0).T, axis=0)
    return section, [(a, b) for a, b in pairs.tolist() if a != b]


def _along_the_line(
    costs: dict[tuple[int, int], float], sections: int, used: list[int], count: int
) -> Array:
    """A start for the solver: equal shares of an order that keeps neighbours close."""
    graph = sparse.csr_array(
        (np.ones(len(costs)), np.reshape(list(costs), (-1, 2)).T), (sections, sections)
    )
    order = csgraph.reverse_cuthill_mckee(graph)
    passed = np.isin(order, used).cumsum()
    chosen = np.empty(sections, np.int64)
    chosen[order] = (passed - 1).clip(0) * count // max(len(used), 1)
    return chosen


def _solve(
    costs: dict[tuple[int, int], float],
    used: list[int],
    start: Array,
    count: int,
    zeta: float,
    effort: float,
) -> Array:
    model, terms = cp_model.CpModel(), []
    lies_in = [[model.new_bool_var("") for _ in range(count)] for _ in start]
    for options, region in zip(lies_in, start.tolist(), strict=True):
        model.add_exactly_one(options)
        for each, option in enumerate(options):
            model.add_hint(option, each == region)
    for (a, b), cost in costs.items():
        cut = model.new_bool_var("")
        model.add_hint(cut, bool(start[a] != start[b]))
        for one, other in zip(lies_in[a], lies_in[b], strict=True):
            model.add_bool_or([~one, other, cut])
        terms.append(zeta * cost * cut)
    for region in range(count):
        size = sum(lies_in[each][region] for each in used)
        model.add(size >= 1)
        excess = model.new_int_var(0, count * len(used), "")  # in 1/count of a section
        model.add_abs_equality(excess, count * size - len(used))
        model.add_hint(excess, int(abs(count * (start[used] == region).sum() - len(used))))
        terms.append((1 - zeta) / count * excess)
    model.minimize(sum(terms))
    solver = new_solver(effort)
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start
    return np.array([[solver.value(option) for option in options] for options in lies_in]).argmax(1)
