from maze_rail.cli import main


def test_bench_prints_a_ratio_for_each_kind_of_work(capsys):
    assert main(["bench", "level=0", "episodes=1"]) == 0
    rows = [line for line in capsys.readouterr().out.splitlines() if "µs" in line]
    assert len(rows) == 4
    assert all(row.rstrip(" │").endswith("x") for row in rows)
