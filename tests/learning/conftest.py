import pytest

from maze_rail.cli import main
from tests.learning.tiny import TINY


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The folder of a tiny run through every stage."""
    folder = tmp_path_factory.mktemp("training") / "run"
    assert main(["train", *TINY, f"output={folder}"]) == 0
    return folder
