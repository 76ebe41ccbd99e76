"""Laying out who goes first: one decision for each run of track that two trains share."""

from collections import defaultdict
from collections.abc import Iterable

from maze_rail.scheduling.layout import Layout, Part, Rule
from maze_rail.scheduling.routes import Route, Use


def order_trains(layout: Layout, routes: Iterable[Route]) -> set[tuple[int, int]]:
    """Keep the trains apart in every block. Returns the pairs of trains that may meet."""
    on_block: dict[int, list[tuple[Use, int, int]]] = defaultdict(list)
    rivals = set()
    for route in routes:
        spans = [
            (
                use,
                layout.earliest[use.enter[0]] + use.enter[1],
                layout.latest[use.leave[0]] + use.leave[1],
            )
            for use in route.uses
        ]
        orders: dict[tuple[Use, Use], int] = {}
        for mine, first, last in spans:
            for theirs, their_first, their_last in on_block[mine.cell.block]:
                if first <= their_last and their_first <= last:
                    orders[mine, theirs] = _order(layout, orders, mine, theirs)
        rivals |= {(route.train, theirs.train) for _, theirs in orders}
        for span in spans:
            on_block[span[0].cell.block].append(span)
    return rivals


def _order(layout: Layout, orders: dict[tuple[Use, Use], int], mine: Use, theirs: Use) -> int:
    """The decision that `mine` is the first of two uses of a block."""
    adjoining = [
        (one, other)
        for one in mine.before
        for other in theirs.before + theirs.after
        if (one, other) in orders
    ]
    for one, other in adjoining:
        if (one.needs, other.needs, one.cell.region) == (
            mine.needs,
            theirs.needs,
            mine.cell.region,
        ):
            first = orders[one, other]
            break
    else:
        times = layout.present.times
        planned = [times[use.enter[0]] + use.enter[1] for use in (mine, theirs)]
        first = layout.new_decision(planned[0] < planned[1])
    _keep_apart(layout, mine, theirs, first)
    _keep_apart(layout, theirs, mine, ~first)

    # Trains cannot pass each other between two blocks.
    for one, other in adjoining:
        before = orders[one, other]
        if one.cell.region != mine.cell.region:
            if other in theirs.after:  # each region by itself must rule out a swap at the border
                _keep_apart(layout, one, other, before, 1)
                _keep_apart(layout, theirs, mine, ~first, 1)
        elif before != first:
            unless = [~need for need in {*mine.needs, *theirs.needs, *one.needs, *other.needs}]
            clauses = layout.clauses[Part(mine.train, mine.cell.region)]
            clauses += [(*unless, first, ~before), (*unless, ~first, before)]
    return first


def _keep_apart(layout: Layout, first: Use, second: Use, decision: int, spare: int = 0) -> None:
    (left, after), (entered, since) = first.leave, second.enter
    if layout.latest[left] + after + spare > layout.earliest[entered] + since:
        rule = Rule(entered, left, (decision, *first.needs, *second.needs))
        layout.require(Part(first.train, first.cell.region), rule, after + spare - since)
