"""Runs each guide of docs/guides as a reader would, block by block in one shell."""
import contextlib
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from fleet import free_port
from harness import BUILD, ROOT
from node import node_modules
from scan_folder import poses_of


def follow(guide, folder, **environment):
    """Returns what was printed. A program's first line names its file."""
    text = (ROOT / f"docs/guides/{guide}.md").read_text()
    for port in ("50051", "50052", "6379"):
        text = text.replace(port, str(free_port()))
    script = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if language != "sh":
            (folder / block.split()[1]).write_text(block)
        elif shutil.which("grpcurl") or not block.startswith("grpcurl"):
            script += block
    environment = {**os.environ, **environment,
                   "PYTHONPATH": str(BUILD.resolve() / "python"),
                   "PATH": f"{BUILD / 'bin'}:{Path(sys.executable).parent}:{os.environ['PATH']}"}
    with open(folder / "printed", "w") as printed:
        shell = subprocess.Popen(["bash", "-ec", script], cwd=folder, env=environment,
                                 stdout=printed, stderr=printed, start_new_session=True)
    try:
        assert shell.wait(300) == 0, (folder / "printed").read_text()
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return (folder / "printed").read_text()


def rows_of(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def test_robot(tmp_path):
    printed = follow("robot", tmp_path)
    right, _, forward = np.loadtxt(tmp_path / "drive/poses.txt")[-1, 3::4]
    last = rows_of(tmp_path / "base.csv")[-1]
    assert [float(last["x"]), float(last["y"])] == pytest.approx([forward, -right], abs=0.3)
    positions = np.array(re.findall(r"^at (\S+) (\S+)", printed, re.M), float)
    assert len(positions) == 40 and positions[-1] == pytest.approx([forward, -right], abs=0.3)
    assert "warning" not in printed


def test_phone(tmp_path):
    printed = follow("phone", tmp_path)
    assert printed.count("verdict  good") == 2 and len(poses_of(tmp_path / "scan")) == 80
    assert float(re.search(r"fx ([\d.]+)", printed)[1]) == pytest.approx(208.8, rel=0.01)


def test_phones_fields_of_view_follow_from_their_lenses():
    rows = re.findall(r"\| (\d+) mm \| (\d+)° \| (\d+)° \| (\d+)° \|",
                      (ROOT / "docs/guides/phone.md").read_text())
    lenses_mm, *angles = np.array(rows, int).T
    # An equivalent lens has the same diagonal angle as on a frame of 36 by 24 mm.
    sides_mm = 0.8 * np.hypot(36, 24) * np.array([[1], [3 / 4], [9 / 16]])
    assert np.array_equal(angles, np.degrees(2 * np.arctan(sides_mm / 2 / lenses_mm)).round())


def test_fleet(tmp_path):
    follow("fleet", tmp_path)
    truth = np.loadtxt(tmp_path / "site/poses.txt")[:, 3::4]
    errors = [np.linalg.norm([float(row[f"map_{axis}"]) for axis in "xyz"] - position)
              for row, position in zip(rows_of(tmp_path / "frames.csv"), truth, strict=True)
              if row["localised"] == "1"]
    assert len(errors) >= 25 and max(errors) < 0.5


def test_batches(tmp_path):
    """The step with grpcurl, which Debian lacks, runs where that is installed."""
    printed = follow("batches", tmp_path, NODE_PATH=str(node_modules()),
                     RECKON_PROTOS=str(ROOT / "proto"))
    row, = rows_of(tmp_path / "pose.csv")
    assert row["status"] == "general" and float(row["tz"]) < -0.99
    assert re.search(r"python general False \S+ \S+ -1.0", printed)
    assert re.search(r"GENERAL',\s+false,.*z: -0.99", printed, re.S)
    if shutil.which("grpcurl"):
        result, = json.loads(printed[printed.index('{\n  "results"'):])["results"]
        assert result["inlier_count"] == 6
