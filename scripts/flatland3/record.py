"""Play the maps that challenge.py made, and write down each train's places and malfunctions.

Usage: .venv/bin/python scripts/flatland3/record.py DIR COORDINATOR
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

from maze_rail.coordinators import registry
from maze_rail.evaluation.episode import play
from maze_rail.scenarios import saved_files


def record(saved, name):
    places, broken = [], []

    def watch(coordinator, state):
        nodes = coordinator.scenario.network.nodes[["row", "column", "heading"]]
        places.append([nodes[node].item() if node >= 0 else None for node in state.trains["node"]])
        broken.append(state.trains["broken"].copy())

    reward = play(saved_files([saved])[0].build(), registry.make(name), "twin", watch)["reward"]
    # A malfunction has lost its first step by the time that it shows.
    starts = [((new + 1) * (new > 0) * (old == 0)).tolist() for old, new in pairwise(broken)]
    return {"map": saved.name, "reward": reward, "places": places[1:], "broken": starts}


folder, name = Path(sys.argv[1]), sys.argv[2]
for saved in sorted(folder.glob("*.pkl")):
    (folder / f"{name}-{saved.stem}.json").write_text(json.dumps(record(saved, name)))
