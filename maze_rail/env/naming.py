"""The choices of a decision in words, for replays and counters."""

from maze_rail.env.agenda import DECLINE, UNLISTED
from maze_rail.env.episode import Dispatching, Episode, Routing
from maze_rail.slots.catalogue import ROUTES
from maze_rail.slots.table import visits_of

KINDS = "dispatches", "waits", "planned", "deviations", "stops", "passes"


def kind_of(episode: Episode, train: int, choice: int) -> str:
    """One of `KINDS`. A slot on the same track as the one held differs in where it stops."""
    if not _on_map(episode, train):
        waiting = DECLINE if episode.rules.book_ahead else Dispatching.WAIT
        return "waits" if choice == waiting else "dispatches"
    if episode.rules.book_ahead and episode.agenda.offers["passed"][choice]:
        return "passes"
    if episode.rules.book_ahead and choice != DECLINE:
        held, taken = (visits_of(episode.offers[train, each])["node"] for each in (DECLINE, choice))
        choice = Routing.STOP if held.tobytes() == taken.tobytes() else Routing.DEVIATE
    return KINDS[len(Dispatching) + choice]


def names_of(episode: Episode, train: int) -> list[str]:
    on_map = _on_map(episode, train)
    if not episode.rules.book_ahead:
        return [choice.name.title() for choice in (Routing if on_map else Dispatching)]
    offers = episode.agenda.offers[: episode.agenda.progress["offers"][0]]
    if on_map:
        verbs = [
            "Keep",
            *(f"Pass {n}" if n else "Change" for n in offers["passed"][1:]),
        ]
        return [f"{verb}, to arrive at {o.arrival}" for verb, o in zip(verbs, offers, strict=True)]
    return ["Wait"] + [
        f"{'Own route' if route == UNLISTED else f'Route {route % ROUTES + 1}'}, {first} to {last}"
        for route, first, last in offers[["route", "departure", "arrival"]][1:].tolist()
    ]


def _on_map(episode: Episode, train: int) -> bool:
    return episode.state.trains["node"][train] >= 0
