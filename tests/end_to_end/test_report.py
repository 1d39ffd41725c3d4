"""The page of --report, as a browser sees it."""
import json
import os
import re
import shutil
import subprocess

import pytest
from harness import reckon

PROBE = """<script>addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)];
  document.title = JSON.stringify({
    heading: document.querySelector("h1").textContent,
    injected: all("marquee").length,
    captions: all("figcaption").map(each => each.textContent).join("|"),
    images: all("img").map(each => each.naturalWidth),
    lines: all("polyline").map(each => each.getTotalLength()),
    fits: document.documentElement.scrollWidth <= innerWidth,
    text: document.body.innerText});
})</script>"""


def browse(page, folder):
    (folder / "probed.html").write_text(page + PROBE)
    # Chromium's sandbox does not run as root.
    flags = ["--no-sandbox"] if os.geteuid() == 0 else []
    dom = subprocess.run(
        ["chromium", "--headless", *flags, "--disable-gpu", "--disable-background-networking",
         "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}",
         "--dump-dom", (folder / "probed.html").as_uri()],
        capture_output=True, text=True, timeout=120, check=True).stdout
    title = re.search("<title>(.*?)</title>", dom, re.S)[1]
    return json.loads(title.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&"))


@pytest.mark.parametrize("pipeline, pictures", [("stereo", 4), ("flow", 12)])
def test_shows_every_chart_and_picture(drive, tmp_path, pipeline, pictures):
    recording = shutil.copytree(drive, tmp_path / '<marquee> & "é"')
    common = ("track", recording, "--pipeline", pipeline, "--camera-height", 1.65, "--out")
    reckon(*common, tmp_path / "with.txt", "--report", tmp_path / "report.html")
    reckon(*common, tmp_path / "without.txt")
    assert (tmp_path / "with.txt").read_bytes() == (tmp_path / "without.txt").read_bytes()

    page = (tmp_path / "report.html").read_text()
    assert not re.search(r'<script|<link|(src|href)="(?!data:)', page)
    seen = browse(page, tmp_path)
    assert recording.name in seen["heading"] and seen["injected"] == 0 and seen["fits"]
    for caption in ("Path from above", "truth", "Position error", "Speed", "Tracks", "Latency"):
        assert caption in seen["captions"]
    assert len(seen["images"]) == pictures and min(seen["images"]) > 0
    assert len(seen["lines"]) == 9 and min(seen["lines"]) > 50
    assert "tracking: " in seen["text"] and "Warnings" in seen["text"]
    assert ("scale_not_measured" in seen["text"]) == (pipeline == "flow")
