"""A trajectory does not change by a bit when its replica dies or drains."""
import pytest
from fleet import Tracker, frozen
from harness import HEIGHT, WIDTH, reckon

ARGUMENTS = {"stereo": [], "mono": [], "vehicle": ["--camera-height", 1.65],
             "flow": ["--camera-height", 1.65]}


@pytest.fixture(scope="module")
def long_drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings") / "drive"
    reckon("render", folder, "--frames", 200, "--width", WIDTH, "--height", HEIGHT)
    return folder


def check_failover(fleet, recording, arguments, folder, first=20):
    expected = Tracker(recording, folder / "alone.txt", *arguments).output()
    tracker = Tracker(recording, folder / "fleet.txt", *arguments, "--server", fleet.address)
    # The client is paused while a replica restarts, or it would finish before the next one does.
    for step, (victim, gently) in enumerate([(None, False), (0, True), (1, True), (2, True),
                                             (None, False)]):
        tracker.wait_for(tracker.poses() + first + 4 * step)
        with frozen(tracker.process):
            fleet.restart(fleet.serving() if victim is None else victim, gently)
    assert tracker.output() == expected
    resumed = [event for replica in fleet.replicas for event in replica.events("session_started")]
    assert any(int(event["sequence"]) > 60 for event in resumed)


@pytest.mark.parametrize("pipeline", ARGUMENTS)
def test_kill_and_rolling_restart_change_nothing(fleet, long_drive, tmp_path, pipeline):
    check_failover(fleet, long_drive, ["--pipeline", pipeline, *ARGUMENTS[pipeline]], tmp_path)


def test_the_same_with_a_ring_of_cameras_on_wheels(fleet, tmp_path):
    reckon("render", ring := tmp_path / "ring", "--frames", 200, "--width", WIDTH,
           "--height", HEIGHT, "--cameras", 3, "--wheels")
    for index in range(50, 90):
        (ring / f"image_0/{index:06}.png").unlink()
    check_failover(fleet, ring, ["--wheels", ring / "wheels.csv",
                                 "--base-from-camera", "0,0,1.65,-0.5,0.5,-0.5,0.5"], tmp_path)


def test_the_same_with_an_imu(fleet, data, tmp_path):
    check_failover(fleet, data / "euroc-mh01", [], tmp_path)


def test_the_same_with_one_camera_and_an_imu_also_during_its_start(fleet, data, tmp_path):
    check_failover(fleet, data / "euroc-mh01", ["--pipeline", "mono_inertial"], tmp_path, first=8)


def test_the_same_with_depth(fleet, data, tmp_path):
    check_failover(fleet, data / "arkit-room", ["--depth-scale", 1000], tmp_path)
