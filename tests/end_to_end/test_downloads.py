"""Extracts are cut from folders laid out as the public downloads unpack."""
import shutil

import numpy as np
import pytest
from downloads import (EARTH_RADIUS_M, cut_all, cut_kitti_odometry, cut_kitti_raw, link, rigid,
                       rows_of, write_rows)
from harness import track

# KITTI's GPS/INS unit has x ahead, y left and z up, and sits behind the camera.
CAMERA_FROM_UNIT = rigid([0, -1, 0, 0, 0, -1, 1, 0, 0], [-0.3, 0.7, -1.1])


@pytest.mark.parametrize("size", [None, (416, 128)])
def test_kitti_odometry(drive, tmp_path, size):
    sequence = shutil.copytree(drive, tmp_path / "dataset/sequences/03")
    (tmp_path / "dataset/poses").mkdir()
    (sequence / "poses.txt").rename(tmp_path / "dataset/poses/03.txt")
    cut_kitti_odometry(sequence, tmp_path / "extract", 15, 2, size)
    stats = track(tmp_path / "extract", tmp_path)
    assert stats["tracked"] == stats["frames"] == 15 and stats["ate_m"] < 0.05

    outcomes = cut_all(tmp_path, tmp_path / "extracts")
    assert "incomplete" in outcomes["kitti-03"] and "absent" in outcomes["kitti-00"]
    assert not (tmp_path / "extracts/kitti-03").exists()


def test_kitti_raw_takes_its_truth_from_the_gps(drive, tmp_path):
    day = tmp_path / "2011_09_26"
    raw = day / "2011_09_26_drive_0039_sync"
    truth = np.loadtxt(drive / "poses.txt")
    # It sets off to the north.
    earth_from_world = rigid([1, 0, 0, 0, 0, 1, 0, -1, 0])
    for index, row in enumerate(truth):
        unit = earth_from_world @ np.r_[row.reshape(3, 4), [[0, 0, 0, 1]]] @ CAMERA_FROM_UNIT
        east, north, up = unit[:3, 3]
        write_rows(raw / f"oxts/data/{index:010}.txt", [" ".join(map(str, [
            49 + np.degrees(north / EARTH_RADIUS_M),
            8.4 + np.degrees(east / EARTH_RADIUS_M / np.cos(np.radians(49))), 110 + up,
            np.arctan2(unit[2, 1], unit[2, 2]), -np.arcsin(unit[2, 0]),
            np.arctan2(unit[1, 0], unit[0, 0]), *[0] * 24]))])
        for camera in range(2):
            link(drive / f"image_{camera}/{index:06}.png",
                 raw / f"image_0{camera}/data/{index:010}.png")
    for sensor in ("oxts", "image_00"):
        write_rows(raw / sensor / "timestamps.txt",
                   (f"2011-09-26 13:02:{25.5 + index / 10:.9f}" for index in range(len(truth))))
    dated = "calib_time: 09-Jan-2012 13:57:47"
    write_rows(day / "calib_cam_to_cam.txt", [dated, "R_rect_00: 1 0 0 0 1 0 0 0 1", *(
        row.replace("P", "P_rect_0") for row in rows_of(drive / "calib.txt"))])
    write_rows(day / "calib_velo_to_cam.txt", [dated, "R: 0 -1 0 0 0 -1 1 0 0", "T: 0 -0.1 -0.3"])
    write_rows(day / "calib_imu_to_velo.txt", [dated, "R: 1 0 0 0 1 0 0 0 1", "T: -0.8 0.3 -0.8"])

    cut_kitti_raw(raw, tmp_path / "extract", 38)
    assert np.loadtxt(tmp_path / "extract/poses.txt") == pytest.approx(truth[:38], abs=1e-3)
    assert track(tmp_path / "extract", tmp_path)["ate_m"] < 0.05


def test_euroc_and_tum_give_the_frames_of_the_extracts(data, tmp_path):
    link(data / "euroc-mh01", tmp_path / "downloads/MH_01_easy")
    for name in ("rpy", "xyz"):
        link(data / f"tum-{name}", tmp_path / f"downloads/tum/rgbd_dataset_freiburg1_{name}")
    cut_all(tmp_path / "downloads", tmp_path)
    for listing, step in [("euroc-mh01/mav0/cam1/data.csv", 1), ("tum-rpy/rgb.txt", 1),
                          ("euroc-mh01/mav0/imu0/data.csv", 1), ("tum-xyz/rgb.txt", 2)]:
        assert rows_of(tmp_path / listing) == rows_of(data / listing)[::step]
    assert len(list(tmp_path.glob("euroc-mh01/mav0/cam?/data/*"))) == 2 * 260
    assert len(list(tmp_path.glob("tum-xyz/depth/*"))) == 200
