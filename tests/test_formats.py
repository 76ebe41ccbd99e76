"""Files as each format version wrote them, in `formats/VERSION`. Never rewrite these."""

import shutil
from pathlib import Path

import pytest
import safetensors.numpy

from maze_rail import dcop, evaluate
from maze_rail.cli import main
from maze_rail.evaluation import results
from maze_rail.evaluation.reading import read_episodes
from maze_rail.learning import storage
from maze_rail.learning.checkpoint import load_policy, weights_of
from maze_rail.learning.dataset import load_datasets
from maze_rail.learning.networks import Policy

FORMATS = Path(__file__).parent / "formats"


@pytest.fixture
def stored(request, tmp_path):
    return shutil.copytree(FORMATS / str(request.param), tmp_path / "stored")


def versions(present):
    return pytest.mark.parametrize("stored", range(1, present + 1), indirect=True)


@versions(storage.VERSIONS["checkpoint"])
def test_a_checkpoint_opens_whole_and_plays(stored):
    written = safetensors.numpy.load_file(stored / "training/policy.safetensors")
    opened = weights_of(load_policy(stored / "training", Policy))
    assert all((opened[name] == array).all() for name, array in written.items())
    episodes = evaluate(
        "maze", checkpoint=stored / "training", levels=[0], seeds=1, first_seed=1000
    )
    assert episodes["success"].item() > 0.5


@versions(max(storage.VERSIONS.values()))
def test_a_training_run_resumes_and_its_datasets_open_whole(stored):
    folder = stored / "training"
    files = [safetensors.numpy.load_file(path) for path in folder.glob("datasets/*")]
    rows = sum(len(file["labels.target"]) for file in files)
    assert sum(map(len, load_datasets([folder / "datasets"]))) == rows > 0
    metrics = (folder / "metrics.csv").read_text()
    (folder / "metrics.csv").unlink()
    assert main(["train", f"resume={folder}"]) == 0
    assert (folder / "metrics.csv").read_text() == metrics


@versions(results.FORMAT_VERSION)
def test_results_are_read_reported_and_replayed(stored):
    folder = stored / "evaluation"
    episodes = read_episodes(folder)
    assert episodes["success"].tolist() == [1, 1 / 7, 1, 3 / 7]
    assert episodes["plans"].count() == 2
    assert main(["report", str(folder)]) == 0
    assert main(["replay", str(folder), "coordinators=[greedy]"]) == 0


@versions(dcop.files.FORMAT_VERSION)
def test_a_corridor_and_a_constraint_problem_open(stored):
    assert evaluate("pp", corridors=[stored / "corridor.yaml"], seeds=1)["success"].item() == 1
    problem = dcop.load_problem(stored / "problem.json")
    assert len(problem.neighbours) == 4
    assert problem.is_solution(dcop.optimum(problem))
