"""The recordings and calibrations that people have, and their usual mistakes."""
import json
import re
import shutil
import signal

import cv2
import numpy as np
import pytest
from fleet import Tracker
from harness import CX, CY, FOCAL, HEIGHT, WIDTH, reckon, track

INTRINSICS = ("--intrinsics", f"{FOCAL},{FOCAL},{CX},{CY}")
PAIR = (*INTRINSICS, "--baseline", 0.54)


def images(drive, camera):
    return [cv2.imread(str(file), cv2.IMREAD_GRAYSCALE)
            for file in sorted((drive / f"image_{camera}").iterdir())]


def two_folders(drive, folder, edit=lambda image, camera: image, kind=".png",
                sides=("left", "right")):
    """Numbered without padding, and named as if they were JPEG files."""
    for camera, side in enumerate(sides):
        (folder / side).mkdir(parents=True)
        for index, image in enumerate(images(drive, camera)):
            (folder / side / f"Bild {index}.jpg").write_bytes(
                cv2.imencode(kind, edit(image, camera))[1].tobytes())
    shutil.copy(drive / "poses.txt", folder)
    return folder


def messages(recording, folder, *arguments):
    return reckon("track", recording, "--out", folder / "poses.out", *arguments, check=False).stderr


@pytest.mark.parametrize("edit, kind", [
    (lambda image, _: image, ".bmp"),
    (lambda image, _: cv2.cvtColor(image, cv2.COLOR_GRAY2BGR), ".png"),
    (lambda image, _: image.astype(np.uint16) * 257, ".png"),
    (lambda image, _: image.astype(np.uint16) * 16, ".png"),
    (lambda image, _: image.astype(np.uint16) * 16, ".tiff")])
def test_left_and_right_folders_of_any_depth(drive, tmp_path, edit, kind):
    stats = track(two_folders(drive, tmp_path / "journée", edit, kind), tmp_path, *PAIR)
    assert stats["tracked"] == 40 and stats["drift_pct"] < 0.5


def test_an_image_missing_on_one_side_shifts_no_other(drive, tmp_path):
    folder = two_folders(drive, tmp_path / "pair")
    (folder / "left/Bild 7.jpg").unlink()
    stats = track(folder, tmp_path, *PAIR)
    assert stats["tracked"] == 40 and stats["drift_pct"] < 0.5


def test_a_plain_folder_is_announced_and_tracked_with_one_camera(drive, tmp_path):
    said = messages(drive / "image_0", tmp_path, *INTRINSICS)
    assert "folder of images, 40 frames; pipeline mono" in said and "--fps" in said
    assert len(np.loadtxt(tmp_path / "poses.out")) == 40
    assert "--intrinsics" in messages(drive / "image_0", tmp_path)


def test_a_second_camera_is_never_dropped_in_silence(drive, tmp_path):
    folder = tmp_path / "pair"
    for camera, side in enumerate(("left", "right")):
        (folder / side).mkdir(parents=True)
        shutil.copy(drive / f"image_{camera}/000000.png", folder / side)
    assert "--side-by-side" in messages(folder / "left", tmp_path, *PAIR)
    assert "not use the second camera" in messages(folder, tmp_path, *PAIR, "--pipeline", "mono")
    lens = ("--distortion", "-0.01,0.001", "--baseline", 0.54)
    assert "pipeline stereo" in messages(folder, tmp_path, "--fov", 80, *lens)
    assert "requires --intrinsics or --fov" in messages(folder, tmp_path, *lens)


def test_a_video_keeps_its_times(drive, tmp_path):
    video = cv2.VideoWriter(str(tmp_path / "à la gare.avi"), cv2.VideoWriter_fourcc(*"FFV1"), 10,
                            (WIDTH, HEIGHT), False)
    for image in images(drive, 0):
        video.write(image)
    video.release()
    said = messages(tmp_path / "à la gare.avi", tmp_path, *INTRINSICS, "--camera-height", 1.65)
    assert "video, 40 frames; pipeline vehicle" in said
    poses = np.loadtxt(tmp_path / "poses.out")
    assert poses[:, 0] == pytest.approx(np.arange(40) / 10)
    assert poses[-1, 3] == pytest.approx(np.loadtxt(drive / "poses.txt")[-1, 11], rel=0.05)
    (tmp_path / "broken.mp4").write_bytes(bytes(range(256)))
    assert "video that can be decoded" in messages(tmp_path / "broken.mp4", tmp_path, *INTRINSICS)


