"""Bags as real drivers write them, made of a rendered drive and of a wall."""
import json

import cv2
import driver_messages as drivers
import numpy as np
import pytest
import ros_messages as ros
from bag_writers import write_ros1, write_sqlite
from harness import CX, CY, FOCAL, FRAME_NS, HEIGHT, WIDTH, reckon

SIZE, LENS, BASELINE = (WIDTH, HEIGHT), (FOCAL, FOCAL, CX, CY), 0.54
STAMPS = [10**18 + i * FRAME_NS for i in range(24)]
WALL = cv2.resize(np.random.default_rng(0).integers(0, 255, (30, 60), np.uint8), (240, 120))
WALL_SIZE, WALL_LENS = (160, 120), (150, 150, 79.5, 59.5)
# Two pixels a frame, which at 1.5 m is 2 cm.
WALL_VIEWS = [np.ascontiguousarray(WALL[:, 2 * i:2 * i + 160]) for i in range(len(STAMPS))]
WALL_PATH_M = 0.02 * (len(STAMPS) - 1)
MILLIMETRES = np.full((120, 160), 1500, np.uint16)


def inspect(bag, *flags):
    found = json.loads(reckon("inspect", "--json", bag, *flags).stdout)
    found["used"] = {stream.get("used_as"): stream["name"] for stream in found["streams"]}
    return found, "\n".join(found["notices"])


def tracked(bag, tmp_path):
    said = reckon("track", bag, "--out", tmp_path / "poses.txt").stderr
    return np.loadtxt(tmp_path / "poses.txt"), said


def stereo(views, name, left_info, right_info, placed=True):
    messages = [("/left/camera_info", ros.camera_info("left", SIZE, LENS, **left_info)),
                ("/right/camera_info", ros.camera_info("right", SIZE, LENS, **right_info))]
    if placed:
        tied = ros.transforms(("left", "right", ros.matrix((BASELINE, 0, 0))))
        messages += [("/tf_static", tied)]
    return messages + [(f"/{side}/{name}", ros.image(stamp, side, view))
                       for stamp, pair in zip(STAMPS[:4], views)
                       for side, view in zip(("left", "right"), pair)]


@pytest.mark.parametrize("left, right, placed, notice", [
    (BASELINE, 0, True, "-0.54 m by the projections"),
    (0, -BASELINE, False, "wrong sign"),
    (0, 0.07, True, "0.07 m by the projections P and 0.54 m by the transforms"),
    (0, BASELINE, True, "")])
def test_baseline_that_p_contradicts(pairs, tmp_path, left, right, placed, notice):
    messages = stereo(pairs, "image_rect", {"baseline": left}, {"baseline": right}, placed)
    found, said = inspect(write_ros1(tmp_path / "a.bag", messages))
    assert found["rig"]["cam2_from_cam1"]["translation"]["x"] == pytest.approx(-BASELINE)
    assert notice in said if notice else not said


def test_rectified_images_that_are_named_raw(pairs, tmp_path):
    def raw(turn):
        return {"distortion": (-0.3, 0.1, 0, 0),
                "R": ros.matrix(rotation_vector=turn)[:3, :3].ravel()}

    messages = stereo(pairs, "image_raw", raw((0.01, 0, 0)),
                      raw((-0.01, 0.01, 0.02)) | {"baseline": BASELINE}, placed=False)
    found, said = inspect(write_ros1(tmp_path / "a.bag", messages))
    assert "distortion" not in found["rig"]["cameras"][0] and "--rectified" in said


def test_zeds_turn_in_body_axes_and_its_calibrated_imu(pairs, tmp_path):
    matrix = np.array([[FOCAL, 0, CX], [0, FOCAL, CY], [0, 0, 1]])
    homography = matrix @ ros.matrix(rotation_vector=(-0.01, 0, 0))[:3, :3] @ np.linalg.inv(matrix)
    views = [(left, cv2.warpPerspective(right, homography, SIZE)) for left, right in pairs[:4]]
    # The optical x axis is the body's -y.
    written = ros.matrix(rotation_vector=(0, -0.01, 0))[:3, :3].ravel()
    messages = stereo(views, "image_raw", {}, {"R": written, "baseline": BASELINE})
    messages += [(f"/zed/imu/{name}", ros.imu(stamp, "zed_imu_link", (0, 0, 0.1), (0, 0, 9.8)))
                 for stamp in STAMPS for name in ("data", "data_raw")]
    found, said = inspect(write_ros1(tmp_path / "a.bag", messages))
    assert found["rig"]["cam2_from_cam1"]["rotation"]["x"] == pytest.approx(-0.005, abs=1e-5)
    assert "x forward" in said and found["used"]["IMU"] == "/zed/imu/data"


def test_kalibrs_topics_choose_the_camera(pairs, tmp_path):
    bag = write_ros1(tmp_path / "a.bag", stereo(pairs, "image", {}, {"baseline": BASELINE}))
    (tmp_path / "chain.yaml").write_text(json.dumps({"cam0": {
        "rostopic": "/right/image", "intrinsics": [300, 300, CX, CY], "distortion_coeffs": [],
        "resolution": SIZE}}))
    found, _ = inspect(bag, "--calibration", tmp_path / "chain.yaml")
    assert found["used"]["camera 1"] == "/right/image" and found["pipeline"] == "mono"


