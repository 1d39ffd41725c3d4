"""Each release's sessions, request logs, command and Python package, against this build's server.

`./run soak release` runs this, once it has built the releases below build/releases.
"""
import csv
import json

import numpy as np
import pytest
import release
from fleet import Tracker, frozen
from harness import BUILD, HEIGHT, WIDTH, Server, Stream, edited, read_frames, reckon, stereo_open
from reckon.v1 import estimate_pb2, odometry_pb2

FRAMES, HALF = 80, 40
# Each pipeline's largest error of a position, as a share of the path's length.
LIMITS = {"stereo": 0.005, "mono": 0.02, "vehicle": 0.02, "flow": 0.02}
HEIGHT_M = 1.65


@pytest.fixture(scope="module")
def route(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings") / "route"
    reckon("render", folder, "--frames", FRAMES, "--width", WIDTH, "--height", HEIGHT)
    return folder


class Release:
    def __init__(self, commit):
        self.commit = commit
        self.checkpoint_format = release.RELEASES[commit]
        self.build = BUILD / "releases" / commit / "build"

    def server(self, *flags):
        return Server(*flags, build=self.build)

    def command(self, *arguments):
        return reckon(*arguments, build=self.build).stdout


@pytest.fixture(params=release.RELEASES)
def released(request):
    return Release(request.param)


def check_path(positions, recording, pipeline):
    """Nothing is aligned. One camera's unit is fitted to the first half alone, so that a change of
    it after the upgrade is an error."""
    truth = np.loadtxt(recording / "poses.txt")[:, 3::4]
    positions = np.array(positions, float)
    assert positions.shape == truth.shape
    if pipeline == "mono":
        half = len(truth) // 2
        positions *= np.sum(positions[:half] * truth[:half]) / np.sum(positions[:half] ** 2)
    length = np.linalg.norm(np.diff(truth, axis=0), axis=1).sum()
    share = np.linalg.norm(positions - truth, axis=1).max() / length
    print(f"{pipeline}: at most {share:.2%} of {length:.0f} m off")
    assert share <= LIMITS[pipeline]


def opening_and_frames(route, pipeline):
    opening, frames = stereo_open(pipeline="PIPELINE_" + pipeline.upper()), read_frames(route)
    if pipeline == "stereo":
        return opening, frames
    opening.rig.cameras.pop()
    opening.rig.ClearField("cam2_from_cam1")
    if pipeline != "mono":
        opening.rig.camera_height_m = HEIGHT_M
    return opening, [edited(frame, lambda copy: copy.images.pop()) for frame in frames]


def test_the_build_is_the_releases(released):
    said = released.command("track", "--help")
    assert "vehicle" in said and "multicam" not in said


@pytest.mark.parametrize("pipeline", LIMITS)
def test_stored_session_goes_on_in_the_same_epoch(released, redis, route, pipeline):
    opening, frames = opening_and_frames(route, pipeline)
    with released.server("--store", redis.url) as old:
        first = Stream(old.stub).open(opening)
        before = [first.ask(frame=frame).estimate for frame in frames[:HALF]]
    stored = f"reckon::data:{first.id}"
    read_format = "return redis.call('HGET', KEYS[1], 'checkpoint'):byte(2)"
    assert int(redis.call("EVAL", read_format, "1", stored)) == released.checkpoint_format

    with Server("--store", redis.url) as new:
        listed, = new.stub.ListSessions(odometry_pb2.ListSessionsRequest()).sessions
        assert (listed.id, listed.statistics.frames) == (first.id, HALF)
        second = Stream(new.stub).resume(first.id)
        assert second.receive().sequence == HALF
        after = [second.ask(frame=frame).estimate for frame in frames[HALF:HALF + HALF // 2]]
        # What this build has made of the old state must outlive its own checkpoint too.
        second.leave()
        assert int(redis.call("EVAL", read_format, "1", stored)) > released.checkpoint_format
        third = Stream(new.stub).resume(first.id)
        done = third.receive().sequence
        after += [third.ask(frame=frame).estimate for frame in frames[done:]]
        assert third.ask(close={}).closed.session.statistics.frames == FRAMES

    assert {estimate.epoch for estimate in before + after} == {0}
    assert {estimate.state for estimate in after} == {estimate_pb2.TRACKING_STATE_TRACKING}
    assert all(estimate.HasField("motion") for estimate in after)
    assert {estimate.metric_scale for estimate in after} == {pipeline != "mono"}
    assert not [warning for estimate in after for warning in estimate.warnings]
    positions = [estimate.world_from_camera.translation for estimate in before + after]
    check_path([(each.x, each.y, each.z) for each in positions], route, pipeline)


@pytest.mark.parametrize("pipeline", LIMITS)
def test_command_tracks(released, server, drive, tmp_path, pipeline):
    height = ["--camera-height", HEIGHT_M] if pipeline in ("vehicle", "flow") else []
    released.command("track", drive, "--server", server.address, "--pipeline", pipeline, *height,
                     "--format", "kitti", "--out", tmp_path / "poses.txt",
                     "--stats", tmp_path / "stats.json", "--report", tmp_path / "report.html")
    assert json.loads((tmp_path / "stats.json").read_text())["tracked"] == 40
    assert "<svg" in (tmp_path / "report.html").read_text()
    check_path(np.loadtxt(tmp_path / "poses.txt")[:, 3::4], drive, pipeline)


def test_command_outlives_the_upgrade_of_its_server(released, redis, route, tmp_path):
    with released.server("--store", redis.url) as old:
        tracker = Tracker(route, tmp_path / "poses.txt", "--server", old.address,
                          "--format", "kitti", build=released.build)
        tracker.wait_for(HALF // 2)
        with frozen(tracker.process):
            old.kill()
            new = Server("--store", redis.url, port=old.port)
    with new:
        tracker.output()
        assert new.metric("reckon_frames_total", outcome="tracking") > 0
    check_path(np.loadtxt(tmp_path / "poses.txt")[:, 3::4], route, "stereo")


def test_request_log_opens(drive, tmp_path):
    """The first release recorded none. Poses may have improved, so they need not be the same."""
    released = Release("b07880d")
    (logs := tmp_path / "logs").mkdir()
    with released.server("--record-dir", logs) as old:
        released.command("track", drive, "--server", old.address, "--out", tmp_path / "old.txt")
    done = reckon("replay", *logs.iterdir(), "--out", tmp_path / "new.txt", check=False)
    assert "of 40 estimates" in done.stdout + done.stderr
    check_path(np.loadtxt(tmp_path / "new.txt")[:, 1:4], drive, "stereo")


def test_command_solves_loads_lists_and_deletes(released, server, drive, tmp_path):
    at = ("--server", server.address)
    points = np.random.default_rng(0).uniform((-1, -1, 3), (1, 1, 8), (50, 3))
    views = [500 * seen[:, :2] / seen[:, 2:] for seen in (points, points + (0.3, 0, 0))]
    np.savetxt(tmp_path / "pair.txt", np.hstack(views), header="K1 500 500 0 0\nK2 500 500 0 0")
    released.command("solve", tmp_path / "pair.txt", "--out", tmp_path / "out.csv", *at)
    row, = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert row["status"] == "general" and float(row["tx"]) == pytest.approx(1)

    loaded = released.command("bench", drive, "--streams", 2, "--frames", 10, "--json", *at)
    assert json.loads(loaded)["frames"] == 20

    stream = Stream(server.stub).open()
    assert stream.id in released.command("sessions", *at)
    released.command("sessions", "--delete", stream.id, *at)
    assert stream.id not in released.command("sessions", *at)


TRACKING_PROGRAM = """
import glob, sys, cv2, numpy, reckon
from reckon.v1 import odometry_pb2
assert not hasattr(reckon, "Wheels") and not hasattr(odometry_pb2.OpenSession(), "mapping")
address, drive, pipeline, height_m = sys.argv[1:]
files = [sorted(glob.glob(f"{drive}/image_{side}/*")) for side in range(2)]
fx, _, cx, _, _, fy, cy = map(float, open(f"{drive}/calib.txt").readline().split()[1:8])
camera = reckon.Camera(*cv2.imread(files[0][0], 0).shape[::-1], fx, fy, cx, cy)
rig = {"stereo": reckon.Rig.rectified(camera, 0.54), "mono": reckon.Rig([camera])}.get(
    pipeline, reckon.Rig([camera], camera_height_m=float(height_m)))
with reckon.Client(address) as client, client.open(rig, pipeline, label="old") as session:
    for index, pair in enumerate(zip(*files[:len(rig.cameras)])):
        estimate = session.track(index * 10**8, *(cv2.imread(file, 0) for file in pair))
        print(estimate.state, estimate.epoch, *estimate.world_from_camera[:3, 3])
    assert client.get_session(session.id).label == "old"
    assert session.id in [listed.id for listed in client.list_sessions()]
    try:
        session.track(0, b"no image")
    except reckon.Refused as refusal:
        assert refusal.field.startswith("frame.images")
    else:
        sys.exit("a bad frame was taken")
    points = numpy.random.default_rng(0).uniform((-1, -1, 3), (1, 1, 8), (50, 3))
    solved, = client.solve([reckon.Problem(points, points + (0.3, 0, 0), None, None)])
    assert numpy.allclose(solved.cam2_from_cam1[:3, 3], (1, 0, 0), atol=1e-4)
"""


@pytest.mark.parametrize("pipeline", LIMITS)
def test_python_package_tracks_and_solves(released, server, drive, tmp_path, pipeline):
    rows = [line.split() for line in release.run_python(
        released.commit, tmp_path, TRACKING_PROGRAM, server.address, drive, pipeline, HEIGHT_M)]
    assert {tuple(row[:2]) for row in rows[5:]} == {("tracking", "0")}
    check_path([row[2:] for row in rows], drive, pipeline)
