"""The package as users install it, in an environment that cannot see the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from maze_rail import evaluate
from maze_rail.evaluation.reading import read_episodes

ROOT = Path(__file__).parents[1]
OFFLINE = "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"
SITE = f"lib/python{sys.version_info[0]}.{sys.version_info[1]}/site-packages"


def run(*command, folder, **variables):
    environment = os.environ | {"PYTHONPATH": ""} | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the checkout's files as they are now."""
    folder = tmp_path_factory.mktemp("source")
    for name in "maze_rail", "conf", "checkpoints":
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, folder)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]:
        run(*git, *words, folder=folder)
    return folder


def install(requirement, folder):
    """Into a new environment, which borrows this one's libraries but not its editable install."""
    venv.create(folder)
    (folder / SITE / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    pip = folder / "bin/python", "-m", "pip", "install", "--ignore-installed", "--no-compile"
    run(*pip, *OFFLINE, requirement, folder=folder)
    return folder / "bin/maze-rail"


def contents(folder, root):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(root)): path.read_bytes() for path in found}


def files(environment):
    return contents(*[environment / SITE / "maze_rail"] * 2)


def shipped(source):
    data = contents(source / "conf", source) | contents(source / "checkpoints", source)
    return contents(source / "maze_rail", source / "maze_rail") | data


def test_a_wheel_and_a_git_url_give_one_package_that_runs_without_being_written_to(
    source, tmp_path
):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, source, folder=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    command = install(wheel, tmp_path / "wheel")
    from_git = install(f"git+{source.as_uri()}", tmp_path / "git")
    installed = files(tmp_path / "wheel")
    assert installed == files(tmp_path / "git")
    assert installed == shipped(source)
    assert "workers" in run(from_git, "evaluate", "--help", folder=tmp_path)

    # Kernels compile anew for each place, so this takes the coordinator that needs fewest.
    place = {"folder": tmp_path, "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    score = command, "evaluate", "coordinators=[pp]", "levels=[0]", "seeds=2"
    assert run(*score, "workers=2", "output=first", **place).count("compiling kernels") == 1
    expected = evaluate("pp", levels=[0], seeds=2)
    assert read_episodes(tmp_path / "first")["reward"].equals(expected["reward"])
    assert "compiling kernels" not in run(*score, "workers=1", **place)
    weights = "import maze_rail; print(maze_rail.load_policy())"
    assert "dispatcher" in run(command.with_name("python"), "-c", weights, **place)
    assert files(tmp_path / "wheel") == installed
