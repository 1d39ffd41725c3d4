"""What is chosen among a bag's topics, as `reckon inspect` shows it."""
import json

import numpy as np
import pytest
import ros_messages as ros
from bag_writers import write_mcap, write_ros1
from harness import reckon
from sensor_msgs.msg import RegionOfInterest

SIZE, LENS = (64, 48), (60, 60, 31.5, 23.5)
STAMPS = [10**18 + i * 10**8 for i in range(4)]
OPTICAL = (-1.2092, 1.2092, -1.2092)


def images(topic, frame, encoding="mono8", stamps=STAMPS):
    pixels = np.full(SIZE[::-1], 100, "u1" if encoding == "mono8" else "<u2")
    return [(topic, ros.image(stamp, frame, pixels, encoding)) for stamp in stamps]


def camera(topic, frame, encoding="mono8", lens=LENS, **info):
    return [(topic.rsplit("/", 1)[0] + "/camera_info", ros.camera_info(frame, SIZE, lens, **info)),
            *images(topic, frame, encoding)]


def imu(topic, frame, rates=(0, 0, 0.1), acceleration=(0, 0, 9.8)):
    return [(topic, ros.imu(stamp, frame, rates, acceleration)) for stamp in STAMPS]


def static(*links):
    return [("/tf_static", ros.transforms(*links))]


@pytest.fixture
def inspect(tmp_path):
    def run(messages, *flags, write=write_ros1):
        found = json.loads(reckon("inspect", "--json", write(tmp_path / "a.bag", messages),
                                  *flags).stdout)
        found["used"] = {stream["used_as"]: stream["name"] for stream in found["streams"]
                         if "used_as" in stream}
        found["said"] = "\n".join(found["notices"])
        return found
    return run


def translation(transform):
    return [transform["translation"].get(axis, 0) for axis in "xyz"]


def test_several_cameras_are_listed_and_picked(inspect):
    bag = camera("/front/image_raw", "front") + camera("/rear/image_raw", "rear")
    refusal = inspect(bag)["refusal"]
    assert "/front/image_raw, /rear/image_raw" in refusal and "--image-topic" in refusal
    found = inspect(bag, "--image-topic", "rear/image_raw")
    assert found["used"] == {"camera 1": "/rear/image_raw", "lens 1": "/rear/camera_info"}
    assert "not used: /front/image_raw" in found["said"]
    assert "these do: /front/image_raw" in inspect(bag, "--image-topic", "/side")["refusal"]


def test_forms_of_one_camera_and_drawn_images_do_not_compete(inspect):
    found = inspect(camera("/cam/image_raw", "cam") + images("/cam/image_rect_color", "cam")
                    + images("/detector/overlay", "cam"))
    assert found["used"]["camera 1"] == "/cam/image_raw"


def test_rectified_topic_uses_the_projection(inspect, tmp_path):
    info = {"distortion": (-0.2, 0, 0, 0), "P": [50, 0, 30, 0, 0, 50, 22, 0, 0, 0, 1, 0]}
    raw = inspect(camera("/cam/image_raw", "cam", **info))["rig"]["cameras"][0]
    assert raw["fx"] == 60 and raw["distortion"][0] == -0.2
    for bag, flags in ((camera("/cam/image_rect", "cam", **info), []),
                       (camera("/cam/image_raw", "cam", **info), ["--rectified"])):
        assert inspect(bag, *flags)["rig"]["cameras"] == [
            {"width": 64, "height": 48, "fx": 50, "fy": 50, "cx": 30, "cy": 22}]


def test_rectification_turns_the_imu(inspect):
    turn = ros.matrix(rotation_vector=(0, 0.1, 0))[:3, :3]
    found = inspect(camera("/cam/image_rect", "cam", R=list(turn.ravel())) + imu("/imu", "imu")
                    + static(("cam", "imu", ros.matrix((0, 0, 1)))))
    assert translation(found["rig"]["imu"]["camera_from_imu"]) == pytest.approx(turn[:, 2])


@pytest.mark.parametrize("write", [write_ros1, write_mcap])
def test_region_and_binning(inspect, write):
    info = ros.camera_info("cam", (200, 100), (120, 120, 99.5, 49.5), binning_x=2, binning_y=2,
                           roi=RegionOfInterest(x_offset=36, y_offset=2, width=128, height=96))
    found = inspect([("/camera_info", info)] + images("/image", "cam"), write=write)
    assert found["rig"]["cameras"] == [dict(zip(("width", "height", "fx", "fy", "cx", "cy"),
                                                SIZE + LENS))]


