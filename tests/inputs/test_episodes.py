"""`episodes.csv` after a spreadsheet, or a person, has been at it."""

import csv
import io
import random
import shutil
import warnings

import pandas as pd
import pytest

from maze_rail import InputError, evaluate
from maze_rail.cli import main
from maze_rail.evaluation.reading import read_episodes
from maze_rail.report.gather import gather
from tests.inputs.spellings import SAVED, damaged
from tests.scenarios.test_suites import CLEAN

OWN_ROW = "mine,Level-0,1000,1,0,0,0,2.5,0.9"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    evaluate(["greedy", "pp"], levels=[0], first_seed=1000, seeds=2, engine="twin", output=folder)
    return folder


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def edit(run, change):
    text = (run / "episodes.csv").read_text("utf-8", errors="replace")
    content = change(text)
    (run / "episodes.csv").write_bytes(content if isinstance(content, bytes) else content.encode())


def respelled(text, rng):
    header, *rows = csv.reader(io.StringIO(text))
    delimiter = rng.choice(",;\t")
    if rng.random() < 0.5:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    for row in rows:
        row[header.index("format_version")] = rng.choice(["", "1", "1.0"])
        row[header.index("error")] = rng.choice(["", "NA"])
        row[0] = rng.choice([str, str.title, " {} ".format])(row[0])
    header = [
        *map(rng.choice([str, str.upper, lambda name: name.replace("_", " ").title()]), header)
    ]
    order = rng.sample(range(len(header)), len(header))
    lines = [[line[place] for place in order] for line in [header, *rows]]
    lines.insert(rng.randrange(1, len(lines)), rng.choice([[], [""] * len(header), lines[0]]))
    title = rng.choice([[], [["Results of March, 2nd try"], []]])
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        out := io.StringIO(), delimiter=delimiter, quoting=quoting, lineterminator="\n"
    )
    writer.writerows(title + lines)
    return rng.choice([*SAVED.values()])(out.getvalue())


def test_any_spelling_gives_one_table(original, run):
    rng, clean = random.Random(0), (original / "episodes.csv").read_text("utf-8")
    expected = pd.read_csv(original / "episodes.csv", float_precision="round_trip").fillna(
        {"error": ""}
    )
    for _ in range(150):
        edit(run, lambda _: respelled(clean, rng))
        pd.testing.assert_frame_equal(
            read_episodes(run), expected, check_like=True, check_exact=True
        )


def test_damage_never_loses_a_row_in_silence(original, run):
    rng, clean = random.Random(0), (original / "episodes.csv").read_bytes()
    read = 0
    for _ in range(400):
        data = damaged(clean, rng)
        edit(run, lambda _, data=data: data)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                episodes = read_episodes(run)
            except InputError:
                continue
        read += 1
        assert len(episodes) + len(said) >= data.count(b",level-0,")
    assert 0 < read < 400


@pytest.mark.parametrize("end", ["", "\n"])
def test_own_rows_and_notes_are_reported_and_outlive_a_resume(run, end):
    def add(text):
        header, first, *rest, _ = text.splitlines()
        return "\n".join([f"{header},Note", f'{first},"=odd, see\nreplay"', *rest, OWN_ROW]) + end

    edit(run, add)
    assert main(["evaluate", f"resume={run}"]) == 0
    episodes = read_episodes(run)
    assert episodes["coordinator"].tolist() == ["greedy", "pp", "greedy", "pp", "mine"]
    assert episodes["Note"].tolist() == ["=odd, see\nreplay", "", "", "", ""]
    assert "'=odd" in (run / "episodes.csv").read_text()
    assert episodes.iloc[-1][["scenario", "delay"]].tolist() == ["level-0", 2.5]
    assert "| mine | **1.000 (n=1)** |" in (run / "report" / "success.md").read_text("utf-8")


def test_a_row_that_was_cut_off_is_named(run):
    edit(run, lambda text: text[: text.rindex("twin")])
    with pytest.warns(UserWarning, match="line 5 looks cut off"):
        assert len(read_episodes(run)) == 3


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: f"{text}Total,,,3.5\n", "line 6, column scenario: the cell is empty"),
        (
            lambda text: f"{text}{OWN_ROW.replace(',1,', ',85,')}\n",
            "column success: 85 is no share",
        ),
        (lambda text: f"{text}{OWN_ROW.replace('2.5', '#DIV/0!')}\n", "column delay: '#DIV/0!'"),
        (
            lambda text: text.replace(",1000,", ",1.84E+19,"),
            "column seed: .* may have been rounded",
        ),
        (lambda text: f"{OWN_ROW}\n{text}", "line 1: this row is above the header"),
        (lambda text: text.replace(",twin,", ',"twin,', 2), "line 2: a quote is never closed"),
        (lambda text: text.replace("pp", "Müller").encode("cp1252"), "line 3, .*CSV UTF-8"),
        (lambda text: text.replace("reward", "score"), "the header lacks reward"),
    ],
)
def test_a_mistake_is_reported_with_its_place(run, change, cause):
    edit(run, change)
    with pytest.raises(InputError, match=cause):
        read_episodes(run)


def test_a_counter_keeps_its_name_even_if_it_is_much_like_a_column(run):
    edit(run, lambda text: text.replace("plans", "Reward"))
    assert read_episodes(run)["Reward"].count() == 2


def test_seeds_of_64_bits_resume_and_stay_whole_beside_small_ones(original, tmp_path):
    seeds = [2**64 - 1, 2**63 + 1, 13]
    text = CLEAN.replace(",11,", f",{seeds[0]},").replace(",12,", f",{seeds[1]},")
    (tmp_path / "suite.csv").write_text(text.replace("seed", "random_seed"), "utf-8")
    first = evaluate(
        ["greedy"], suite=tmp_path / "suite.csv", engine="twin", output=tmp_path / "out"
    )
    assert evaluate(resume=tmp_path / "out")["seconds"].equals(first["seconds"])
    assert gather([tmp_path / "out", original])[0]["seed"].tolist()[:4] == [*seeds, 1000]
