"""Time and memory with ten times the trains and cities, on a map of ten times the area."""

import math
import time
import tracemalloc

from rich.table import Table

from maze_rail.coordinators import registry
from maze_rail.rail import Twin
from maze_rail.scenarios import Generated, level
from maze_rail.scenarios.timetables import VALIDATION_SEEDS

_FACTOR = 10


def table(number: int, episodes: int) -> Table:
    """One episode of each size, since Flatland takes long to generate the larger."""
    small = level(number, VALIDATION_SEEDS)
    sides = {key: round(getattr(small, key) * math.sqrt(_FACTOR)) for key in ("width", "height")}
    counts = {key: getattr(small, key) * _FACTOR for key in ("trains", "cities")}
    large = level(number, VALIDATION_SEEDS, "constant", **sides, **counts)
    _measure(small)  # loads the kernels
    before, after = _measure(small), _measure(large)
    sizes = (f"{each.trains} trains, {each.width} by {each.height}" for each in (small, large))
    result = Table("One episode", *sizes, "Growth", title=f"Level {number} times {_FACTOR}")
    for row in before:
        figures = (f"{x:,.0f}" if x > 100 else f"{x:.3g}" for x in (before[row], after[row]))
        result.add_row(row, *figures, f"{after[row] / before[row]:,.0f}x")
    return result


def _measure(recipe: Generated) -> dict[str, float]:
    env = recipe.build()
    rows: dict[str, float] = {"work: trains times steps": recipe.trains * env._max_episode_steps}
    for name in "slots", "maze":
        coordinator, twin = registry.make(name), Twin(env)
        tracemalloc.start()
        coordinator.reset(twin.scenario)  # which allocates all that an episode needs
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        start = time.perf_counter()
        coordinator.reset(twin.scenario)
        while not twin.done:
            twin.step(coordinator.act(twin.state))
        rows[f"{name}, seconds"], rows[f"{name}, MB"] = time.perf_counter() - start, memory / 1e6
    return rows
