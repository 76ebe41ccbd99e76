"""Every example of the manual, page by page, with fewer episodes and less training."""

import json
import os
import re
import runpy
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from flatland.envs.persistence import RailEnvPersister

import maze_rail
from maze_rail.cli import main
from maze_rail.env.observations import FEATURE_NAMES
from maze_rail.env.trees import TREE_FEATURE_NAMES
from maze_rail.evaluation.reading import read_episodes
from maze_rail.scenarios import level
from tests.learning.tiny import TINY, tiny_keywords

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RELEASED = sorted(ROOT.glob("tests/formats/*/manual/*.md"))
SUITE = (
    "test_id,env_id,n_agents,x_dim,y_dim,n_cities,max_rail_pairs_in_city,seed,grid_mode,"
    "max_rails_between_cities,malfunction_duration_min,malfunction_duration_max,"
    "malfunction_interval,speed_ratios\nT,A,2,30,30,2,2,1000,False,2,20,50,540,constant\n"
)


def examples(page):
    """Each block's language and text, and the name under which the reader is told to save it."""
    pattern = r"(?:Save (?:it|this) as `([^`]+)`:\n\n)?```(sh|python|yaml)\n(.*?)```"
    return re.findall(pattern, page.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    Path("my-folder").mkdir()
    for path in "olten.pkl", "my-folder/mine.pkl":
        RailEnvPersister.save(level(0, 1000).build(), path)
    with zipfile.ZipFile("more.zip", "w") as archive:
        archive.write("olten.pkl", "more.pkl")
    Path("metadata.csv").write_text(SUITE)
    train = maze_rail.train
    monkeypatch.setattr(maze_rail, "train", lambda *a, **k: train(*a, **k | tiny_keywords()))


def smaller(command, words):
    keys = {word.partition("=")[0] for word in words}
    if command == "evaluate":
        levels = [] if keys & {"files", "suite", "corridors"} else ["levels=[0]"]
        return ["seeds=1", "workers=1", *levels]
    return TINY if command == "train" and "resume" not in keys else []


def run_commands(text):
    if not text.startswith(("maze-rail", "scripts/")):
        subprocess.run(["bash", "-ec", text], check=True, capture_output=True)
        return
    for program, *words in (shlex.split(line, comments=True) for line in text.splitlines()):
        if program != "scripts/test":
            assert main([*words, *smaller(words[0], words)]) == 0


def outdated(released):
    """Whether a released page has programs that today's page of its name does not run as well."""
    today = [examples(page) for page in PAGES if page.name == released.name]
    return not (today and set(examples(released)) <= set(today[0]))


@pytest.mark.parametrize(
    "page",
    [*filter(examples, PAGES), *filter(outdated, RELEASED)],
    ids=lambda page: f"{page.parent.name}-{page.stem}",
)
def test_the_examples_run(page, readers_folder):
    for name, language, text in examples(page):
        if name:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        else:
            assert language == "sh", "say where the reader saves this file"
            run_commands(text)
    if page.stem == "coordinators":
        for folder in Path("runs").iterdir():
            (own,) = read_episodes(folder).query("coordinator != 'greedy'").iloc
            assert own["deadlock"] == 0 or own["coordinator"] != "quota"
            assert f'<td class="name">{own["coordinator"]}</td>' in (
                folder / "report.html"
            ).read_text("utf-8")


@pytest.mark.parametrize("program", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_the_programs_in_examples_run(program, readers_folder, monkeypatch, capsys):
    from sb3_contrib import MaskablePPO

    small = {"seeds": 1, "first_seed": 1000, "engine": "twin"}
    learn, evaluate = MaskablePPO.learn, maze_rail.evaluate
    monkeypatch.setattr(MaskablePPO, "learn", lambda model, steps: learn(model, 1))
    monkeypatch.setattr(maze_rail, "evaluate", lambda *a, **k: evaluate(*a, **k | small))
    monkeypatch.setattr(sys, "argv", [program.name, "olten.pkl"])
    runpy.run_path(str(program), run_name="__main__")
    scores = re.findall(r"^\S+.*? ([01]\.\d+)", capsys.readouterr().out, re.MULTILINE)
    assert len(scores) == 2
    least = 0.2 if program.stem == "own_map" else 0.5  # its delays cost most of a small map
    assert max(map(float, scores)) > least


@pytest.mark.figures
def test_the_notebook_runs_and_shows_its_results(readers_folder, monkeypatch):
    from IPython.core.interactiveshell import InteractiveShell

    evaluate = maze_rail.evaluate
    monkeypatch.setattr(maze_rail, "evaluate", lambda *a, **k: evaluate(*a, **k | {"seeds": 2}))
    monkeypatch.setenv("IPYTHONDIR", os.getcwd())
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell replaces it
    shell, shown = InteractiveShell.instance(), []
    shell.display_formatter.active_types = shell.display_formatter.format_types
    try:
        for cell in json.loads((ROOT / "examples/tour.ipynb").read_text("utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                done = shell.run_cell("".join(cell["source"]))
                done.raise_error()
                shown += shell.display_formatter.format(done.result)[0]
    finally:
        InteractiveShell.clear_instance()
    assert (shown.count("text/html"), shown.count("image/png")) == (3, 2)
    assert len([*Path("runs").glob("*/for-my-paper.pdf")]) == 1
    assert len([*Path("runs").glob("*/report.html")]) == 2  # of the training, and the comparison


@pytest.mark.parametrize(
    "page", [*PAGES, *ROOT.glob("checkpoints/*/README.md")], ids=lambda page: page.stem
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_feature_is_described():
    text = (ROOT / "docs/environments.md").read_text("utf-8")
    names = {name for part in (FEATURE_NAMES | TREE_FEATURE_NAMES).values() for name in part}
    stems = {re.sub("^(planned|other)_(?!wait)((shortest|longer)_)?", "", name) for name in names}
    stems = {re.sub("^excess_(?=.*(taken|out|caused))", "", stem) for stem in stems}
    assert {stem for stem in stems if f"`{stem}`" not in text} == set()
