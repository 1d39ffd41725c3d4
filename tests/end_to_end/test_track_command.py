"""`reckon track` on rendered recordings."""
import csv
import shutil

import cv2
import numpy as np
from harness import reckon, track


def test_writes_both_formats_and_statistics(drive, tmp_path):
    stats = track(drive, tmp_path)
    assert stats["frames"] == stats["tracked"] == 40
    assert stats["drift_pct"] < 0.5
    assert 0 < stats["latency_ms_p50"] <= stats["latency_ms_p99"] and stats["cpu_ms_per_frame"] > 0
    tum = np.loadtxt(tmp_path / "poses.out")
    assert np.array_equal(tum[:, 0], np.loadtxt(drive / "times.txt"))

    track(drive, tmp_path, "--format", "kitti", "--raw")
    kitti = np.loadtxt(tmp_path / "poses.out")
    assert np.allclose(kitti[:, 3::4], tum[:, 1:4], atol=1e-6)
    assert np.allclose(kitti, np.loadtxt(drive / "poses.txt"), atol=0.2)


def test_frames_table_has_each_state_with_its_uncertainty(drive, tmp_path):
    copy = shutil.copytree(drive, tmp_path / "covered")
    for path in [*copy.glob("image_?/00001[0-6].png")]:
        cv2.imwrite(str(path), 0 * cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))
    track(copy, tmp_path, "--frames", tmp_path / "frames.csv")
    with open(tmp_path / "frames.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 40 and {row["metric"] for row in rows} == {"1"}
    assert [rows[i]["state"] for i in (9, 10, 16)] == ["tracking", "coasting", "lost"]
    assert rows[9]["warnings"] == "" and rows[10]["warnings"] == "few_tracks"
    assert rows[0]["rotation_sigma_deg"] == rows[16]["translation_sigma"] == ""
    assert 0 < float(rows[9]["rotation_sigma_deg"]) < 0.1 < float(rows[10]["rotation_sigma_deg"])
    poses = [[int(row["timestamp_ns"]) / 1e9, *(float(row[key]) for key in
                                                ("x", "y", "z", "qx", "qy", "qz", "qw"))]
             for row in rows if row["state"] != "lost"]
    assert np.allclose(poses, np.loadtxt(tmp_path / "poses.out"), atol=1e-8)


def test_named_server_gives_the_same_bytes_as_the_private_one(drive, server, tmp_path):
    printed = reckon("track", drive, "--out", tmp_path / "private.txt").stdout
    assert "drift" in printed and "ATE" in printed
    track(drive, tmp_path, "--server", server.address)
    assert (tmp_path / "private.txt").read_bytes() == (tmp_path / "poses.out").read_bytes()


def test_missing_and_damaged_images_are_reported(drive, tmp_path):
    copy = shutil.copytree(drive, tmp_path / "vidéo du matin")
    (copy / "image_1/000010.png").unlink()
    (copy / "image_0/000020.png").write_bytes((copy / "image_0/000020.png").read_bytes()[:999])
    done = reckon("track", copy, "--out", tmp_path / "poses.txt", "--format", "kitti")
    assert "000010.png" in done.stderr and "damaged PNG" in done.stderr
    assert "tracked  39 of 40" in done.stdout
    assert len(np.loadtxt(tmp_path / "poses.txt")) == 40


def test_failures_name_their_cause(drive, tmp_path):
    out = ("--out", tmp_path / "poses.txt")
    for arguments, code, cause in [
            ((tmp_path / "nothing", *out), 1, "does not exist"),
            ((drive, *out, "--option", "target_tracks=5"), 1, "options.stereo.target_tracks"),
            ((drive, *out, "--option", "speed=5"), 1, "speed"),
            ((drive, "--out", tmp_path / "no/folder.txt"), 1, "cannot be written"),
            ((drive, *out, "--frames", tmp_path / "no/frames.csv"), 1, "frames.csv: cannot be"),
            ((drive,), 2, "--out")]:
        done = reckon("track", *arguments, check=False)
        assert (done.returncode, cause in done.stderr) == (code, True), done.stderr
