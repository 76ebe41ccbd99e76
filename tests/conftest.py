import os

import pytest

# Set before wandb is imported, and inherited by every process that a test starts.
os.environ["WANDB_MODE"] = "offline"
os.environ["WANDB_ERROR_REPORTING"] = "false"
# Likewise for Selenium, which would fetch a driver and report its use.
os.environ["SE_OFFLINE"] = os.environ["SE_AVOID_STATS"] = "true"
# Ray stays on loopback, and joins no cluster of the machine's.
os.environ["RAY_USAGE_STATS_ENABLED"] = os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
os.environ.pop("RAY_ADDRESS", None)

# While one worker compiles nearly every kernel, the other has tests that need few. Long ones next.
ORDER = (
    *("coordinators/test_every_method", "scenarios/", "test_install", "dcop/", "inputs/", "rail/"),
    *("test_manual", "test_hydra", "test_ray", "evaluation/", "test_cli", "test_studies", "slots/"),
)


def pytest_collection_modifyitems(items):
    def place(item):
        name = item.nodeid.removeprefix("tests/")
        return next((n for n, start in enumerate(ORDER) if name.startswith(start)), len(ORDER))

    items.sort(key=place)


@pytest.fixture(autouse=True)
def quick_pages(request, monkeypatch):
    """Drawing takes longer than most runs here, so figures are built and only some are saved."""
    if not request.node.get_closest_marker("figures"):
        for module in "report.comparison", "learning.curves":
            monkeypatch.setattr(f"maze_rail.{module}.save_figure", lambda *_: "data:,")
