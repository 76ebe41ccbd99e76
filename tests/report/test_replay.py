import re
from xml.etree import ElementTree

import gymnasium
import numpy as np
import pytest
from flatland.envs.persistence import RailEnvPersister
from PIL import Image, ImageColor

import maze_rail
from maze_rail.cli import main
from maze_rail.drawing.frames import Painter
from maze_rail.drawing.looks import COLOURS, Look
from maze_rail.evaluation.reading import read_episodes
from maze_rail.rail import Twin
from tests.helpers import PASSING_LOOP, E, W, drawn_env


@pytest.fixture(scope="module")
def both(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    words = ["coordinators=[maze,greedy]", "seed=1001", "gif=true", f"output={folder}"]
    assert main(["replay", str(run), *words]) == 0
    return folder / "replay-maze-greedy-level-2-1001.html"


def all_of(page, selector):
    return page.find_elements("css selector", selector)


def scrub(page, step):
    move = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
    page.execute_script(move, page.find_element("id", "time"), step)


def test_it_plays_and_pauses(both, open_page):
    from selenium.webdriver.support.ui import Select, WebDriverWait

    page = open_page(both)
    button, slider = (page.find_element("id", name) for name in ("play", "time"))
    Select(page.find_element("id", "speed")).select_by_value("2")
    button.click()
    WebDriverWait(page, 60).until(lambda _: slider.get_property("value") != "0")
    button.click()
    assert button.text == "Play"
    Select(page.find_element("id", "speed")).select_by_value("100")
    button.click()
    WebDriverWait(page, 60).until(lambda _: button.text == "Play")
    assert slider.get_property("value") == slider.get_property("max")


def test_the_last_step_shows_what_the_run_scored(both, run, open_page):
    page, rows = open_page(both), read_episodes(run).query("seed == 1001")
    scrub(page, 10**6)
    for section, row in zip(all_of(page, "section"), rows.iloc, strict=False):
        assert f"{round(20 * row['success'])} arrived" in all_of(section, ".tally")[0].text
        crosses = [each for each in all_of(section, ".map .cross") if each.is_displayed()]
        assert len(crosses) == round(20 * row["deadlock"])
    assert crosses


def test_the_tallies_count_every_train_and_the_diagrams_follow_the_same_one(both, open_page):
    page = open_page(both)
    for step in 0, 40:
        scrub(page, step)
        for tally in all_of(page, ".tally"):
            assert sum(map(int, re.findall(r"\d+", tally.text))) == 20
    for chip in None, *all_of(page, "section:first-child .roster button")[:3]:
        chip and chip.click()
        first, second = ([t.text for t in all_of(d, "text")] for d in all_of(page, ".diagram"))
        assert first == second
    assert len(all_of(page, "section:first-child .key i")) == len(COLOURS)


def test_a_frame_is_saved_as_it_looks(both, open_page, tmp_path):
    from selenium.webdriver.support.ui import WebDriverWait

    page = open_page(both)
    allowed = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.execute_cdp_cmd("Browser.setDownloadBehavior", allowed)
    scrub(page, 30)
    for ending in "svg", "png":
        page.find_element("id", ending).click()
        path = tmp_path / f"maze-greedy-level-2-1001-step-30.{ending}"
        WebDriverWait(page, 60).until(lambda _, path=path: path.exists() and path.stat().st_size)
    assert "greedy, step 30" in "".join(
        ElementTree.parse(path.with_suffix(".svg")).getroot().itertext()
    )
    with Image.open(path) as image:
        assert (np.array(image)[..., :3] == ImageColor.getrgb(COLOURS[Look.MOVING])).all(-1).any()


def test_clicking_a_train_shows_its_timetable_slot_and_decisions(both, open_page):
    page = open_page(both)
    scrub(page, 30)
    train = next(each for each in all_of(page, ".map [data-train]") if each.is_displayed())
    train.click()
    details = all_of(page, ".details")[0].text
    assert details.startswith(f"Train {train.get_attribute('data-train')} ")
    for words in "Timetable: leave (", "cells to go, arrives in step", "Route ", "Wait: ":
        assert words in details
    offers = all_of(page, ".decisions")[0]
    assert offers.get_property("scrollWidth") == offers.get_property("clientWidth")
    assert all_of(page, ".map .slot")[0].get_attribute("d").count("Q") > 1
    assert all_of(page, ".diagram .chosen")[0].get_attribute("d")


def test_a_file_saved_in_mid_episode_is_shown_from_its_step(tmp_path, open_page):
    env = drawn_env(PASSING_LOOP, [{"start": (0, 1, E), "target": (0, 8)}])
    for _ in range(4):
        env.step({0: 2})
    RailEnvPersister.save(env, tmp_path / "noon.pkl")
    maze_rail.replay("slots", tmp_path / "noon.pkl").save(tmp_path / "noon.html")
    page = open_page(tmp_path / "noon.html")
    assert page.find_element("id", "clock").text == "step 4 of 9"
    assert all_of(page, ".map .train")[0].get_attribute("transform") == "translate(3 0)"
    scrub(page, 9)
    assert "1 arrived" in all_of(page, ".tally")[0].text


def test_the_gif_moves(both):
    with Image.open(both.with_suffix(".gif")) as gif:
        assert gif.n_frames > 50
        assert gif.width > gif.height


def test_a_level_4_replay_is_small_and_shows_in_a_notebook():
    replay = maze_rail.replay(["maze", "maze-paper"], "level-4", seed=1000, engine="twin")
    assert len(replay.html().encode()) < 2 * 10**6
    assert replay._repr_html_().startswith('<iframe srcdoc="&lt;!doctype html&gt;')


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("seed=5", "from 1000 to 1002"),
        ("scenario=level-1", "Choose from: level-2"),
        ("coordinators=[pp]", "maze, greedy, consensus"),
        ("coordinators=[maze,greedy,consensus]", "two side by side"),
    ],
)
def test_what_the_run_lacks_is_refused(run, setting, message, capsys):
    assert main(["replay", str(run), setting]) == 2
    assert message in capsys.readouterr().err


def test_a_frame_has_each_train_in_its_cell():
    trains = [{"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 1)}]
    twin = Twin(drawn_env(PASSING_LOOP, trains))
    for actions in [2, 2], [2, 2], [2, 4]:
        twin.step(actions)
    image = Painter(twin.scenario, side=220).paint(twin.state)
    for column, look in (2, Look.MOVING), (9, Look.WAITING):
        assert image.getpixel((20 * column + 10, 10)) == ImageColor.getrgb(COLOURS[look])


def test_the_environments_render():
    parallel = maze_rail.parallel_env(level=0, render_mode="rgb_array")
    single = gymnasium.make("maze_rail.env:MazeRail-v0", level=0, render_mode="rgb_array")
    batched = gymnasium.make_vec("maze_rail.env:MazeRail-v0", 2, maps=1, render_mode="rgb_array")
    for env in parallel, single, batched:
        env.reset(seed=1000)
    frames = np.array([parallel.render(), single.render(), *batched.render()])
    assert (frames.shape, frames.dtype) == ((4, 480, 480, 3), np.uint8)
    for _ in range(3):
        single.step(0)
    assert (single.render() != frames[1]).any()
