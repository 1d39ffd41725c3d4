"""Rigs of several cameras, and wheels, through the command, bags and the Python client."""
import json
import shutil

import cv2
import numpy as np
import pytest
import ros_messages as ros
from bag_writers import write_mcap, write_ros1
from geometry_msgs.msg import Quaternion
from harness import FRAME_NS, HEIGHT, WIDTH, Server, reckon
from reckon import Client, Rig, Wheels, load_calibration

FRAMES = 30
MOUNT = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 1.65], [0, 0, 0, 1.0]])
MOUNT_FLAG = ("--base-from-camera", "0,0,1.65,-0.5,0.5,-0.5,0.5")


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings") / "ring"
    said = reckon("render", folder, "--frames", FRAMES, "--width", WIDTH, "--height", HEIGHT,
                  "--cameras", 4, "--wheels").stdout
    assert " ".join(MOUNT_FLAG) in said
    return folder


@pytest.fixture
def ring_rig(ring, programs_on_path):
    """The cameras, and their poses on the base."""
    rig = load_calibration(ring / "camchain.yaml", cameras=range(4))
    from_first = [np.eye(4), rig.cam2_from_cam1, *rig.extra_from_cam1]
    return rig.cameras, [MOUNT @ np.linalg.inv(pose) for pose in from_first]


def images_of(ring, index):
    return [cv2.imread(str(ring / f"image_{camera}/{index:06}.png"), 0) for camera in range(4)]


def wheels_of(ring):
    return np.loadtxt(ring / "wheels.csv", delimiter=",", skiprows=1)


def run(recording, folder, *flags):
    done = reckon("track", recording, "--out", folder / "out.txt", "--stats", folder / "stats.json",
                  *flags)
    return json.loads((folder / "stats.json").read_text()), done.stderr


def last_step(folder):
    positions = np.loadtxt(folder / "out.txt")[:, 1:4]
    return np.linalg.norm(positions[-1] - positions[-11])


def true_last_step(ring):
    positions = np.loadtxt(ring / "poses.txt")[:, 3::4]
    return np.linalg.norm(positions[-1] - positions[-11])


def test_command_tracks_a_ring_on_wheels_with_places_and_a_report(ring, tmp_path):
    _, said = run(ring, tmp_path, "--wheels", ring / "wheels.csv", *MOUNT_FLAG, "--places",
                  "--report", tmp_path / "report.html", "--cloud", tmp_path / "cloud.ply")
    assert "pipeline multicam with the wheels" in said
    assert last_step(tmp_path) == pytest.approx(true_last_step(ring), rel=0.02)
    assert "camera 4: " in (tmp_path / "report.html").read_text()
    assert (tmp_path / "cloud.ply").stat().st_size > 1000


def test_cameras_are_picked_and_the_truth_follows_the_first(ring, tmp_path):
    stats, said = run(ring, tmp_path, "--cameras", "2,1")
    assert "pipeline multicam" in said and stats["ate_m"] < 0.1
    for flags, word in [(("--cameras", "0,4"), "image_4"), (("--cameras", "1,1"), "twice"),
                        (("--cameras", "0,2", "--pipeline", "stereo"), "multicam"),
                        (("--wheels", ring / "wheels.csv"), "--base-from-camera")]:
        assert word in reckon("track", ring, "--out", tmp_path / "o", *flags, check=False).stderr


def test_camera_whose_files_end_is_done_without(drive, tmp_path):
    folder = shutil.copytree(drive, tmp_path / "drive")
    for path in sorted((folder / "image_0").iterdir())[20:]:
        path.unlink()
    stats, said = run(folder, tmp_path)
    assert "camera 1 has no image for 20 frames" in said and "camera_dead" in said
    assert len(np.loadtxt(tmp_path / "out.txt")) == 40 and stats["ate_m"] < 0.15


@pytest.mark.parametrize("header, row", [
    ("", "{ns:.0f},{speed}"),
    ("yaw_rate [deg/s];time [s];speed [km/h];note\n", "{degrees};{seconds:.3f};{kmh};7")])
def test_wheel_files_go_by_their_titles(ring, tmp_path, header, row):
    rows = [row.format(ns=ns, seconds=ns / 1e9, speed=speed, kmh=3.6 * speed,
                       degrees=np.degrees(rate)) for ns, speed, rate in wheels_of(ring)]
    (tmp_path / "wheels.csv").write_text(header + "\n".join(rows))
    _, said = run(ring, tmp_path, "--cameras", 0, "--wheels", tmp_path / "wheels.csv", *MOUNT_FLAG)
    assert "warning wheel" not in said and ("not used: note" in said) == bool(header)
    assert last_step(tmp_path) == pytest.approx(true_last_step(ring), rel=0.02)


@pytest.mark.parametrize("text, word", [
    ("timestamp_ns,ticks\n0,1\n", "speed"), ("0,1\n20000000,fast\n", "wheels.csv:2"),
    ("timestamp_ns,speed\n90000000000,1\n90020000000,1\n", "one clock")])
