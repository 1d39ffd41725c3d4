"""The IMU on a real recording, over the raw protocol."""
import json

import numpy as np
import pytest
from harness import Stream, black_image, reckon, track
from poses import matrix_of, quaternion_of
from reckon.v1 import estimate_pb2, odometry_pb2
from seeds import at_most, check_medians


def numbers_after(key, text):
    return np.array(text.split(key)[1].split("[")[1].split("]")[0].split(","), float)


def transform(matrix):
    return {"rotation": dict(zip("xyzw", quaternion_of(matrix))),
            "translation": dict(zip("xyz", matrix[:3, 3]))}


def vector(message):
    return np.array([message.x, message.y, message.z])


class Euroc:
    def __init__(self, folder):
        self.folder = folder
        sensors = [(folder / f"cam{i}/sensor.yaml").read_text() for i in range(2)]
        self.body_from = [numbers_after("data:", text).reshape(4, 4) for text in sensors]
        cameras = [{"width": 752, "height": 480, "distortion_model": 1,
                    "distortion": numbers_after("distortion_coefficients:", text),
                    **dict(zip(("fx", "fy", "cx", "cy"), numbers_after("intrinsics:", text)))}
                   for text in sensors]
        self.rig = {
            "cameras": cameras,
            "imu": {"camera_from_imu": transform(np.linalg.inv(self.body_from[0]))},
            "cam2_from_cam1": transform(np.linalg.inv(self.body_from[1]) @ self.body_from[0])}
        self.truth = np.loadtxt(folder / "state_groundtruth_estimate0/data.csv", delimiter=",")

    def true_pose(self, timestamp_ns):
        row = self.truth[np.abs(self.truth[:, 0] - timestamp_ns).argmin()]
        return matrix_of(row[1:4], row[[5, 6, 7, 4]]) @ self.body_from[0]

    def replies(self, server, dark=()):
        stream = Stream(server.stub).open(
            odometry_pb2.OpenSession(rig=self.rig, predict_at_imu_rate=True))
        rows = [line.split(",") for line in (self.folder / "imu0/data.csv").read_text().split()
                if line[0].isdigit()]
        black = black_image(752, 480)
        replies = []
        for index, file in enumerate(sorted((self.folder / "cam0/data").iterdir())):
            due = [row for row in rows if int(row[0]) < int(file.stem) + 3_000_000]
            rows = rows[len(due):]
            stream.send(imu={"samples": [
                {"timestamp_ns": int(row[0]),
                 "angular_velocity": dict(zip("xyz", map(float, row[1:4]))),
                 "acceleration": dict(zip("xyz", map(float, row[4:])))} for row in due]})
            images = [black if index in dark else
                      {"encoded": (self.folder / f"cam{i}/data" / file.name).read_bytes()}
                      for i in range(2)]
            replies.append(stream.ask(frame={"timestamp_ns": int(file.stem), "images": images}))
            if replies[-1].HasField("predicted"):
                replies.append(stream.receive())
        stream.ask(close={})
        return replies


@pytest.fixture
def euroc(data):
    return Euroc(data / "euroc-mh01/mav0")


def test_finds_gravity_and_the_bias_and_predicts_between_frames(server, euroc):
    replies = euroc.replies(server)
    estimates = [reply.estimate for reply in replies if reply.HasField("estimate")]
    assert not any(estimate.warnings for estimate in estimates)
    down = -euroc.true_pose(estimates[0].timestamp_ns)[2, :3]
    tilts = [np.degrees(np.arccos(down @ gravity / np.linalg.norm(gravity)))
             for gravity in (vector(estimate.inertial.gravity) for estimate in estimates[60:])]
    bias_error = np.linalg.norm(
        vector(estimates[-1].inertial.gyroscope_bias) - (-0.0032, 0.0213, 0.0784))
    assert max(tilts) < 1 and bias_error < 0.003
    predicted = replies[-2].predicted.poses
    assert len(predicted) == 10
    assert vector(predicted[-1].world_from_camera.translation) == pytest.approx(
        vector(estimates[-1].world_from_camera.translation), abs=0.005)


@pytest.mark.parametrize("start", [40, 120, 190])
def test_coasts_through_a_dark_second(server, euroc, start):
    estimates = [reply.estimate for reply in euroc.replies(server, range(start, start + 20))
                 if reply.HasField("estimate")]
    assert estimates[start + 19].state == estimate_pb2.TRACKING_STATE_COASTING
    assert (estimates[-1].state, estimates[-1].epoch) == (estimate_pb2.TRACKING_STATE_TRACKING, 0)
    estimated = np.array([vector(each.world_from_camera.translation) for each in estimates])
    true = np.array([euroc.true_pose(each.timestamp_ns)[:3, 3] for each in estimates])
    estimated, true = estimated - estimated.mean(0), true - true.mean(0)
    left, _, right = np.linalg.svd(estimated.T @ true)
    ate = np.sqrt(np.mean(np.sum((estimated @ left @ right - true) ** 2, axis=1)))
    assert ate <= 0.03


def one_camera(euroc, folder, first_frame, offset_ms):
    """A copy with the first camera only, from a later frame, and with the IMU's clock ahead."""
    def copy(name, edit):
        (folder / name).mkdir(parents=True)
        for entry in (euroc.folder / name).iterdir():
            if entry.name != "data.csv":
                (folder / name / entry.name).symlink_to(entry)
        rows = [line.split(",", 1) for line in (euroc.folder / name / "data.csv").read_text()
                .splitlines() if line[:1].isdigit()]
        (folder / name / "data.csv").write_text("".join(f"{t},{rest}\n" for t, rest in edit(rows)))

    copy("cam0", lambda rows: rows[first_frame:])
    copy("imu0", lambda rows: [(int(time) + offset_ms * 10**6, rest) for time, rest in rows])
    truth = "state_groundtruth_estimate0"
    (folder / truth).symlink_to(euroc.folder / truth)
    return folder


@pytest.mark.parametrize("first_frame, offset_ms, ate_m", [(0, 0, 0.006), (150, 50, 0.012),
                                                           (150, -50, 0.012)])
def test_one_camera_and_an_imu_give_metres(euroc, tmp_path, first_frame, offset_ms, ate_m):
    recording = one_camera(euroc, tmp_path / "mav0", first_frame, offset_ms)

    def run(*seed):
        figures = track(recording, tmp_path, *seed)
        poses = (tmp_path / "poses.out").read_text().splitlines(keepends=True)
        (tmp_path / "metric.txt").write_text("".join(poses[30:]))
        fitted = reckon("eval", tmp_path / "metric.txt", "--scale", "--json",
                        euroc.folder / "state_groundtruth_estimate0/data.csv")
        return figures | {"untracked": figures["frames"] - figures["tracked"],
                          "scale": json.loads(fitted.stdout)["scale"]}

    check_medians(run, untracked=at_most(0), metric_after_s=at_most(1.5), ate_m=at_most(ate_m),
                  imu_time_offset_ms=lambda found: found == pytest.approx(offset_ms, abs=3),
                  scale=lambda scale: first_frame > 0 or scale == pytest.approx(1, abs=0.01))
