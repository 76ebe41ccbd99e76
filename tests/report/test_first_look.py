import pytest

from maze_rail.cli import main
from maze_rail.evaluation.reading import read_episodes
from maze_rail.report import first_look


@pytest.mark.parametrize(
    ("patience", "compiling", "replays"),
    [(1e9, False, ["slots-pp"]), (0, False, ["pp", "slots-pp"]), (1e9, True, ["pp", "slots-pp"])],
)
def test_a_long_run_shows_its_largest_level_first(
    tmp_path, monkeypatch, capsys, patience, compiling, replays
):
    monkeypatch.setattr(first_look, "LONG_RUN", 4)
    monkeypatch.setattr(first_look, "_PATIENCE", patience)
    monkeypatch.setattr(first_look, "has_compiled", lambda: compiling)
    words = "coordinators=[slots,pp]", "levels=[0,1]", "seeds=1", "engine=twin", "workers=1"
    assert main(["evaluate", *words, f"output={tmp_path}"]) == 0
    out, err = capsys.readouterr()
    assert err.count("level-1: 1 episode") == len(replays)
    assert out.count("level-1: 1 episode") == 1
    for names in replays:
        assert (path := tmp_path / f"replay-{names}-level-1-0.html").exists()
        assert str(path) in err
    assert read_episodes(tmp_path)["scenario"].tolist() == ["level-0"] * 2 + ["level-1"] * 2
