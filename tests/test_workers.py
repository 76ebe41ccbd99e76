import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from maze_rail.inputs.errors import InputError
from maze_rail.workers import LocalWorkers, worker_count


@pytest.mark.parametrize("count", [1, 2])
def test_every_job_gives_its_result(count):
    with LocalWorkers(count) as workers:
        assert list(workers.map(abs, [-3, 1, -2])) == [3, 1, 2]
        assert sorted(workers.as_completed(abs, [-3, 1, -2])) == [(0, 3), (1, 1), (2, 2)]


def test_workers_have_one_thread_and_the_parent_keeps_its_own(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    with LocalWorkers(2) as workers:
        assert list(workers.map(os.getenv, ["OMP_NUM_THREADS"] * 2)) == ["1", "1"]
        assert os.environ["OMP_NUM_THREADS"] == "7"


def test_a_failure_does_not_wait_for_the_other_jobs():
    with pytest.raises(ValueError, match="non-negative"), LocalWorkers(2) as workers:
        list(workers.as_completed(time.sleep, [3600, -1]))


def test_a_job_that_kills_its_worker_is_lost_alone():
    with LocalWorkers(2) as workers:
        jobs = ["1", "__import__('os')._exit(1)", "3", "4"]
        results = dict(workers.as_completed(eval, jobs, lost=lambda job: "lost"))
    assert results == {0: 1, 1: "lost", 2: 3, 3: 4}


def test_workers_end_with_a_killed_parent():
    script = (
        "import time; from maze_rail.workers import LocalWorkers\n"
        "with LocalWorkers(2) as workers:\n"
        "    for _ in workers.map(time.sleep, [0, 3600, 3600]): print('busy', flush=True)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[1],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as parent:
        assert parent.stdout.readline() == b"busy\n"
        parent.kill()
        assert parent.stdout.read() == b""  # the workers share this pipe, so it ends with them


def test_the_count_is_at_least_one():
    assert worker_count(None) >= 1
    with pytest.raises(InputError, match="1 or more"):
        LocalWorkers(0)
