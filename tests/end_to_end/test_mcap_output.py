"""`reckon track --mcap`, read back by Foxglove's libraries."""
import collections
import json

import numpy as np
import pytest
from harness import reckon, track
from node import run_node

MOUNT = "--base-from-camera=0.5,0,1.65,-0.5,0.5,-0.5,0.5"


def read(file):
    statistics, *lines = map(json.loads, run_node("read.js", file).splitlines())
    assert statistics["profile"] == "ros2" and int(statistics["messageCount"]) == len(lines)
    topics = collections.defaultdict(list)
    for line in lines:
        topics[line["topic"]].append(line["message"])
    return statistics, topics


def test_holds_the_bridges_messages(tmp_path):
    reckon("render", drive := tmp_path / "drive", "--frames", 400, "--width", 310, "--height", 100)
    track(drive, tmp_path, MOUNT, "--places", "--mcap", file := tmp_path / "run.mcap",
          "--base", tmp_path / "base.csv")
    statistics, topics = read(file)
    assert statistics["chunkCount"] > 1
    base = np.genfromtxt(tmp_path / "base.csv", delimiter=",", names=True)
    odometry = topics["/reckon/odometry"]
    assert len(odometry) == len(topics["/tf"]) == 400
    for axis in "xyz":
        assert [each["pose"]["pose"]["position"][axis] for each in odometry] == pytest.approx(
            base[axis], abs=1e-4)
        assert [each["twist"]["twist"]["linear"][axis] for each in odometry[1:]] == pytest.approx(
            base["v" + axis][1:], abs=1e-4)
    assert [(link["header"]["frame_id"], link["child_frame_id"])
            for link in topics["/tf"][-1]["transforms"]] == [("odom", "base_link"), ("map", "odom")]
    assert len(topics["/reckon/path"][-1]["poses"]) > 350
    cloud = topics["/reckon/landmarks"][10]
    points = np.frombuffer(bytes(cloud["data"]), "<f4").reshape(cloud["width"], 3)
    # Ahead of the base, and not beneath the road.
    assert np.median(points[:, 0]) > 5 and abs(np.percentile(points[:, 2], 10)) < 0.5
    assert topics["/diagnostics"][5]["status"][0]["name"] == "reckon: odometry"


def test_holds_no_pose_without_metres(drive, tmp_path):
    done = reckon("track", drive, "--pipeline", "mono", "--out", tmp_path / "poses",
                  "--mcap", file := tmp_path / "run.mcap")
    assert "only diagnostics" in done.stderr and list(read(file)[1]) == ["/diagnostics"]
