import re

from maze_rail.cli import main


def test_bench_prints_a_ratio_for_each_kind_of_work(capsys, monkeypatch):
    monkeypatch.setattr("maze_rail.bench.growth._FACTOR", 2)
    assert main(["bench", "level=0", "episodes=1"]) == 0
    printed = capsys.readouterr().out
    assert len(re.findall(r"µs +│ [\d,.]+ µs +│ [\d,]+x", printed)) == 7
    for text in "simulations/s", "samples/s", "two cores against one", "14 trains", "maze, MB":
        assert text in printed


def test_an_unknown_part_is_refused(capsys):
    assert main(["bench", "parts=[simulator]"]) == 2
    assert "Did you mean 'simulators'?" in capsys.readouterr().err
