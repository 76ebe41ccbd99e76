import errno
import os
import re
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from maze_rail import FailedEpisodes, InputError, evaluate, replay
from maze_rail.cli import main
from maze_rail.evaluation.reading import read_episodes
from tests.samples import Faulty, Steady, Stuck

RUN = ["evaluate", "coordinators=[greedy,pp]", "levels=[0]", "seeds=6", "engine=twin", "workers=1"]
ONE = {"levels": [0], "seeds": 1}


def figures(folder):
    return read_episodes(folder).drop(columns="seconds")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert main([*RUN, f"output={folder}"]) == 0
    return figures(folder)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes_with_nothing_lost_or_played_twice(how, whole, tmp_path):
    command = [sys.executable, "-m", "maze_rail", *RUN, f"output={tmp_path}"]
    hear_ctrl_c = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=hear_ctrl_c) as process:
        while process.poll() is None and not (tmp_path / "episodes.csv").exists():
            time.sleep(0.005)
        process.send_signal(how)
    assert process.returncode in (130, -signal.SIGKILL)
    before = read_episodes(tmp_path, interrupted=True)
    assert 0 < len(before) < len(whole)
    assert main(["evaluate", f"resume={tmp_path}"]) == 0
    pd.testing.assert_frame_equal(figures(tmp_path), whole)
    assert read_episodes(tmp_path)["seconds"][: len(before)].equals(before["seconds"])


def test_a_full_disk_says_so_and_loses_only_the_row_that_was_cut_off(
    whole, tmp_path, monkeypatch, capsys
):
    def fill_up(descriptor):
        if (size := os.fstat(descriptor).st_size) > 900:
            os.ftruncate(descriptor, size - 3)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        assert main([*RUN, f"output={tmp_path}"]) == 2
    assert (
        f"No space left on device. Make room, and go on with resume={tmp_path}"
        in capsys.readouterr().err
    )
    for seeds in 7, 50:  # 50 is the default
        assert main(["evaluate", f"resume={tmp_path}", f"seeds={seeds}"]) == 2
    assert main(["evaluate", f"resume={tmp_path}"]) == 0
    pd.testing.assert_frame_equal(figures(tmp_path), whole)


def test_a_coordinator_that_raises_fails_its_own_episodes_visibly(tmp_path, capsys):
    faulty = ["coordinators=[bad,pp]", "+coordinator.bad._target_=tests.samples.Faulty", "seeds=2"]
    assert main([*RUN, *faulty, f"output={tmp_path}"]) == 1
    printed = capsys.readouterr()
    assert "bad (2" in printed.out
    assert "bad on level-0, seed 0: ZeroDivisionError('oops')" in printed.err
    assert "raise ZeroDivisionError" in (tmp_path / "failures.log").read_text()
    assert "2 failed" in (tmp_path / "report.html").read_text("utf-8")
    assert (read_episodes(tmp_path)["success"] > 0).tolist() == [False, True] * 2
    idle = evaluate([Steady], coordinator={"Steady": {"action": 0}}, levels=[0], seeds=2)
    assert read_episodes(tmp_path)["total_delay"][::2].tolist() == idle["total_delay"].tolist()


@pytest.mark.parametrize(
    ("deaf", "workers", "cause"), [(False, 1, "took over 2 s"), (True, 2, "hung")]
)
def test_a_coordinator_that_hangs_fails_its_own_episode(deaf, workers, cause):
    with pytest.raises(FailedEpisodes, match=cause) as failure:
        evaluate(
            [Stuck, Steady],
            coordinator={"Stuck": {"deaf": deaf}},
            timeout=2,
            workers=workers,
            **ONE,
        )
    assert (failure.value.episodes["error"] != "").tolist() == [True, False]


def test_a_failed_episode_is_replayed_as_far_as_it_got():
    with pytest.warns(UserWarning, match="Faulty failed in step 9: ZeroDivisionError"):
        shown = replay(Faulty, coordinator={"Faulty": {"step": 9}})
    assert re.search(r'"steps": ?8\b', shown.html())


def test_an_empty_list_is_not_the_default_coordinators():
    with pytest.raises(InputError, match="Name some coordinators"):
        evaluate([], **ONE)


def test_an_illegal_action_is_an_error():
    with pytest.raises(FailedEpisodes, match="Steady on level-0, seed 0: 7 is not an action"):
        evaluate([Steady], coordinator={"Steady": {"action": 7}}, **ONE)
