"""What the real client writes when it is offline."""

import json
from pathlib import Path

import pandas as pd
import pytest
import wandb
from wandb.proto.wandb_internal_pb2 import Record

import maze_rail
from maze_rail.cli import main
from maze_rail.learning.course import Course
from tests.learning.tiny import STAGES, TINY

SHORT = [*TINY, "logger=wandb", "warm_start.episodes=0", *[f"{s}.rounds=0" for s in STAGES[2:]]]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "DATA", "CACHE", "CONFIG":
        monkeypatch.setenv(f"WANDB_{name}_DIR", str(tmp_path / name))
    yield
    wandb.teardown()


def records_of(folder):
    """Those of the latest start."""
    wandb.teardown()
    log = max(Path(folder).glob("wandb/offline-run-*/*.wandb"))
    return [Record.FromString(chunk) for chunk in leveldb_records(log.read_bytes())]


def run_of(folder):
    return next(record.run for record in records_of(folder) if record.run.run_id)


def summary_of(folder):
    """As the server makes it: the last value that was logged or set."""
    items = (item for r in records_of(folder) for item in (*r.history.item, *r.summary.update))
    return {item.key or item.nested_key[0]: json.loads(item.value_json) for item in items}


def test_it_gets_the_config_curves_tables_and_checkpoints_and_the_best_round(monkeypatch):
    scores = iter([0.5, 0.7, 0.6, 0.75])
    validate = lambda *_: dict.fromkeys(("score", "success", "deadlock"), next(scores))  # noqa: E731
    monkeypatch.setattr(Course, "validate", validate)
    assert main(["train", *SHORT, "output=run"]) == 0
    assert pd.read_csv("run/metrics.csv")["kept"].tolist() == [True, True, False]
    records, summary = records_of("run"), summary_of("run")
    config = {item.key: item.value_json for r in records for item in r.run.config.update}
    artifacts = {r.artifact.type: r.artifact.manifest.contents for r in records}
    assert json.loads(config["network"])["heads"] == 4
    assert {"loss", "validation"} <= summary.keys()
    assert [entry.path for entry in artifacts["model"]] == ["policy.safetensors"]
    assert [summary[key] for key in ("round", "success", "final_score")] == [1, 0.7, 0.75]


def test_a_sweeps_runs_are_named_and_grouped_and_keep_their_ids_when_moved(monkeypatch):
    monkeypatch.setenv("WANDB_PROJECT", "rails")
    monkeypatch.setenv("WANDB_ENTITY", "lab")
    assert main(["train", "-m", *SHORT, "refinement.rounds=0", "seed=1,2", "output=seeds"]) == 0
    runs = [run_of(f"seeds/{job}") for job in (0, 1)]
    assert [(r.entity, r.project, r.run_group, r.display_name) for r in runs] == [
        ("lab", "rails", "seeds", f"seed={seed}") for seed in (1, 2)
    ]
    Path("seeds/1").rename("moved")
    Path("moved/wandb").rename("earlier")
    assert main(["train", "resume=moved"]) == 0
    assert run_of("moved").run_id == runs[1].run_id != runs[0].run_id


def test_an_evaluation_logs_its_tables_to_a_teams_project(monkeypatch):
    monkeypatch.setenv("WANDB_PROJECT", "not this one")
    settings = {"levels": [0], "seeds": 2, "logger": "wandb", "project": "lab/rails"}
    episodes = maze_rail.evaluate("greedy", output="run", **settings)
    run = run_of("run")
    assert (run.entity, run.project, run.job_type) == ("lab", "rails", "evaluate")
    assert summary_of("run")["success/greedy"] == episodes["success"].mean()
    (table,) = Path("run").glob("wandb/offline-run-*/files/media/table/episodes*")
    assert len(json.loads(table.read_text())["data"]) == 2


def leveldb_records(log):
    """wandb's file: a header, then blocks of 32 KiB that hold whole or split records."""
    place, record = 7, b""
    while place + 7 <= len(log):
        if (left := -place % 32768) < 7 and left:
            place += left
            continue
        size, kind = int.from_bytes(log[place + 4 : place + 6], "little"), log[place + 6]
        record, place = record + log[place + 7 : place + 7 + size], place + 7 + size
        if kind in (1, 4):
            yield record
            record = b""
