"""Against a real Ray, on loopback."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import ray

from maze_rail import FailedEpisodes, evaluate
from maze_rail.cli import main
from maze_rail.learning import storage
from maze_rail.workers import EXECUTORS
from tests.learning.tiny import STAGES, TINY
from tests.samples import KilledOnce, Steady, Stuck


@pytest.fixture(scope="module")
def cluster():
    with EXECUTORS["ray"](2) as workers:
        yield workers
    assert not ray.is_initialized()


def test_the_private_cluster_is_on_loopback_and_has_no_api_server(cluster):
    assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
    started = ray._private.worker._global_node.all_processes
    assert "raylet" in started
    assert "dashboard" not in started


# Ray's start is replaced by the question that it would ask, and so is its look at the network.
IMPORTED_FIRST = """
import os, ray
from ray._private import services
from maze_rail.workers import EXECUTORS

def report(*_, **__):
    print(services.get_node_ip_address(), os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"])

services.node_ip_address_from_perspective = lambda *_: "outside"
ray.init, ray.cluster_resources = report, dict
report()
with EXECUTORS["ray"](1):
    pass
report()
"""


def test_it_stays_on_loopback_though_ray_was_imported_first_and_then_leaves_ray_as_it_was():
    variables = os.environ | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
    printed = subprocess.check_output(
        [sys.executable, "-c", IMPORTED_FIRST], env=variables, text=True
    )
    assert printed.splitlines() == ["outside 1", "127.0.0.1 0", "outside 1"]


def test_jobs_give_their_results_and_their_errors(cluster):
    assert list(cluster.map(os.getenv, ["MKL_NUM_THREADS"] * 3)) == ["1"] * 3
    with pytest.raises(ValueError, match=r"^sleep length"):
        list(cluster.map(time.sleep, [-1]))


def test_an_evaluation_is_the_local_one_though_a_worker_is_killed(cluster, tmp_path):
    settings = {"levels": [0], "seeds": 3, "coordinator": {"KilledOnce": {"mark": tmp_path / "x"}}}
    there = evaluate(["pp", KilledOnce], executor="ray", **settings)
    assert (tmp_path / "x").exists()
    here = evaluate(["pp", KilledOnce], **settings)
    pd.testing.assert_frame_equal(there.drop(columns="seconds"), here.drop(columns="seconds"))


def test_a_hang_in_compiled_code_fails_its_own_episode(cluster):
    settings = {"coordinator": {"Stuck": {"deaf": True}}, "levels": [0], "seeds": 1, "timeout": 1}
    with pytest.raises(FailedEpisodes, match="hung") as failure:
        evaluate([Stuck, Steady], executor="ray", **settings)
    assert (failure.value.episodes["error"] != "").tolist() == [True, False]


def test_training_that_joins_a_cluster_learns_what_local_training_does(cluster, tmp_path):
    train = ["train", *TINY, *[f"{stage}.rounds=0" for stage in STAGES[3:]]]
    subprocess.run(
        [sys.executable, "-m", "maze_rail", *train, "executor=ray", f"output={tmp_path / 'ray'}"],
        env=os.environ | {"RAY_ADDRESS": ray.get_runtime_context().gcs_address},
        cwd=Path(__file__).parents[1],
        check=True,
    )
    assert len(ray._private.state.jobs()) == 2
    assert main([*train, f"output={tmp_path / 'local'}"]) == 0
    for name, kind in ("policy", "checkpoint"), ("datasets/refinement-001", "dataset"):
        there, here = (
            storage.load(tmp_path / run / f"{name}.safetensors", kind)[1]["sha256"]
            for run in ("ray", "local")
        )
        assert there == here


def test_a_run_from_a_cluster_opens_where_there_is_no_ray(cluster, monkeypatch, tmp_path):
    evaluate([Steady], levels=[0], seeds=1, executor="ray", output=tmp_path)
    monkeypatch.setitem(sys.modules, "ray", None)
    assert main(["replay", str(tmp_path)]) == 0
    assert main(["evaluate", f"resume={tmp_path}", "executor=local"]) == 0
    assert len(evaluate(resume=tmp_path, executor="local")) == 1


def test_a_missing_ray_is_named_before_any_work(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, "ray", None)
    for command in "evaluate", "train":
        assert main([command, "executor=ray", f"output={tmp_path / 'run'}"]) == 2
        assert "pip install ray" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
