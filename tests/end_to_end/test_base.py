"""The robot's base through the command, a bag and the Python client."""
import json

import numpy as np
import pytest
import ros_messages as ros
from bag_writers import write_ros1
from harness import CX, CY, FOCAL, FRAME_NS, HEIGHT, WIDTH, reckon
from poses import quaternion_of
from reckon import Camera, ReckonError, Rig

MOUNT = np.array([[0, 0, 1, 1.08], [-1, 0, 0, 0.32], [0, -1, 0, 1.65], [0, 0, 0, 1]])
CAMERA = Camera(WIDTH, HEIGHT, FOCAL, FOCAL, CX, CY)


def true_bases(drive):
    poses = np.tile(np.eye(4), (40, 1, 1))
    poses[:, :3] = np.loadtxt(drive / "poses.txt").reshape(-1, 3, 4)
    return MOUNT @ poses @ np.linalg.inv(MOUNT)


def test_command_writes_the_base(drive, tmp_path):
    out = ("--out", tmp_path / "out.txt", "--base", tmp_path / "base.csv")
    assert "needs --base-from-camera" in reckon("track", drive, *out, check=False).stderr
    reckon("track", drive, *out, "--base-from-camera",
           ",".join(map(str, (*MOUNT[:3, 3], *quaternion_of(MOUNT)))))
    rows = np.genfromtxt(tmp_path / "base.csv", delimiter=",", names=True)
    places = true_bases(drive)[:, :3, 3]
    assert np.c_[rows["x"], rows["y"], rows["z"]] == pytest.approx(places, abs=0.2)
    speeds = np.linalg.norm(np.diff(places, axis=0), axis=1) * 1e9 / FRAME_NS
    assert np.isnan(rows["vx"][0]) and rows["vx"][1:] == pytest.approx(speeds, abs=0.2)


def test_bag_gives_the_base_and_its_wheels_are_no_truth(pairs, tmp_path):
    messages = [("/tf_static", ros.transforms(("base_link", "camera", MOUNT)))]
    for i in range(4):
        stamp = (i + 1) * FRAME_NS
        messages += [("/image", ros.image(stamp, "camera", pairs[i][0])),
                     ("/wheel/odom", ros.pose_stamped(stamp, np.eye(4)))]
    found = json.loads(reckon("inspect", "--json", write_ros1(tmp_path / "a.bag", messages)).stdout)
    assert found["rig"]["base_from_camera"]["translation"]["z"] == 1.65
    assert "truth" not in [stream.get("used_as") for stream in found["streams"]]
    assert "is no truth: /wheel/odom" in " ".join(found["notices"])


def test_python_has_the_base_and_its_twist(client, drive, pairs):
    stereo = Rig.rectified(CAMERA, 0.54)
    with client.open(Rig(stereo.cameras, stereo.cam2_from_cam1, base_from_camera=MOUNT)) as session:
        first, *_, last = (session.track(i * FRAME_NS, *pair) for i, pair in enumerate(pairs[:10]))
    assert first.twist is None and last.gravity is None and last.velocity is None
    assert last.base.odom_from_base == pytest.approx(true_bases(drive)[9], abs=0.05)
    assert last.twist[0] > 10 * abs(last.twist[1:]).max()
    for covariance in (last.base.pose_covariance, last.base.twist_covariance):
        assert np.linalg.eigvalsh(covariance).min() > 0
    far = MOUNT.copy()
    far[0, 3] = 1e5
    with pytest.raises(ReckonError, match="base_from_camera"):
        client.open(Rig([CAMERA], base_from_camera=far))
