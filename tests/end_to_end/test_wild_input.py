"""A few wrong timestamps or placeholder features are named and left out, and spoil nothing else."""
import shutil

import numpy as np
import pytest
from harness import FRAME_NS, Stream, reckon, stereo_open
from reckon.v1 import estimate_pb2, odometry_pb2

SECOND, STEP_NS = 10**9, 5_000_000


def imu_warnings(server, frames, shifts_ns, batch_size):
    """By frame. `shifts_ns` moves the samples of these numbers; there are 20 to a frame."""
    opening = stereo_open()
    opening.rig.imu.camera_from_imu.SetInParent()
    stream = Stream(server.stub).open(opening)
    warnings = []
    for index, frame in enumerate(frames):
        samples = [{"timestamp_ns": (number - 15) * STEP_NS + shifts_ns.get(number, 0),
                    "acceleration": {"y": -9.81}} for number in range(20 * index, 20 * index + 20)]
        for first in range(0, 20, batch_size):
            stream.send(imu={"samples": samples[first:first + batch_size]})
        warnings.append({warning.code: warning.message
                         for warning in stream.ask(frame=frame).estimate.warnings})
    stream.ask(close={})
    return warnings


@pytest.mark.parametrize("batch_size", [1, 20])
@pytest.mark.parametrize("numbers, shift_s", [
    ([65], 30), ([65], 0.5), ([65], 1e6), ([79], 30), ([0], 30), (range(64, 69), 30),
    ([65], -30), ([65], -1e6)])
def test_wild_imu_timestamps_cost_only_their_own_samples(server, frames, numbers, shift_s,
                                                         batch_size):
    shifts_ns = dict.fromkeys(numbers, int(shift_s * SECOND))
    warnings = imu_warnings(server, frames[:8], shifts_ns, batch_size)
    assert not any(estimate_pb2.WARNING_CODE_IMU_GAP in each for each in warnings)
    [said] = filter(None, (each.get(estimate_pb2.WARNING_CODE_IMU_OUT_OF_ORDER)
                           for each in warnings))
    assert said.startswith(f"{len(numbers)} IMU samples") and "far ahead" in said


def test_samples_that_are_sent_again_push_no_others_out(server, frames):
    again = dict.fromkeys(range(110, 114), -90 * STEP_NS)
    warnings = imu_warnings(server, frames[:8], again, 20)
    assert not any(estimate_pb2.WARNING_CODE_IMU_GAP in each for each in warnings)
    assert warnings[5][estimate_pb2.WARNING_CODE_IMU_OUT_OF_ORDER].startswith("4 ")


def test_the_command_sends_the_samples_after_a_wild_one(drive, tmp_path):
    (tmp_path / "imu0").mkdir()
    (tmp_path / "imu0/data.csv").write_text("".join(
        f"{number * STEP_NS + (30 * SECOND if number == 65 else 0)},0,0,0,0,-9.81,0\n"
        for number in range(300)))
    (tmp_path / "cam0/data").mkdir(parents=True)
    (tmp_path / "cam0/data.csv").write_text("".join(f"{i * FRAME_NS},{i}.png\n" for i in range(10)))
    for index in range(10):
        shutil.copy(drive / f"image_0/{index:06}.png", tmp_path / f"cam0/data/{index}.png")
    pose = f"T_BS: {{rows: 4, cols: 4, data: {np.eye(4).ravel().tolist()}}}\n"
    (tmp_path / "cam0/sensor.yaml").write_text(
        pose + "sensor_type: camera\ncamera_model: pinhole\nresolution: [620, 200]\n"
        "intrinsics: [359.6, 359.6, 309.5, 99.5]\ndistortion_model: radial-tangential\n"
        "distortion_coefficients: [0, 0, 0, 0]\n")
    (tmp_path / "imu0/sensor.yaml").write_text(
        pose + "sensor_type: imu\ngyroscope_noise_density: 0.0002\ngyroscope_random_walk: 0.00002\n"
        "accelerometer_noise_density: 0.002\naccelerometer_random_walk: 0.003\n")
    said = reckon("track", tmp_path, "--out", tmp_path / "out").stderr
    assert "imu_out_of_order: 1 IMU" in said and "imu_gap" not in said


def walk(server, cameras, placeholder):
    """A sideways walk. From its third frame on the tracker has lost 70% of its points, and reports
    them at `placeholder`, or omits them if that is None."""
    random = np.random.default_rng(0)
    points = random.uniform((-1, -1.5, 3), (2, 1.5, 8), (400, 3))
    camera = {"width": 640, "height": 480, "fx": 400, "fy": 400, "cx": 320, "cy": 240}
    rig = {"cameras": [camera] * cameras}
    if cameras == 2:
        rig["cam2_from_cam1"] = {"translation": {"x": -0.2}}
    stream = Stream(server.stub).open(odometry_pb2.OpenSession(rig=rig))
    estimates = []
    for index in range(20):
        features = []
        for side in range(cameras):
            seen = points - (0.03 * index + 0.2 * side, 0, 0)
            pixels = 400 * seen[:, :2] / seen[:, 2:] + (320, 240)
            if index >= 2 and placeholder is None:
                pixels = pixels[:120]
            elif index >= 2:
                pixels[120:] = placeholder(random)
            features.append({"ids": range(len(pixels)), "pixels": pixels.ravel()})
        estimates.append(stream.ask(frame={"timestamp_ns": index * FRAME_NS,
                                           "features": features}).estimate)
    stream.ask(close={})
    return estimates


@pytest.mark.parametrize("cameras", [1, 2])
@pytest.mark.parametrize("placeholder", [
    lambda _: (0, 0), lambda _: (-1, -1), lambda _: (320, 240),
    lambda random: random.uniform(0, 0.5, (280, 2))], ids=["0", "-1", "centre", "nearly 0"])
def test_features_at_a_placeholder_are_named_and_left_out(server, cameras, placeholder):
    estimates, without = walk(server, cameras, placeholder), walk(server, cameras, None)
    assert ([each.world_from_camera for each in estimates]
            == [each.world_from_camera for each in without])
    assert estimates[-1].state == estimate_pb2.TRACKING_STATE_TRACKING
    assert "280 of the 400 points in features[0]" in estimates[-1].warnings[0].message
    assert not without[-1].warnings
