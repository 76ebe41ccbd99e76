import random

import pytest

from maze_rail import InputError, dcop
from maze_rail.cli.composition import from_overrides
from maze_rail.coordinators import registry
from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.scenarios import corridor
from maze_rail.settings.config import read_settings
from tests.inputs.spellings import SAVED, damaged

EXPERIMENT = """\
# @package _global_
coordinators: [lns, pp]
project: Zürich
map: {trains: 12, p_level_free: 0.25}
coordinator:
  lns:
    iterations: 100
"""
CORRIDOR = """\
stations: [{name: Zürich}, {name: Bad Ragaz, distance: 12}]
classes:
  goods: {speed: 0.5, weight: 3}
trains:
  - {class: goods, from: Zürich, to: Bad Ragaz}
"""
COORDINATOR = "_target_: maze_rail.coordinators.lns.NeighbourhoodSearch\niterations: 7\n"
TYPED = {
    "opening dashes": lambda text: f"---\n{text}",
    "closing dashes": lambda text: f"{text}---\n",
    "no header": lambda text: text.replace("# @package _global_\n", ""),
    "tabs": lambda text: text.replace("  ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "decimal commas": lambda text: text.replace("0.", "0,"),
    "padded numbers": lambda text: text.replace(": 1", ": 01"),
}
FORMS = SAVED | {
    name: lambda text, typed=typed: typed(text).encode() for name, typed in TYPED.items()
}


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("form", FORMS)
def test_every_spelling_gives_one_result(write, tmp_path, form):
    write("experiment/mine.yaml", FORMS[form](EXPERIMENT))
    write("coordinator/pp.yaml", FORMS[form](COORDINATOR))
    config = from_overrides("evaluate", EvaluateConfig, ["experiment=mine"], tmp_path)
    assert (config.project, config.map) == ("Zürich", {"trains": 12, "p_level_free": 0.25})
    assert [each["iterations"] for each in config.coordinator.values()] == [100, 7]
    clean = corridor(write("line.yaml", CORRIDOR))
    assert corridor(write("line.yaml", FORMS[form](CORRIDOR))) == clean


@pytest.mark.parametrize("ending", ["yml", "YAML"])
def test_other_endings_are_found(write, tmp_path, ending):
    write(f"experiment/mine.{ending}", EXPERIMENT)
    write(f"coordinator/pp.{ending}", COORDINATOR)
    config = from_overrides("evaluate", EvaluateConfig, ["experiment=mine"], tmp_path)
    assert config.coordinator["pp"]["iterations"] == 7


def test_a_code_page_is_harmless_in_a_comment_and_named_in_a_value(write):
    assert read_settings(write("a.yaml", "a: 1 # geprüft".encode("cp1252"))) == {"a": 1}
    with pytest.raises(
        InputError, match=r"line 3: the text is not Unicode. Save the file as UTF-8"
    ):
        read_settings(write("a.yaml", EXPERIMENT.encode("cp1252")))


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("levels:\n  - 0\n\t- 2\n", "line 2: .*mixes them with tabs"),
        ("map:\n  trains: 1\n\twidth: 2\n", "line 3: .*mixes them with tabs"),
        ("map: {trains: 1,500}", "line 1: a comma splits a number"),
        ("speeds: {0,5: 1}", "line 1: a comma splits a number"),
        ("a: 1\nb: 2\na: 3", "line 3: found duplicate key a. Keep one"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("{\\rtf1 a: 1}", "rich text. Save it as plain text"),
        ("- a\n- b", "must hold keys and values"),
        ("a: !!int x", "a value is unreadable"),
        ("a: ${", "Bad value for a"),
        (LAUGHS, "aliases repeat over 10,000 values"),
        ("a: &a [*a]", "nests over 32 deep"),
        ("a: " + "[" * 5000, "nests over 32 deep"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_settings(write("a.yaml", content))


def test_a_key_in_capitals_and_a_quoted_number_get_their_cure(write, tmp_path):
    write("experiment/mine.yaml", "SEEDS: 3")
    with pytest.raises(InputError, match="Did you mean 'seeds'"):
        from_overrides("evaluate", EvaluateConfig, ["experiment=mine"], tmp_path)
    with pytest.raises(InputError, match="no quotes or comma"):
        registry.make("lns", iterations="100")


@pytest.fixture
def problem(tmp_path):
    made = dcop.generate(agents=4, planted=1, seed=0)
    dcop.save_problem(made, tmp_path / "problem.json")
    return (tmp_path / "problem.json").read_text()


RESPELLED_PROBLEMS = SAVED | {
    "capitals": lambda text: text.upper().encode(),
    "quoted numbers": lambda text: text.replace("0.1", '"0,1"').replace(":1,", ':"1",').encode(),
}


@pytest.mark.parametrize("form", RESPELLED_PROBLEMS)
def test_every_spelling_of_a_problem_gives_it_back(write, problem, form):
    path = write("other.json", RESPELLED_PROBLEMS[form](problem))
    dcop.save_problem(dcop.load_problem(path), path)
    assert path.read_text() == problem


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("]}", "],}", "line 1, column .*no comma after the last"),
        ("0.1", "null", "utilities holds a null"),
    ],
)
def test_a_mistake_in_a_problem_is_named(write, problem, right, wrong, cause):
    with pytest.raises(InputError, match=cause):
        dcop.load_problem(write("other.json", problem.replace(right, wrong)))


def test_damage_gives_a_result_or_an_input_error(write, problem):
    rng = random.Random(0)
    for read, text in (
        (read_settings, EXPERIMENT),
        (corridor, CORRIDOR),
        (dcop.load_problem, problem),
    ):
        refused = 0
        for _ in range(300):
            try:
                read(write("damaged", damaged(text.encode(), rng)))
            except InputError as error:
                refused += 1
                assert "damaged" in str(error)
        assert 0 < refused < 300