def test_a_kitti_raw_drive(drive, tmp_path):
    raw = tmp_path / "2011_09_26/2011_09_26_drive_0001_sync"
    for camera in range(2):
        shutil.copytree(drive / f"image_{camera}", raw / f"image_0{camera}/data")
    (raw / "image_00/timestamps.txt").write_text(
        "".join(f"2011-09-26 13:02:{index / 10:04.1f}00000007\r\n" for index in range(40)))
    (raw.parent / "calib_cam_to_cam.txt").write_text(
        "calib_time: 09-Jan-2012 13:57:47\n"
        + re.sub(r"P(\d):", r"P_rect_0\1:", (drive / "calib.txt").read_text()))
    assert track(raw, tmp_path)["tracked"] == 40
    assert (tmp_path / "poses.out").read_text().startswith("1317042120.000000007 ")


def test_a_calibration_for_another_size_is_scaled_or_refused(drive, tmp_path):
    def with_size(width, height):
        (tmp_path / "info.json").write_text(json.dumps({
            "width": width, "height": height, "distortion_model": "plumb_bob", "D": [0] * 5,
            "K": [2 * FOCAL, 0, 2 * CX + 0.5, 0, 2 * FOCAL, 2 * CY + 0.5, 0, 0, 1]}))
        return messages(drive / "image_0", tmp_path, "--calibration", tmp_path / "info.json")
    messages(drive / "image_0", tmp_path, *INTRINSICS)
    expected = np.loadtxt(tmp_path / "poses.out")
    assert "scaled by 0.5" in with_size(2 * WIDTH, 2 * HEIGHT)
    assert np.loadtxt(tmp_path / "poses.out") == pytest.approx(expected, abs=1e-6)
    assert "aspect ratios differ" in with_size(2 * WIDTH, 3 * HEIGHT)


def test_mistakes_are_warned_of_by_name(drive, tmp_path):
    def warnings(recording, *arguments):
        return dict(re.findall(r"warning (\w+): (.*)", messages(recording, tmp_path, *arguments)))
    good = two_folders(drive, tmp_path / "good")
    assert not warnings(good, *PAIR)
    assert "baseline_unit" in warnings(good, *INTRINSICS, "--baseline", 540)
    assert "timestamp_unit" in warnings(good, *PAIR, "--fps", 10_000)
    assert "timestamp_unit" in warnings(good, *PAIR, "--fps", 0.01)

    swapped = warnings(two_folders(drive, tmp_path / "swapped", sides=("right", "left")), *PAIR)
    assert "cameras_swapped" in swapped and "rig_misaligned" not in swapped
    sagging = two_folders(drive, tmp_path / "sagging",
                          lambda image, camera: np.roll(image, 4 * camera, 0))
    measured = re.search(r"of (\S+) px", warnings(sagging, *PAIR)["rig_misaligned"])[1]
    assert float(measured) == pytest.approx(4, abs=0.7)

    np.savetxt(good / "times.txt", np.arange(40) / 10 + 3 * (np.arange(40) > 20))
    assert "3.1 s" in warnings(good, *PAIR)["long_gap"]


def test_an_interrupted_run_keeps_its_poses(drive, tmp_path):
    tracker = Tracker(drive, tmp_path / "poses.txt", "--pipeline", "flow")
    tracker.wait_for(3)
    tracker.process.send_signal(signal.SIGINT)
    assert "poses so far" in tracker.process.communicate(timeout=60)[1]
    assert tracker.process.returncode == 130
    assert np.loadtxt(tmp_path / "poses.txt").shape[0] >= 3