@pytest.mark.parametrize("left, right", [("/left", "/right"), ("/cam0", "/cam1"),
                                         ("/d435/infra1", "/d435/infra2"), ("/b", "/a")])
def test_pair_is_placed_by_the_transforms(inspect, left, right):
    found = inspect(camera(left + "/image_raw", "one") + camera(right + "/image_raw", "two")
                    + static(("base", "one", ros.matrix((0, 0.05, 0), OPTICAL)),
                             ("base", "two", ros.matrix((0, -0.05, 0), OPTICAL))))
    assert found["pipeline"] == "stereo" and found["used"]["camera 1"] == left + "/image_raw"
    assert translation(found["rig"]["cam2_from_cam1"]) == pytest.approx([-0.1, 0, 0], abs=1e-4)


def test_cameras_that_look_apart_are_a_rig(inspect):
    found = inspect(camera("/left/image", "left") + camera("/right/image", "right")
                    + static(("left", "right", ros.matrix((0, 0, -1), (0, np.pi, 0)))))
    assert translation(found["rig"]["cam2_from_cam1"]) == pytest.approx([0, 0, -1], abs=1e-4)


def test_pair_without_a_baseline_is_one_camera(inspect):
    found = inspect(camera("/left/image", "left") + camera("/right/image", "left"))
    assert found["pipeline"] == "mono" and "places /right/image" in found["said"]


def test_only_transforms_that_never_change_place_a_sensor(inspect):
    def with_offsets(*offsets):
        return inspect(camera("/cam/image", "/cam") + imu("/imu", "imu") + [
            ("/tf", ros.transforms(("/imu", "/cam", ros.matrix((x, 0, 0))))) for x in offsets])
    assert with_offsets(0.1, 0.1)["pipeline"] == "mono_inertial"
    moving = with_offsets(0.1, 0.2)
    assert moving["pipeline"] == "mono" and "no static transform" in moving["said"]


def test_imus(inspect):
    rig = camera("/cam/image", "cam") + static(("cam", "a", ros.matrix()), ("a", "b", ros.matrix()))
    both = rig + imu("/a/imu", "a") + imu("/b/imu", "b")
    assert "pick one of /a/imu, /b/imu with --imu-topic" in inspect(both)["said"]
    assert inspect(both, "--imu-topic", "/b/imu")["used"]["IMU"] == "/b/imu"
    filtered = rig + imu("/imu/data", "a") + imu("/imu/data_raw", "a")
    assert inspect(filtered)["used"]["IMU"] == "/imu/data_raw"
    accelerometer = rig + imu("/accel", "a", rates=(0, 0, 0))
    assert not inspect(accelerometer)["uses_imu"]
    halves = inspect(accelerometer + imu("/gyro", "a", acceleration=(0, 0, 0)))
    assert halves["uses_imu"] and halves["used"]["gyroscope"] == "/gyro"


def test_files_and_flags_combine_with_the_bag(inspect, tmp_path):
    bag = (camera("/cam/image", "cam") + imu("/imu", "imu")
           + static(("cam", "imu", ros.matrix((0.1, 0, 0)))))
    (tmp_path / "imu.yaml").write_text(
        "gyroscope_noise_density: 0.5\ngyroscope_random_walk: 0.1\n"
        "accelerometer_noise_density: 0.1\naccelerometer_random_walk: 0.1\n")
    rig = inspect(bag, "--calibration", tmp_path / "imu.yaml")["rig"]
    assert rig["cameras"][0]["fx"] == 60 and rig["imu"]["gyroscope_noise_density"] == 0.5
    assert translation(rig["imu"]["camera_from_imu"]) == [0.1, 0, 0]
    rig = inspect(bag, "--intrinsics", "70,70,32,24")["rig"]
    assert rig["cameras"][0]["fx"] == 70 and "imu" in rig


def test_unusable_camera_info(inspect):
    uncalibrated = inspect(camera("/cam/image", "cam", lens=(0, 0, 0, 0)))
    assert uncalibrated["rig"]["camera_is_guess"] and "no calibration" in uncalibrated["said"]
    strange = camera("/cam/image", "cam", distortion_model="double_sphere")
    assert "'double_sphere' is not a supported model" in inspect(strange)["refusal"]
    assert "refusal" not in inspect(strange, "--fov", 90)