@pytest.mark.parametrize("name, write", [("a.bag", write_ros1), ("a.db3", write_sqlite)])
def test_realsense_places_its_streams_and_gives_its_depth_unit(tmp_path, name, write):
    as_text = write is write_sqlite
    # About the wall's normal, so that the depth is the same.
    colour_from_depth = ros.matrix((0.015, 0, 0), (0, 0, 0.02))
    messages = (
        drivers.realsense_depth_unit(0.00025, as_text)
        + drivers.realsense_stream("sensor_0/Depth_0", WALL_SIZE, (100, 100, 80, 60), np.eye(4),
                                   as_text)
        + drivers.realsense_stream("sensor_1/Color_0", WALL_SIZE, WALL_LENS, colour_from_depth,
                                   as_text, "Inverse Brown Conrady", (0.001, 0, 0, 0, 0)))
    for stream in ("Gyro_0", "Accel_0"):
        messages += drivers.realsense_stream(f"sensor_2/{stream}", WALL_SIZE, WALL_LENS, np.eye(4),
                                             as_text)[1:]
    for stamp, view in zip(STAMPS, WALL_VIEWS):
        messages += [
            ("/device_0/sensor_1/Color_0/image/data", ros.image(stamp, "0", view)),
            ("/device_0/sensor_0/Depth_0/image/data",
             ros.image(stamp, "0", 4 * MILLIMETRES, "mono16")),
            ("/device_0/sensor_2/Gyro_0/imu/data", ros.imu(stamp, "0", (1e-6, 0, 0), (0, 0, 0))),
            ("/device_0/sensor_2/Accel_0/imu/data", ros.imu(stamp, "0", (0, 0, 0), (0, -9.81, 0)))]
    bag = write(tmp_path / name, messages)
    imu = inspect(bag)[0]["rig"]["imu"]["camera_from_imu"]
    assert (imu["translation"]["x"], imu["rotation"]["z"]) == pytest.approx((0.015, 0.01), abs=1e-5)
    poses, said = tracked(bag, tmp_path)
    assert poses[-1, 1] == pytest.approx(WALL_PATH_M, rel=0.02) and "4000 to a metre" in said


def wall_with(depth_of, stamps=STAMPS, views=None):
    views = views or [ros.image(stamp, "camera", view) for stamp, view in zip(stamps, WALL_VIEWS)]
    return [("/camera/camera_info", ros.camera_info("camera", WALL_SIZE, WALL_LENS)),
            *(row for stamp, view in zip(stamps, views)
              for row in (("/camera/image", view), *depth_of(stamp)))]


def raw_depth(stamp):
    return [("/camera/depth/image", ros.image(stamp, "camera", MILLIMETRES, "16UC1"))]


@pytest.mark.parametrize("depth_of, notice", [
    (lambda stamp: [("/camera/depth/image/compressed", drivers.file_image(
        stamp, "camera", "32FC1; tiff compressed ", ".tiff", np.float32(MILLIMETRES / 1000)))], ""),
    (lambda stamp: [("/camera/depth/image/zstd", drivers.zstd_image(
        ros.header(stamp, "camera"), MILLIMETRES, drivers.gzip.compress))], ""),
    (lambda stamp: raw_depth(stamp) + [(
        "/camera/aligned_depth/image/compressed",
        drivers.file_image(stamp, "camera", "16UC1; jpeg compressed ", ".jpg", WALL_VIEWS[0]))],
     "not used"),
    (lambda stamp: raw_depth(stamp + 35_000_000), "35 ms after"),
    (lambda stamp: raw_depth(stamp - 10**17), "another clock"),
], ids=["tiff", "zstd", "lossy_copy", "late", "other_clock"])
def test_depth_as_it_comes(tmp_path, depth_of, notice):
    poses, said = tracked(write_ros1(tmp_path / "a.bag", wall_with(depth_of)), tmp_path)
    assert poses[-1, 1] == pytest.approx(WALL_PATH_M, rel=0.02) and notice in said


def test_clock_that_steps_back(tmp_path):
    stamps = [stamp - (i >= 12) * 730_000_000 for i, stamp in enumerate(STAMPS)]
    poses, said = tracked(write_ros1(tmp_path / "a.bag", wall_with(raw_depth, stamps)), tmp_path)
    assert np.diff(poses[:, 0]) == pytest.approx(0.1, abs=1e-5) and "steps back by 0.73 s" in said
    assert np.diff(poses[:, 1]) == pytest.approx(0.02, abs=0.003)


@pytest.mark.parametrize("transport", ["zstd", "gzip", "h264", "foxglove", "ffmpeg"])
def test_transports_from_the_middle_of_a_stream(tmp_path, transport):
    views = drivers.transported(transport, STAMPS, WALL_VIEWS)
    bag = write_ros1(tmp_path / "a.bag", wall_with(raw_depth, STAMPS[3:], views[3:]))
    poses, said = tracked(bag, tmp_path)
    is_video = transport not in ("zstd", "gzip")
    assert len(poses) == len(STAMPS) - (10 if is_video else 3)
    assert ("before the first key frame left out: 7" in said) == is_video
    assert np.diff(poses[:, 1]) == pytest.approx(0.02, abs=0.003)


def test_parts_that_start_with_their_number(tmp_path):
    for part in range(11):
        write_ros1(tmp_path / f"{part}_run_2026_06_01-10_{part:02}_07.bag",
                   [("/image", ros.image(STAMPS[part], "camera", WALL_VIEWS[0]))])
    assert inspect(tmp_path)[0]["frames"] == 11


def test_a_real_realsense_bag_has_depth(data):
    found, said = inspect(data / "bags/realsense_lz4.bag")
    assert found["rig"]["cameras"][0]["fx"] == pytest.approx(613.2, abs=0.1)
    assert "takes a camera_info for each and a transform" not in said
