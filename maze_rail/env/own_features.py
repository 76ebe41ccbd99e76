"""Features that a user's Python adds to each offer."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from maze_rail.env.agenda import DECLINE, UNLISTED
from maze_rail.env.episode import Episode
from maze_rail.env.observations import OFFERED, Observations, Phase
from maze_rail.inputs.errors import InputError, about
from maze_rail.jit import Array
from maze_rail.settings.targets import function_of
from maze_rail.slots.table import visits_of


class Offers:
    """What one train may choose from. Offer 0 is to wait or, on the map, to keep its slot.

    To a train that waits, `departure` and `arrival` are the horizon, and its path is empty.
    """

    def __init__(self, episode: Episode) -> None:
        self._episode, self.scenario, self.state = episode, episode.scenario, episode.state
        self.train: int = episode.turn["train"].item()
        self.on_map = bool(self.state.trains["node"][self.train] >= 0)
        self._offers = episode.agenda.offers[: episode.agenda.progress["offers"].item()]
        self.departure, self.arrival = (
            self._offers[key].copy() for key in ("departure", "arrival")
        )
        if not self.on_map:
            self.departure[DECLINE] = self.arrival[DECLINE] = self.scenario.horizon

    def __len__(self) -> int:
        return len(self._offers)

    @cached_property
    def paths(self) -> list[Array]:
        """For each offer, the nodes that the train would pass."""
        own, listed = self._episode.offers[self.train], self._episode.agenda.catalogue.routes
        places = self._offers[["route", "place"]].tolist()[not self.on_map :]
        slots = (own[place] if route == UNLISTED else listed[route] for route, place in places)
        waits = [] if self.on_map else [np.zeros(0, np.int32)]
        return waits + [visits_of(slot)["node"].copy() for slot in slots]


class OwnFeatures:
    """A function of `Offers` gives one feature. One that has `names` gives a column for each."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        with about("features"):
            self._function = function_of(settings)
        names = getattr(getattr(self._function, "func", self._function), "names", None)
        self._several = names is not None
        if isinstance(names, str) or (self._several and not len(names or ())):
            raise InputError(f"features: names must be a list of one or more, not {names!r}.")
        self.names = [*map(str, names or [settings["_target_"].rpartition(".")[2]])]

    def write(self, episode: Episode, out: Observations, row: int) -> None:
        """Fill in the last columns of a decision that has just been observed."""
        if out.phase[row] == Phase.IDLE:
            return
        offers = Offers(episode)
        given = self._function(offers)
        place = getattr(out, OFFERED[out.phase[row]])[row, : len(offers), -len(self.names) :]
        try:
            for column, values in zip(place.T, given if self._several else [given], strict=True):
                column[:] = values
        except (TypeError, ValueError) as error:
            raise InputError(
                f"features must give, for each of {self.names}, a number or one for each of the "
                f"{len(offers)} offers: {error}"
            ) from error
        if not np.isfinite(place).all():
            name = self.names[np.isfinite(place).all(0).argmin()]
            raise InputError(f"The feature {name} is not finite. Keep it between -1 and 1.")