def test_depth_is_used_only_as_far_as_it_is_registered(inspect):
    colour = camera("/color/image_raw", "color")
    aligned = camera("/aligned_depth_to_color/image_raw", "color", "16UC1")
    own = camera("/depth/image_rect_raw", "depth", "16UC1", lens=(40, 40, 32, 24))
    placed = static(("color", "depth", ros.matrix((0.02, 0, 0))))
    assert inspect(colour + own + aligned + placed)["used"]["depth"].startswith("/aligned")
    assert "is moved there" in inspect(colour + own + placed)["said"]
    unplaced = inspect(colour + own)
    assert unplaced["pipeline"] == "mono" and "is not registered" in unplaced["said"]
    assert "is not registered" in inspect(colour + own, "--depth-topic", own[1][0])["refusal"]
    unknown = colour + images("/depth/image", "depth", "16UC1")
    assert "depth" not in inspect(unknown)["used"]
    assert "depth" not in inspect(unknown + placed)["used"]
    assert "depth" in inspect(unknown, "--depth-topic", "/depth/image")["used"]
    assert "depth" in inspect(colour + images("/depth/image", "color", "16UC1"))["used"]


def test_calibrations_depth_factor_is_not_for_bags(inspect, tmp_path):
    (tmp_path / "orb.yaml").write_text(
        "Camera.fx: 60\nCamera.fy: 60\nCamera.cx: 32\nCamera.cy: 24\nDepthMapFactor: 5000\n")
    found = inspect(images("/image", "cam") + images("/depth", "cam", "16UC1"),
                    "--calibration", tmp_path / "orb.yaml")
    assert found["pipeline"] == "rgbd" and "depth factor is not used" in found["said"]


def test_sixteen_bit_pictures_are_no_depth(inspect):
    assert inspect(camera("/lwir/image", "cam", "mono16"))["pipeline"] == "mono"
    assert inspect(camera("/thermal/image", "cam", "16UC1"))["pipeline"] == "mono"


def test_truth(inspect):
    def poses(topic):
        return [(topic, ros.pose_stamped(stamp, ros.matrix())) for stamp in STAMPS]
    bag = camera("/cam/image", "cam") + poses("/odom") + poses("/slam")
    assert "pick one of /odom, /slam with --truth-topic" in inspect(bag)["said"]
    assert inspect(bag, "--truth-topic", "/slam")["used"]["truth"] == "/slam"
    assert inspect(bag + poses("/vicon/drone"))["used"]["truth"] == "/vicon/drone"


def test_counts_rates_and_gaps(inspect):
    stamps = [10**18 + i * 5 * 10**7 for i in range(20) if i not in (5, 6, 12)]
    assert inspect(images("/image", "cam", stamps=stamps))["streams"] == [{
        "name": "/image", "type": "sensor_msgs/Image", "count": 17, "first_ns": stamps[0],
        "last_ns": stamps[-1], "rate_hz": 20, "gaps": 2, "longest_step_s": 0.15,
        "bytes": 17 * (64 * 48 + 45), "width": 64, "height": 48, "encoding": "mono8",
        "frame": "cam", "used_as": "camera 1"}]


def test_arrival_stands_in_for_missing_stamps(inspect):
    found = inspect(images("/image", "cam", stamps=[0, 0, 0]))
    assert found["frames"] == 3 and "times of arrival" in found["said"]


def test_inspects_folders_and_calibrations(drive, tmp_path):
    folder = json.loads(reckon("inspect", "--json", drive).stdout)
    assert (folder["layout"], folder["pipeline"]) == ("KITTI odometry", "stereo")
    assert [(stream["name"], stream["count"], stream["rate_hz"]) for stream in folder["streams"]
            ] == [("camera 1", 40, 10), ("camera 2", 40, 10), ("truth", 40, 10)]
    rig = json.loads(reckon("inspect", "--json", drive / "calib.txt").stdout)["rig"]
    assert rig["cam2_from_cam1"] == folder["rig"]["cam2_from_cam1"]
    assert "camera 2" in reckon("inspect", drive / "calib.txt").stdout
    (tmp_path / "notes.txt").write_text("nothing of use")
    refused = reckon("inspect", tmp_path / "notes.txt", check=False)
    assert refused.returncode == 1 and "is not a calibration" in refused.stderr
