"""An episode as it was played, in the form that the replay page reads."""

from collections import defaultdict
from typing import Any

import numpy as np

from maze_rail.coordinators import Coordinator
from maze_rail.drawing.looks import looks
from maze_rail.rail import Scenario, State, Status
from maze_rail.slots.table import Slots, plan_of


class Recording:
    def __init__(self, name: str, scenario: Scenario) -> None:
        self.name, self.scenario = name, scenario
        self.states: list[State] = []
        self._slots: dict[int, list[tuple[int, list[tuple[int, int]]]]] = defaultdict(list)
        self._decisions: dict[int, list[list[Any]]] = defaultdict(list)
        self._choices: dict[tuple[str, ...], int] = {}
        self._noted: object = None

    @property
    def first_step(self) -> int:
        """Above 0 for a file that was saved in mid-episode."""
        return self.states[0].now if self.states else 0

    def watch(self, coordinator: Coordinator, state: State) -> None:
        self.states.append(state.copy())
        if coordinator.last_decisions is not self._noted:  # nothing is decided on the last state
            self._noted = coordinator.last_decisions
            for train, names, mask, probabilities, chosen in coordinator.last_decisions:
                kind = self._choices.setdefault(tuple(names), len(self._choices))
                shown = [
                    round(p, 3) if legal else None
                    for p, legal in zip(probabilities, mask, strict=True)
                ]
                self._decisions[train].append([state.now, kind, chosen, shown[: len(names)]])
        slots = getattr(getattr(coordinator, "episode", coordinator), "slots", None)
        if isinstance(slots, Slots):
            self._note_slots(plan_of(slots), state)

    def _note_slots(self, plan: dict[int, list[tuple[int, int]]], state: State) -> None:
        """Keep a slot only when it is not just the rest of the one before."""
        for train in np.flatnonzero(state.trains["status"] != Status.DONE).tolist():
            slot, history = plan.get(train, []), self._slots[train]
            last = history[-1][1] if history else []
            ahead = slot[1:] if len(slot) > 1 else slot
            if bool(slot) != bool(last) or (slot and last[-len(ahead) :] != ahead):
                history.append((state.now, slot))

    def as_data(self) -> dict[str, Any]:
        seen = np.array([looks(self.scenario, state) for state in self.states]).T
        trains = np.array([state.trains for state in self.states]).T
        return {
            "name": self.name,
            "first": self.first_step,
            "steps": self.states[-1].now,
            "choices": list(self._choices),
            "trains": [self._train(train, own, seen[train]) for train, own in enumerate(trains)],
        }

    def _train(self, train: int, own: Any, seen: Any) -> dict[str, Any]:
        """`along` is its place on `nodes`, in cells, for each step on the map from `enters`."""
        spec, (steps,) = self.scenario.trains[train], np.nonzero(own["node"] >= 0)
        nodes = own["node"][steps]
        moves = np.diff(nodes, prepend=-1) != 0
        within = (
            own["progress"][steps] - (spec.cell_length - spec.top_speed) / 2
        ) / spec.cell_length
        return {
            "looks": "".join(map(str, seen)),
            "first": self.first_step,
            "arrival": int(own["arrival"][-1]),
            "enters": self.first_step + int(steps[0]) if len(steps) else None,
            "nodes": nodes[moves].tolist(),
            "along": (moves.cumsum() - 1 + within).round(2).tolist(),
            "slots": [
                [step, *np.reshape(slot, (-1, 2)).T.astype(int).tolist()]
                for step, slot in self._slots[train]
            ],
            "decisions": self._decisions[train],
        }
