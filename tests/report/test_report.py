import shutil

import pandas as pd
import pytest
from flatland.envs.persistence import RailEnvPersister
from scipy import stats

from maze_rail import InputError, compare, evaluate, train
from maze_rail.cli import main
from maze_rail.evaluation.reading import read_episodes
from maze_rail.learning.curves import curves_figure, read_rounds
from maze_rail.report import markup
from maze_rail.report.comparison import Report
from maze_rail.report.summary import Table
from maze_rail.scenarios import level
from tests.learning.tiny import tiny_keywords

pytestmark = pytest.mark.figures
NASTY = "=<img src=x onerror=alert(1)>$_{a}$ 100% & #1"


def cells(report, table):
    return report.tables[table].cells.set_index("coordinator")


def test_evaluate_writes_a_page_that_works_offline(run, open_page):
    page = open_page(run / "report.html")
    text = page.find_element("tag name", "body").text
    for title in "What became of", "Paired differences from maze", "Messages and rounds", "ceiling":
        assert title in text
    assert [
        image.get_property("naturalWidth") > 0 for image in page.find_elements("tag name", "img")
    ] == [True] * 4
    assert "level-2 (20 trains)" in text
    for name in "paired", "metrics", "fates", "time":
        assert {path.suffix for path in run.glob(f"report/{name}.*")} == {".svg", ".png", ".pdf"}
        assert (run / "report" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_the_best_of_a_column_is_bold_whether_more_or_less_is_better(run, open_page):
    means = read_episodes(run).groupby("coordinator")[["success", "total_delay"]].mean()
    page = open_page(run / "report.html")
    for metric, best in {
        "success": means["success"].max(),
        "total_delay": means["total_delay"].min(),
    }.items():
        leaders = set(means.index[means[metric] == best])
        for ending, bold in ("md", "**"), ("tex", "textbf"):
            lines = (run / "report" / f"{metric}.{ending}").read_text("utf-8").splitlines()
            assert {line.strip("| ").split()[0] for line in lines if bold in line} == leaders
        assert len(page.find_elements("css selector", f"#{metric} b")) == len(leaders) < 3


def test_the_figures_are_those_of_scipy(run):
    success = read_episodes(run).pivot(index="seed", columns="coordinator", values="success")
    low, high = stats.ttest_rel(success["greedy"], success["maze"]).confidence_interval()
    report = Report([run])
    row = cells(report, "differences").loc["greedy"]
    assert row["arrive"] == f"{(low + high) / 2:+.3f} ± {(high - low) / 2:.3f}"
    (panel,) = compare(run).figures["paired"].axes
    (bar,) = panel.containers[0].lines[2][0].get_segments()
    assert bar[:, 0] == pytest.approx([100 * low, 100 * high])
    assert float(row["p (arrive)"]) == 2 / 2**3  # worse on all three seeds
    assert (
        cells(report, "success")
        .loc["greedy", "level-2"]
        .startswith(f"{success['greedy'].mean():.3f}")
    )
    assert cells(report, "negotiation").index.tolist() == ["maze", "consensus"]


def test_only_the_same_seeds_are_paired_and_the_rest_is_said(run, tmp_path):
    evaluate("pp", levels=[2], seeds=2, first_seed=1002, engine="twin", output=tmp_path)
    report = Report([run, tmp_path], baseline="pp")
    assert cells(report, "differences").loc["maze", "pairs"] == "1 (3 unpaired)"
    assert "(n=2)" in cells(report, "success").loc["pp", "level-2"]
    assert any("same episodes" in note for note in report.notes)


def test_different_scenarios_or_settings_under_one_name_are_kept_apart(tmp_path):
    for number, run in enumerate("ab"):
        RailEnvPersister.save(level(0, 1000 + number).build(), str(tmp_path / "map.pkl"))
        settings = {"files": [tmp_path / "map.pkl"], "coordinator": {"slots": {"patience": number}}}
        evaluate("slots", output=tmp_path / run, **settings)
    report = Report([tmp_path / "a", tmp_path / "b"])
    assert cells(report, "reward").columns.tolist() == ["map (a)", "map (b)"]
    assert cells(report, "differences").loc["slots (b)", "pairs"] == "0 (1 unpaired)"


def test_a_run_given_twice_counts_once(run, tmp_path):
    report = Report([run, shutil.copytree(run, tmp_path / "copy")])
    assert len(report.episodes) == 9
    assert "9 episodes have more than one row" in report.notes[0]


def test_a_files_name_stays_text_everywhere(tmp_path, open_page):
    RailEnvPersister.save(level(0, 1000).build(), str(tmp_path / f"{NASTY}.pkl"))
    evaluate("slots", files=[tmp_path], output=tmp_path / "out")
    assert main(["report", str(tmp_path / "out")]) == main(["replay", str(tmp_path / "out")]) == 0
    assert f"'{NASTY}" in (tmp_path / "out/episodes.csv").read_text()
    assert NASTY in open_page(tmp_path / "out/report.html").find_element("id", "success").text
    (replay,) = tmp_path.glob("out/replay-*.html")
    assert open_page(replay).find_element("tag name", "h1").text == f"{NASTY}, seed 0"


def test_markdown_and_latex_escape_names():
    table = Table("t", "", pd.DataFrame({"a|b\nc": [r"[x] 5% \input{y} <b>"], "n": ["1 ± 2"]}))
    assert markup.markdown(table).splitlines() == [
        r"| a\|b c | n |",
        "| --- | --: |",
        r"| \[x\] 5% \\input{y} \<b\> | 1 ± 2 |",
    ]
    assert markup.latex(table).splitlines()[4] == (
        r"{[}x{]} 5\% \textbackslash{}input\{y\} \textless{}b\textgreater{} & 1 $\pm$ 2 \\"
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "", "no header found"),
        (lambda text: text.replace("coordinator", "method"), "the header lacks coordinator"),
        (lambda text: text.replace("1000", "first"), "first"),
        (lambda text: text.replace("1000", ""), "column seed: the cell is empty"),
        (lambda text: text.replace(",,1,", ",,2,"), "upgrade"),
        (lambda text: text.splitlines()[0], "no finished episode"),
    ],
)
def test_damaged_results_are_refused(run, tmp_path, damage, message, capsys):
    (tmp_path / "episodes.csv").write_text(damage((run / "episodes.csv").read_text()))
    assert main(["report", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "report.html").exists()


def test_a_report_keeps_a_runs_baseline_and_spares_its_page(run, tmp_path, capsys):
    evaluate(["greedy", "pp"], levels=[0], seeds=1, baseline="pp", output=tmp_path)
    assert Report([tmp_path]).tables["differences"].title.endswith("from pp")
    assert main(["report", str(run), str(tmp_path), f"output={tmp_path}"]) == 2
    assert "holds a run" in capsys.readouterr().err


def test_weighted_delay_has_a_table_where_trains_have_weights(run, tmp_path):
    episodes = evaluate("fcfs", corridors=["segrate-ospitaletto"], seeds=1, output=tmp_path)
    shown = cells(Report([tmp_path]), "weighted_delay").iloc[0, 0]
    assert shown == f"{episodes['weighted_delay'].item():,.0f}"
    assert "weighted_delay" not in Report([run]).tables


def test_a_training_run_gets_its_curves_and_several_are_drawn_together(tmp_path, open_page):
    run = train(output=tmp_path / "first", **tiny_keywords())
    rounds = pd.read_csv(run / "metrics.csv")
    page = open_page(run / "report.html")
    assert page.find_element("tag name", "img").get_property("naturalWidth") > 0
    assert len(page.find_elements("css selector", "tbody tr")) == len(rounds)
    lines = curves_figure({"first": read_rounds(run)}).axes[0].lines[::2]
    assert [y for line in lines for y in line.get_ydata()] == pytest.approx(rounds["success"])

    second = shutil.copytree(run, tmp_path / "second")
    assert main(["report", str(run), str(second), f"output={tmp_path}"]) == 0
    assert "second: refinement" in (tmp_path / "report/curves.svg").read_text("utf-8")

    own_page = (second / "report.html").read_bytes()
    assert main(["report", str(run), f"output={second}"]) != 0
    assert (second / "report.html").read_bytes() == own_page


def test_a_figure_that_the_user_saves_has_no_type_3_font(run, tmp_path):
    Report([run]).figures["paired"].savefig(tmp_path / "own.pdf")
    assert b"/FontFile2" in (saved := (tmp_path / "own.pdf").read_bytes())
    assert b"/Type3" not in saved


def test_compare_takes_folders_and_says_so(run):
    with pytest.raises(InputError, match="output=DIR"):
        compare(pd.read_csv(run / "episodes.csv"))