def test_wheel_file_at_fault_is_refused_with_its_cause(ring, tmp_path, text, word):
    (tmp_path / "wheels.csv").write_text(text)
    assert word in reckon("track", ring, "--out", tmp_path / "o", *MOUNT_FLAG,
                          "--wheels", tmp_path / "wheels.csv", check=False).stderr


@pytest.mark.parametrize("write", [write_ros1, write_mcap])
def test_bag_gives_its_cameras_wheels_and_base(ring, ring_rig, tmp_path, write):
    cameras, mounts = ring_rig
    names, lens, start_ns = ["a_front", "b_right", "c_rear", "d_left"], cameras[0], 10**18
    messages = [("/tf_static", ros.transforms(*zip(["base_link"] * 4, names, mounts)))]
    messages += [(f"/{name}/camera_info",
                  ros.camera_info(name, (WIDTH, HEIGHT), (lens.fx, lens.fy, lens.cx, lens.cy)))
                 for name in names]
    timed = [(f"/{name}/image_raw", ros.image(start_ns + index * FRAME_NS, name, image))
             for index in range(FRAMES) for name, image in zip(names, images_of(ring, index))
             if (index, name) != (5, names[0])]
    for ns, speed, rate in wheels_of(ring):
        message = ros.odometry(start_ns + int(ns), "base_link", (0, 0, 0), Quaternion(0, 0, 0, 1))
        message.twist.twist.linear.x, message.twist.twist.angular.z = speed, rate
        timed.append(("/wheel/odom", message))
    messages += sorted(timed, key=lambda entry: entry[1].header.stamp)
    bag = write(tmp_path / ("a.bag" if write is write_ros1 else "a.mcap"), messages)
    stats, said = run(bag, tmp_path, "--base", tmp_path / "base.csv")
    assert "camera 4: /d_left/image_raw" in said and "wheels: /wheel/odom" in said
    assert "ate_m" not in stats
    assert last_step(tmp_path) == pytest.approx(true_last_step(ring), rel=0.02)
    speeds = np.genfromtxt(tmp_path / "base.csv", delimiter=",", names=True)["vx"]
    assert speeds[-1] == pytest.approx(wheels_of(ring)[-1, 1], rel=0.03)
    said = run(bag, tmp_path, "--cameras", "2,0", "--no-wheels")[1]
    assert "camera 1: /c_rear/image_raw" in said and "with the wheels" not in said


@pytest.mark.parametrize("shrink", [1, 1.25])
def test_python_streams_wheels_and_leaves_a_camera_out(client, ring, ring_rig, shrink):
    rig, wheels = Rig.on_base(*ring_rig, wheels=Wheels(speed_sigma=0.05)), wheels_of(ring)
    with client.open(rig, landmarks=True, shrink=shrink) as session:
        session.add_wheels(*wheels.T)
        for index in range(FRAMES):
            images = images_of(ring, index)
            if index >= 20:
                images[0] = None
            estimate = session.track(index * FRAME_NS, *images)
        assert estimate.state == "tracking" and "camera_dead" in estimate.warnings
        assert estimate.twist[0] == pytest.approx(wheels[-1, 1], rel=0.03)
        assert set(estimate.landmarks.cameras) == {1, 2, 3}
        assert estimate.landmarks.pixels[:, 0].max() > 0.85 * WIDTH
        session.add_wheels(10**10, np.nan)
        warnings = session.track(FRAMES * FRAME_NS, *images).warnings
        assert "wheels.samples[0].speed" in warnings["wheels_refused"]
        with pytest.raises(TypeError, match="imread"):
            session.track((FRAMES + 1) * FRAME_NS, *[None] * 4)


def test_memory_is_reserved_for_every_camera(ring_rig):
    cameras, mounts = ring_rig
    reserved = []
    for count in (2, 3, 4):
        with Server() as server, Client(server.address) as client:
            with client.open(Rig.on_base(cameras[:count], mounts[:count]), "multicam"):
                reserved.append(server.metric("reckon_session_memory_bytes", kind="reserved"))
    assert np.diff(reserved).min() > 9 * WIDTH * HEIGHT


def test_four_real_cameras_of_which_two_fail(data, tmp_path):
    folder = shutil.copytree(data / "kitti-0005", tmp_path / "drive", copy_function=shutil.copyfile)
    for camera in ("cam0", "cam1"):
        listing = folder / "mav0" / camera / "data.csv"
        rows = listing.read_text().splitlines(True)
        listing.write_text("".join(rows[:50] + rows[120:]))
    stats, _ = run(folder, tmp_path, "--cameras", "0,1,2,3", "--no-imu")
    assert len(np.loadtxt(tmp_path / "out.txt")) == 154 and stats["drift_pct"] < 3.3
