"""The examples in the pages on evaluation and coordinators, as they are printed there."""

import re
import shlex
import sys
from pathlib import Path

import pandas as pd

from maze_rail.cli import main

DOCS = Path(__file__).parents[1] / "docs"


def examples(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_coordinator_of_the_manual_runs_from_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("quota.py").write_text(examples("coordinators.md", "python")[0])
    _, *words = shlex.split(examples("coordinators.md", "sh")[0])
    assert main([*words, "workers=1", "output=out"]) == 0
    quota = pd.read_csv("out/episodes.csv").query("coordinator == 'quota'")
    assert quota["success"].min() > 0
    assert quota["deadlock"].max() == 0


def test_the_python_example_of_evaluation_runs():
    names = {}
    exec(examples("evaluation.md", "python")[0], names)
    assert names["episodes"]["coordinator"].tolist() == ["slots", "greedy"] * 2
