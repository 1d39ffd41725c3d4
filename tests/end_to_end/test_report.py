"""The page of --report, as a browser shows it and a hand moves it."""
import json
import re
import shutil

import cv2
import numpy as np
import pytest
import two_walls
from browser import Browser
from claims import true_poses
from harness import reckon

ESTIMATE, TRUTH, CORRECTED, LOOP, LANDMARK = "1565c0", "e65100", "2e7d32", "c2185b", "9aa0a8"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as running:
        yield running


@pytest.fixture
def page(browser):
    """A test of it fails on an error in a script or any request for another file."""
    yield browser
    assert browser.take_complaints() == []


def write_report(recording, folder, *arguments):
    reckon("track", recording, *arguments, "--out", folder / "poses.txt",
           "--report", folder / "report.html")
    return folder / "report.html"


@pytest.fixture(scope="module")
def report(drive, tmp_path_factory):
    return write_report(drive, tmp_path_factory.mktemp("report"))


def drawn(page, colour):
    """The pixels of the 3D view that have about this colour, as N x 2."""
    picture = page.screenshot("canvas")[:-25, :, ::-1].astype(int)  # Without the label.
    return np.argwhere(np.abs(picture - list(bytes.fromhex(colour))).max(axis=2) < 35)[:, ::-1]


def paths_of(page):
    scene = json.loads(page.each("#scene", "textContent")[0])
    return {path["name"]: np.array(path["positions"]) for path in scene["paths"]}


@pytest.mark.parametrize("pipeline, pictures", [("stereo", 1), ("flow", 3)])
def test_shows_every_chart_and_picture(page, drive, tmp_path, pipeline, pictures):
    recording = shutil.copytree(drive, tmp_path / '<marquee> & "é"')
    options = ("--pipeline", pipeline, "--camera-height", 1.65)
    page.open(write_report(recording, tmp_path, *options))
    reckon("track", recording, *options, "--out", tmp_path / "without.txt")
    assert (tmp_path / "poses.txt").read_bytes() == (tmp_path / "without.txt").read_bytes()

    assert recording.name in page.each("h1", "textContent")[0] and not page.each("marquee", "id")
    for caption in ("Path in space", "Path from above", "truth", "Position error", "Speed",
                    "Tracks", "Latency", "last second's rotation", "last second's translation"):
        assert caption in "|".join(page.each("figcaption", "textContent"))
    assert len(page.each(".sample", "id")) == 20 and min(page.each("img", "naturalWidth")) > 0
    assert len(page.each(".sample.current img", "id")) == pictures
    lines = page.each("polyline", "getTotalLength()")
    assert len(lines) == 12 and min(lines) > 50
    text, = page.each("body", "innerText")
    assert "Verdict: good" in text and not page.each(".shading", "id")
    assert "tracking: " in text and ("scale_not_measured" in text) == (pipeline == "flow")
    assert len(drawn(page, ESTIMATE)) > 100


def test_gives_the_summarys_verdict_and_shades_a_covered_lens(page, drive, tmp_path):
    copy = shutil.copytree(drive, tmp_path / "covered")
    for path in copy.glob("image_?/00001[0-6].png"):
        cv2.imwrite(str(path), 0 * cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))
    printed = reckon("track", copy, "--out", tmp_path / "poses.txt",
                     "--report", tmp_path / "report.html").stdout
    page.open(tmp_path / "report.html")
    for said in ("usable in parts", "the longest sound stretch is 1.7 to 3.9 s",
                 "7 of 40 frames are coasted or lost, at 1.0 to 1.6 s", "a blocked or bare view"):
        assert said in printed and said in page.each("#verdict", "innerText")[0]
    assert page.each(".shading", "getBBox().x") == pytest.approx([62 + 484 * 9 / 39] * 2, abs=1)
    assert page.each(".shading", "getBBox().width") == pytest.approx([484 * 7 / 39] * 2, abs=1)
    # Lost frames have no uncertainty to draw.
    assert len(page.each("svg[aria-label$=rotation] polyline", "id")) == 2


def test_the_view_turns_zooms_and_moves(page, report):
    def extent():
        return np.ptp(drawn(page, ESTIMATE), axis=0)

    page.open(report)
    assert len(drawn(page, LANDMARK)) > 50 and len(drawn(page, TRUTH)) > 50
    page.click("[name=landmarks]")
    page.click("[name=truth]")
    assert len(drawn(page, LANDMARK)) < 5 and len(drawn(page, TRUTH)) == 0

    # The drive leads ahead, which is up from above, and across after a quarter turn.
    page.click("[data-view=above]")
    width, length = extent()
    assert length > 4 * width
    page.drag("canvas", 150 * np.pi / 2, 0)
    assert extent()[0] == pytest.approx(length, rel=0.03)
    page.scroll("canvas", 350)
    assert extent()[0] == pytest.approx(length / 2, rel=0.1)
    before = drawn(page, ESTIMATE).min(axis=0)
    page.drag("canvas", 40, 30, shift=True)
    assert drawn(page, ESTIMATE).min(axis=0) - before == pytest.approx([40, 30], abs=2)
    page.press("+")
    assert extent()[0] == pytest.approx(1.25 * length / 2, rel=0.1)


