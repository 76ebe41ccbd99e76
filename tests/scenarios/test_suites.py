from ast import literal_eval

import pandas as pd
import pytest
from flatland.env_generation.env_generator import env_generator, env_generator_legacy
from flatland.envs.observations import FullEnvObservation

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios import suite

HEADER = (
    "test_id,env_id,n_agents,x_dim,y_dim,n_cities,max_rail_pairs_in_city,n_envs_run,seed,"
    "grid_mode,max_rails_between_cities,malfunction_duration_min,malfunction_duration_max,"
    "malfunction_interval,speed_ratios\n"
)
CLEAN = HEADER + (
    'Small,A,4,32,36,3,1,10,11,True,2,5,9,60,"{1.0: 0.75, 0.5: 0.25}"\n'
    'Small,B,4,32,36,3,1,10,12,False,2,5,9,60,"{1.0: 0.75, 0.5: 0.25}"\n'
    'Zürich,A,9,40,30,2,2,10,13,False,1,20,50,7200,"{1.0: 1.0}"\n'
)
SEMICOLONS = CLEAN.replace(",", ";").replace("; ", ", ").replace('"', "")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "metadata.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return suite(path, **options)

    return read


@pytest.mark.filterwarnings("ignore")
def test_a_row_goes_to_flatlands_generator_by_its_column_names(read, tmp_path, trace):
    recipes = read(CLEAN)
    rows = pd.read_csv(tmp_path / "metadata.csv", converters={"speed_ratios": literal_eval})
    rows = rows.drop(columns=["test_id", "env_id", "n_envs_run"]).to_dict("records")
    for recipe, row in zip(recipes, rows, strict=True):
        expected, _, _ = env_generator(**row, obs_builder_object=FullEnvObservation())
        assert trace(recipe.build()) == trace(expected)


def test_first_only_keeps_the_first_row_of_each_test(read):
    recipes = read(CLEAN, first_only=True)
    assert [(recipe.name, recipe.seed) for recipe in recipes] == [("Small/A", 11), ("Zürich/A", 13)]


def test_optional_columns_may_be_filled_in_part(read):
    text = SEMICOLONS.replace("ratios", "ratios;line_length;p_level_free")
    first, second, _ = read(text.replace("}", "};3;0,5", 1))
    assert (first.line_length, first.p_level_free) == (3, 0.5)
    assert (second.line_length, second.p_level_free) == (2, 0)


@pytest.mark.filterwarnings("ignore")
def test_legacy_maps_are_those_of_flatlands_legacy_generator(read, tmp_path, trace):
    recipe, present = read(CLEAN, legacy_maps=True)[1], read(CLEAN)[1]
    rows = pd.read_csv(tmp_path / "metadata.csv", converters={"speed_ratios": literal_eval})
    row = rows.drop(columns=["test_id", "env_id", "n_envs_run"]).to_dict("records")[1]
    expected, _, _ = env_generator_legacy(**row, obs_builder_object=FullEnvObservation())
    assert (recipe.build().rail.grid == expected.rail.grid).all()
    assert (present.build().rail.grid != expected.rail.grid).any()
    assert trace(recipe.build()) == trace(expected)


def test_a_seed_may_be_called_random_seed_and_have_64_bits(read):
    text = CLEAN.replace("seed", "random_seed").replace(",11,", f",{2**64 - 1},")
    assert [recipe.seed for recipe in read(text)] == [2**64 - 1, 12, 13]
    with pytest.raises(InputError, match="legacy_maps"):
        read(text, legacy_maps=True)


@pytest.mark.parametrize("name", ["metadata.csv", "flatland3_round2.csv"])
def test_the_public_suites(public_scenarios, name):
    path = public_scenarios / name
    assert len(suite(path)) == 150
    firsts = pd.read_csv(path).groupby("test_id", sort=False).first()
    assert [recipe.trains for recipe in suite(path, first_only=True)] == list(firsts["n_agents"])


SAVED_FROM_SPREADSHEETS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": SEMICOLONS.replace(";", "\t").encode("utf-16"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS.replace(".", ",").replace(";60;", ";60,00;"),
    "separator line": "sep=;\n" + SEMICOLONS,
    "title": "Our suite, 2nd draft;;;\n\n" + SEMICOLONS,
    "title in a code page": "Übersicht\n".encode("cp1252") + CLEAN.encode(),
    "blank rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "letter case": CLEAN.replace(HEADER, HEADER.upper()).replace("True", "TRUE"),
    "German truth values": SEMICOLONS.replace("True", "WAHR").replace("False", "FALSCH"),
    "spaces": CLEAN.replace(",", ", ").replace("n_agents", "N Agents").replace("7200", "7 200"),
}


@pytest.mark.parametrize("form", SAVED_FROM_SPREADSHEETS)
def test_a_suite_saved_from_a_spreadsheet_reads_like_a_clean_one(read, form):
    assert read(SAVED_FROM_SPREADSHEETS[form]) == read(CLEAN)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("B,4", "B,four", "line 5, column n_agents: 'four' is not a whole number"),
        ("B,4", "B,4.5", "line 5, column n_agents: '4.5' is not a whole number"),
        ("B,4", "B,", "line 5, column n_agents: the cell is empty"),
        ("B,4", "B,0", "line 5, column n_agents: it must be a whole number from 1"),
        ("B,4", "B\a,4", "line 5, column env_id: 'B\\x07' holds a control character"),
        ("B,4", "A,4", "line 5, column env_id: Small/A is also on line 4"),
        ("7200", "7.200", "line 6, column malfunction_interval: '7.200' can be read in two ways"),
        (",13,", ",1.3E+19,", "line 6, column seed: '1.3E+19' may have been rounded"),
        ("20,50", "50,20", "line 6, column malfunction_duration_max: it must be at least"),
        ("True", "maybe", "line 4, column grid_mode: 'maybe' is not a truth value"),
        ("1.0: 1.0", "1.0: 0.9", "line 6, column speed_ratios: it must hold shares that add up"),
        ("1.0: 1.0", "fast", "line 6, column speed_ratios: cannot read"),
        ('"', "", "line 4: there are more cells than columns"),
        ("x_dim", "width", "line 3: the header lacks x_dim"),
        ("n_envs_run", "Seed", "line 3, column seed: it is there twice"),
    ],
)
def test_a_mistake_is_reported_with_its_place(read, right, wrong, message):
    with pytest.raises(InputError) as refusal:
        read("Title\n\n" + CLEAN.replace(right, wrong))
    assert f"metadata.csv, {message}" in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no header found"),
        (HEADER, "nothing under the header"),
        (b"PK\x03\x04", "Save it as CSV"),
        (CLEAN.encode("cp1252"), "line 4, column test_id: the text is not Unicode"),
    ],
)
def test_other_files_are_refused_with_the_cure(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_suite_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: there is no such file"):
        suite(tmp_path / "absent.csv")
