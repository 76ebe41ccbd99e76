import pytest

from maze_rail.inputs.errors import InputError
from maze_rail.runs.folders import start_run


def test_each_run_gets_a_new_folder_by_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [start_run("train", None, {"seed": seed}) for seed in range(3)]
    assert [(folder / "config.yaml").read_text() for folder in folders] == [
        f"seed: {seed}\n" for seed in range(3)
    ]
    assert {folder.parent.name for folder in folders} == {"runs"}


@pytest.mark.parametrize("name", ["config.yaml", "episodes.csv"])
def test_a_run_never_overwrites_another(tmp_path, name):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match="already holds a run"):
        start_run("evaluate", tmp_path, {})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_unwritable_output_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write to"):
        start_run("evaluate", tmp_path / "file" / "run", {})
