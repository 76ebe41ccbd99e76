import json
import os
import shutil

import pytest

from maze_rail.cli import main


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    settings = ["levels=[2]", "seeds=3", "first_seed=1000", "engine=twin", "workers=1"]
    words = ["coordinators=[maze,greedy,consensus]", *settings, f"output={folder}"]
    assert main(["evaluate", *words]) == 0
    return folder


@pytest.fixture(scope="session")
def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program
    for switch in "headless", "no-sandbox", "disable-dev-shm-usage", "window-size=1400,1000":
        options.add_argument(f"--{switch}")
    # The browser's own services stay off the network too.
    options.add_argument("--disable-background-networking")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def open_page(chromium):
    """Opens a file. Afterwards, it must have logged no error and asked for no other address."""
    opened = set()

    def open_file(path):
        opened.add(path.as_uri())
        chromium.get(path.as_uri())
        return chromium

    chromium.get("about:blank")
    chromium.get_log("performance")
    yield open_file
    assert chromium.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    asked = {
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in asked if not url.startswith(("data:", "chrome"))} == opened