def test_one_time_is_shown_everywhere(page, report):
    def shown():
        return (page.each("output", "value")[0], page.each("#slider", "value")[0],
                page.each(".sample.current figcaption", "textContent")[0].split(":")[0])

    def places():
        return (np.array(page.each(".cursor", "getBBox().x")),
                page.each(".marker", "transform.baseVal[0].matrix.f")[0])

    page.open(report)
    assert re.fullmatch(r"3.90 s: tracking, \d+ tracks", shown()[0])
    assert shown()[1:] == ("39", "Frame 39")
    last_cursors, last_marker = places()
    last_bold = len(drawn(page, ESTIMATE))

    page.click("#slider", 0.0)
    for _ in range(13):
        page.press("ArrowRight")
    assert shown()[0].startswith("1.30 s") and shown()[1:] == ("13", "Frame 13")
    cursors, marker = places()
    assert len(cursors) == 6 and cursors == pytest.approx(62 + (last_cursors - 62) / 3, abs=1)
    assert marker > last_marker + 100 and len(drawn(page, ESTIMATE)) < 0.8 * last_bold

    page.click("svg[aria-label=Tracks]", (62 + 484 * 21 / 39) / 560)
    assert shown()[1:] == ("21", "Frame 21")
    page.click("#thumbnails button:nth-child(3)")
    assert shown()[1:] == ("5", "Frame 5")
    page.click(".map svg", 0.5, 0.01)
    assert shown()[1] == "39"
    page.click("#thumbnails button:nth-child(18)")
    page.click("#play")
    page.wait_for("document.querySelector('#slider').value == 39")


def test_shows_the_depth_of_its_samples(page, tmp_path):
    for kind in ("rgb", "depth"):
        (tmp_path / "walls" / kind).mkdir(parents=True)
        for i in range(two_walls.FRAMES):
            cv2.imwrite(str(tmp_path / f"walls/{kind}/{i}.png"),
                        two_walls.image(i) if kind == "rgb" else 2 * two_walls.MILLIMETRES)
    page.open(write_report(tmp_path / "walls", tmp_path, "--fov", 56, "--depth-scale", 2000))
    assert "median 3 m" in page.each(".sample.current figcaption", "textContent")[1]
    picture = page.screenshot(".sample.current figure + figure img").astype(int)
    (near_blue, _, near_red), (far_blue, _, far_red) = picture[[50, -50], 100]
    assert near_red > near_blue and far_red < far_blue and picture[2, 2].max() < 40


def test_draws_the_corrected_path_and_the_loops(page, drive, tmp_path):
    """The camera is carried blind to another street, so that odometry forgets the first, and then
    back. Upside down, the street passes for another."""
    for side in range(2):
        street = [cv2.imread(str(file)) for file in sorted((drive / f"image_{side}").iterdir())]
        dark = [0 * street[0]] * 8
        images = [*street, *dark, *(image[::-1] for image in street[:20]), *dark, *street[5:30]]
        (tmp_path / f"back/image_{side}").mkdir(parents=True)
        for i, image in enumerate(images):
            cv2.imwrite(str(tmp_path / f"back/image_{side}/{i:06}.png"), image)
    shutil.copy(drive / "calib.txt", tmp_path / "back")
    np.savetxt(tmp_path / "back/times.txt", np.arange(len(images)) / 10)
    page.open(write_report(tmp_path / "back", tmp_path, "--places"))

    paths, end = paths_of(page), np.loadtxt(drive / "poses.txt")[29, 3::4]
    assert paths["corrected"][-1] == pytest.approx(end, abs=0.3)
    assert np.linalg.norm(paths["estimate"][-1] - end) > 10
    assert min(page.each(".map .link", "getTotalLength()")) > 50
    for layer, colour in (("loops", LOOP), ("corrected", CORRECTED)):
        assert len(drawn(page, colour)) > 30
        page.click(f"[name={layer}]")
        assert len(drawn(page, colour)) == 0


def test_an_inertial_path_is_level_and_all_in_metres(page, data, tmp_path):
    page.open(write_report(data / "euroc-mh01", tmp_path, "--pipeline", "mono_inertial"))
    path = paths_of(page)["estimate"]
    seconds = np.loadtxt(tmp_path / "poses.txt")[:, 0]
    true_heights = np.array([pose[2, 3] for pose in true_poses(data / "euroc-mh01", seconds)])
    assert -path[:, 1] == pytest.approx(true_heights - true_heights[0], abs=0.04)


def test_fits_a_phone_and_reads_without_scripts(page, report):
    page.open(report, width=380)
    assert page.each("html", "scrollWidth")[0] <= 380
    page.open(report, scripts=False)
    assert min(page.each(".sample img, svg", "getBoundingClientRect().height")) > 50
    assert page.each("canvas", "clientHeight") == [0]
