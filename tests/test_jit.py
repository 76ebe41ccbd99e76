import os
import subprocess
import sys
from pathlib import Path

import pytest

from maze_rail.rail import Twin
from maze_rail.rail.state import earliest_entry
from tests.helpers import PASSING_LOOP, E, drawn_env

# Two workers need one kernel at the same moment. It prints how many compiled it.
SCRIPT = """
import numpy as np
from maze_rail.jit.rng import below, new_rng, uniform
from maze_rail.rail.network import spread
from maze_rail.workers import LocalWorkers

def compiled(worker):
    uniform(new_rng(0)) if worker else below(new_rng(0), 2)  # and each needs one of its own
    spread(np.full((1, 2), -1, np.int32), np.zeros(1, np.int32), np.zeros(1, bool))
    return len(spread.stats.cache_misses)

if __name__ == "__main__":
    with LocalWorkers(2) as workers:
        print(sum(workers.map(compiled, range(2))))
"""


def test_workers_compile_once_between_them_even_with_no_cache_to_write_to(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "temporary").mkdir()
    variables = {
        "NUMBA_CACHE_DIR": str(tmp_path / "script.py" / "cannot exist"),
        "TMPDIR": str(tmp_path / "temporary"),
        "PYTHONPATH": str(Path(__file__).parents[1]),
    }
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == "1\n"
    assert done.stderr.count("compiling kernels") == 1
    assert list((tmp_path / "temporary").iterdir()) == []


def test_a_kernel_for_kernels_works_from_python_and_checks_its_indices():
    twin = Twin(drawn_env(PASSING_LOOP, [{"start": (0, 1, E), "target": (0, 8), "depart": 5}]))
    assert earliest_entry(twin.scenario, twin.state, 0) == 6
    with pytest.raises(IndexError):
        earliest_entry(twin.scenario, twin.state, 1)
