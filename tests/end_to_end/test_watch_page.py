"""The page of `reckon watch` and `reckon track --watch`, in Chromium."""
import contextlib
import json
import re
import signal
import subprocess
import urllib.error

import h264
import numpy as np
import pytest
from browser import Browser
from cameras import LiveTracker
from fleet import STREET_RIG, track_frames
from harness import BUILD, Server, fetch, reckon, track, wait_until
from reckon import Client

MARKUP = '<img src=x onerror="document.title=1"></script>'


@contextlib.contextmanager
def watching(server, *arguments):
    with subprocess.Popen([BUILD / "bin/reckon", "watch", "--server", server.address, *arguments],
                          stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        finally:
            process.kill()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as running:
        yield running


def await_fact(browser, name, value):
    wait_until(lambda: f"{name}\t{value}" in browser.each("#facts", "innerText")[0])


def blue_pixels(browser):
    picture = browser.screenshot("#space canvas").astype(int)
    return np.count_nonzero(picture[..., 0] - picture[..., 2] > 100)


@pytest.mark.parametrize("width", [1280, 390])
def test_shows_a_session_as_it_goes(server, client, frames, browser, width):
    with watching(server) as url:
        browser.open(url, width)
        browser.wait_for("!document.querySelector('#none').hidden")
        with client.open(STREET_RIG, label=MARKUP) as session:
            await_fact(browser, "Session", "live")
            track_frames(session, frames[:10])
            await_fact(browser, "Frames", 10)
            assert browser.each("#state", "textContent") == ["tracking"]
            assert re.search(r"moved \S+ ± \S+ m, turn ± ", browser.each("#facts", "innerText")[0])
            track_frames(session, frames[10:])
            await_fact(browser, "Frames", 40)
            assert browser.evaluate("view.scene.paths[0].positions.length") == 40
            assert browser.evaluate("view.scene.landmarks.length") > 100
            assert blue_pixels(browser) > 200 and browser.each("#image", "naturalWidth") == [720]
            assert browser.evaluate("document.documentElement.scrollWidth") <= width

            blank = np.zeros((200, 620), np.uint8)
            warned = session.track(4_000_000_000, blank, blank)
            await_fact(browser, "Frames", 41)
            assert browser.each("#warnings th", "textContent") == list(warned.warnings) != []
            assert browser.each("#state", "textContent") == [warned.state]
            assert browser.each("#label", "textContent") == [MARKUP]
            assert MARKUP in browser.each("#sessions a", "textContent")[0]
            assert browser.each("img", "id") == ["image"]
        await_fact(browser, "Session", "closed")
        assert browser.take_complaints(url) == []
    browser.wait_for("document.querySelector('#error').textContent.includes('has ended')")
    browser.open("about:blank")
    browser.take_complaints()


def test_draws_the_sessions_of_one_map_together(drive, frames, browser, tmp_path):
    with Server("--map-dir", tmp_path / "maps") as server, Client(server.address) as client:
        track(drive, tmp_path, "--places", "--save-map", "street", "--server", server.address)
        first, second = (client.open(STREET_RIG, map="street", label=label)
                         for label in ("lead", MARKUP))
        apart = client.open(STREET_RIG, label="apart")
        with watching(server, first.id) as url:
            browser.open(url)
            await_fact(browser, "Session", "live")
            track_frames(first, frames[:20])
            track_frames(second, frames[20:])
            track_frames(apart, frames[:5])
            browser.wait_for("view?.scene.paths.length === 2")
            await_fact(browser, "Map", "localised in street@1")
            paths = browser.evaluate("view.scene.paths")
            assert [path["name"][:-7] for path in paths] == ["lead", MARKUP]
            truth = np.linalg.norm(np.loadtxt(drive / "poses.txt")[[19, 39], 3::4], axis=1)
            assert [np.linalg.norm(path["positions"][-1])
                    for path in paths] == pytest.approx(truth, abs=1.5)
            assert browser.evaluate("view.scene.landmarks.length") > 1000
            assert browser.each("img", "id") == ["image"]
            browser.click(f"#sessions a[href='#{apart.id}']")
            browser.wait_for("view.scene.paths[0].name === 'estimate'")


def test_answers_only_at_its_secret_address(server):
    with watching(server) as url:
        assert url.startswith("http://127.0.0.1:") and "sessions" in fetch(url + "state")
        with pytest.raises(urllib.error.HTTPError, match="404"):
            fetch(url.rsplit("/", 2)[0] + "/state")
    done = reckon("watch", "unknown", "--server", server.address, check=False)
    assert done.returncode == 1 and "no such session" in done.stderr


def test_track_serves_the_page_of_its_own_run(drive):
    units = h264.encode(drive / "image_0")
    with LiveTracker("-", "--fov", 81.5, "--watch", stdin=subprocess.PIPE, bufsize=0) as tracker:
        tracker.process.stdin.write(b"".join(units[:20]))
        url = wait_until(lambda: re.search(r"watch it at (\S+)\n", tracker.errors()))[1]
        tracker.process.stdin.write(b"".join(units[20:]))
        wait_until(lambda: json.loads(fetch(url + "state"))["status"]["frames"] >= 38)
        tracker.process.stdin.close()
        assert tracker.process.wait(60) == 0
