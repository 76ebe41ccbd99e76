"""Each study at a small size, through the command line."""

import pandas as pd
import pytest

from maze_rail.cli import main
from maze_rail.report.sweeps import Sweep, verdict

LINE = """
tracks: 1
stations:
  - {name: A}
  - {name: B, distance: 7, loops: 1}
  - {name: C, distance: 7, loops: 1}
  - {name: D, distance: 7, loops: 1}
  - {name: E, distance: 7}
classes: {fast: {weight: [4, 6]}, goods: {speed: 1/2, freight: true}}
compress: {headway: 8}
trains:
  - {class: goods, from: A, to: E, every: 20, count: 2}
  - {class: fast, from: A, to: E, departs: 10, every: 20, count: 2}
entry_delays: [{classes: [goods], probabilities: {19: 0, 28: 1}}]
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "line.yaml").write_text(LINE)

    def run(name, *settings, figures):
        words = [each.format(tmp_path) for each in settings]
        assert main(["study", name, *words, f"output={tmp_path / 'out'}"]) == 0
        assert {path.stem for path in tmp_path.glob("out/*.png")} == set(figures)
        return {path.stem: pd.read_csv(path) for path in tmp_path.glob("out/*.csv")}

    return run


def test_dcop(study):
    figures = "solutions", "rank", "regret", "top-3", "convergence"
    tables = study(
        "dcop", "agents=[10]", "planted=[3]", "instances=20", "workers=1", figures=figures
    )
    overall = tables["overall"].set_index("method")
    assert len(tables["runs"]) == 20 * 5 * 6
    assert overall.loc["k = adaptive", "failed"] == 0
    assert overall.loc["k = adaptive", "optimal"] > 0.6
    assert ((tables["runs"]["rank"] == 1) == (tables["runs"]["regret"] == 0)).all()


def test_self_organization(study):
    tables = study(
        "self-organization", "corridor={}/line.yaml", "seeds=6", "workers=1", figures=["gains"]
    )
    gain = tables["gains"].set_index(["against", "delay"]).loc["fcfs", "weighted"]
    assert (gain["better"], gain["Wilcoxon p"]) == (6, pytest.approx(2 / 2**6))


def test_admm(study):
    settings = "corridor={}/line.yaml", "seeds=1", "regions=[2]", "most_regions=3", "workers=1"
    (row,) = study("admm", *settings, figures=["partition", "crossings", "convergence"])[
        "cases"
    ].iloc
    assert row["lower bound"] <= row["central"] <= row["priority rule"] <= row["pp"]


def test_segment_agents(study):
    tables = study("segment-agents", "corridor={}/line.yaml", "seeds=1", figures=["hazards"])
    assert tables["runs"]["on"].tolist() == ["train"] * 5 + ["track", "train"]
    assert tables["messages"]["train_messages"].nunique() == 1


def test_maze_flatland(study, tmp_path, capsys):
    small = "levels=[0]", "seeds=1", "first_seed=1000", "workers=1"
    tables = study("maze-flatland", *small, figures=[f"figure-{n}" for n in (1, 5, 6, 7)])
    assert len(tables["success"]) == 7
    assert tables["concurrency"]["mean of the peaks"].is_monotonic_decreasing
    assert main(["study", "maze-flatland", *small, "seeds=2", f"results=[{tmp_path / 'out'}]"]) == 2
    assert "lack maze-paper on level-0, seed 1001" in capsys.readouterr().err


def test_learned_vs_consensus_pairs_its_sweeps_and_resumes(study, tmp_path):
    sweeps = ["level", "trains", "malfunction_interval", "neighbours", "effort", "corridors"]
    sweeps += "message_loss", "message_delay"
    settings = "quick=true", "first_seed=1000", "corridors=[{}/line.yaml]", "workers=1"
    tables = study("learned-vs-consensus", *settings, figures=sweeps)
    played = tables["episodes"].query("scenario == 'level-1'").set_index(["coordinator", "seed"])
    lossy = played.loc["consensus-local message_loss=0.1"], played.loc["maze message_loss=0.1"]
    row = tables["message_loss"].set_index(["value", "method"]).loc[0.1, "consensus-local"]
    assert row["difference"] == pytest.approx((lossy[0]["success"] - lossy[1]["success"]).mean())
    assert row["messages"] == lossy[0]["messages"].mean() > 0
    assert "Which family, when" in (tmp_path / "out/study.html").read_text("utf-8")

    file = tmp_path / "out/episodes.csv"
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-3]))
    assert main(["study", "learned-vs-consensus", f"resume={file.parent}"]) == 0
    again = pd.read_csv(file)
    assert again.drop(columns="seconds").equals(tables["episodes"].drop(columns="seconds"))
    assert (again["seconds"] != tables["episodes"]["seconds"]).sum() == 3


def test_a_family_is_called_ahead_only_beyond_the_interval():
    table = pd.DataFrame({"value": [1, 2, 3], "difference": [-9, 1, 9], "margin": 2})
    table["method"] = "consensus-local"
    said = verdict(table, Sweep("", "trains", "weighted_delay"))
    assert said.split(". ") == [
        "At 1 (trains), consensus-local is ahead of maze",
        "At 3 (trains), maze is ahead of consensus-local",
        "At 2 (trains), maze and consensus-local differ by less than the interval.",
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["learned-vs-consensus", "coordinators=[slots]"], "add it to coordinators"),
        (["learned-vs-consensus", "quick=true", "message_loss=[2]"], "message_loss must be"),
        (["dcop", "repeats=0"], "repeats must be"),
        (["admm", "corridor=nowhere"], "utrecht-den-bosch"),
        (["self-organization", "selection=vote"], "consensus, dsa"),
        (["maze-flatland", "levels=[7]"], "0, 1, 2, 3, 4"),
    ],
)
def test_bad_settings_are_refused_before_any_work(words, message, tmp_path, capsys):
    assert main(["study", *words, f"output={tmp_path / 'out'}"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
