"""Place memory through the command, the API, Redis and a fleet."""
import filecmp
import re

import grpc
import numpy as np
import pytest
from fleet import Tracker, frozen
from harness import Server, Stream, pose_bytes, read_frames, reckon, stereo_open, track, wait_until
from reckon.v1 import odometry_pb2
from seeds import check_medians

WIDTH, HEIGHT, LAP, FRAMES = 256, 192, 60, 80


@pytest.fixture(scope="module")
def lap(tmp_path_factory):
    """A stereo camera looks outwards as it goes round a room, and a third round again."""
    folder = tmp_path_factory.mktemp("recordings")
    turns = 2 * np.pi * np.arange(FRAMES) / LAP
    np.savetxt(folder / "poses.txt", [[c, 0, s, s, 0, 1, 0, 0, -s, 0, c, c]
                                      for s, c in zip(np.sin(turns), np.cos(turns))])
    np.savetxt(folder / "times.txt", np.arange(FRAMES) / 10)
    reckon("render", folder / "lap", "--scene", "room", "--motion", folder, "--width", WIDTH,
           "--height", HEIGHT)
    return folder / "lap"


def open_places(server, places=True):
    return Stream(server.stub).open(stereo_open(WIDTH, HEIGHT, 0.11, places=places))


def get_map(server, session_id, **fields):
    return server.stub.GetMap(odometry_pb2.GetMapRequest(session_id=session_id, **fields))


def test_the_command_writes_the_corrected_path_and_the_cloud(lap, tmp_path):
    assert "loops" not in track(lap, tmp_path, "--format", "kitti")
    odometry = (tmp_path / "poses.out").read_bytes()
    stats = track(lap, tmp_path, "--format", "kitti", "--places", "--final", tmp_path / "final.txt",
                  "--cloud", tmp_path / "cloud.ply", "--report", tmp_path / "report.html")
    assert (tmp_path / "poses.out").read_bytes() == odometry
    assert stats["loops"] == 1 and stats["final_ate_m"] < 0.02
    positions = np.loadtxt(tmp_path / "final.txt")[:, 3::4]
    assert len(positions) == FRAMES
    assert np.abs(positions[LAP:] - positions[:FRAMES - LAP]).max() < 0.03
    header, body = (tmp_path / "cloud.ply").read_bytes().split(b"end_header\n")
    points = np.frombuffer(body, "<f4").reshape(-1, 3) - [0, 0, -1]
    assert f"element vertex {len(points)}\n".encode() in header and len(points) > 1000
    # The walls are 3.2 m from the middle.
    assert np.percentile(np.abs(points).max(axis=1), 85) == pytest.approx(3.2, abs=0.15)


def test_the_command_says_what_cannot_have_places(lap, tmp_path):
    for arguments, words in ((["--final", tmp_path / "final"], "--final requires --places"),
                             (["--places", "--pipeline", "flow"], "use mono or vehicle")):
        done = reckon("track", lap, "--out", tmp_path / "out", *arguments, check=False)
        assert done.returncode != 0 and words in done.stderr


def test_the_map_comes_in_pages_from_the_session_or_its_checkpoint(server, lap):
    stream = open_places(server)
    assert get_map(server, stream.id) == odometry_pb2.GetMapResponse()
    for frame in read_frames(lap):
        stream.ask(frame=frame)
    whole = get_map(server, stream.id, page_size=50_000)
    assert whole.loops and whole.poses[-1].timestamp_ns == frame.timestamp_ns
    stream.leave()
    joined, token = odometry_pb2.GetMapResponse(), ""
    for size in [7, 7] + [1500] * 20:
        page = get_map(server, stream.id, page_size=size, page_token=token)
        assert len(page.poses) + len(page.landmarks) // 3 <= size
        token = page.next_page_token
        page.ClearField("next_page_token")
        joined.MergeFrom(page)
        if not token:
            break
    assert joined == whole
    for session_id, fields, code in (
            (stream.id, {"page_token": "2"}, grpc.StatusCode.INVALID_ARGUMENT),
            (stream.id, {"page_size": -1}, grpc.StatusCode.INVALID_ARGUMENT),
            ("unknown", {}, grpc.StatusCode.NOT_FOUND),
            ((plain := open_places(server, False)).id, {}, grpc.StatusCode.FAILED_PRECONDITION)):
        with pytest.raises(grpc.RpcError) as error:
            get_map(server, session_id, **fields)
        assert error.value.code() == code
    plain.leave()


def test_places_count_in_the_memory_budget():
    with Server("--max-session-mib", 40) as server:
        open_places(server, False).leave()
        with pytest.raises(grpc.RpcError, match="MiB of memory"):
            open_places(server)


def test_redis_gets_each_place_once_and_again_when_it_has_lost_them(server, redis, lap):
    frames = read_frames(lap)[:44]
    steady = open_places(server)
    expected = [pose_bytes(steady.ask(frame=frame)) for frame in frames]
    steady.leave()

    def calls():
        return int(redis.call("INFO", "commandstats").split("cmdstat_hset:calls=")[1].split(",")[0])

    def parts():
        keys = redis.call("KEYS", "reckon:*:data:*").split()
        fields = redis.call("HKEYS", keys[0]).split() if keys else []
        return sum(bool(re.fullmatch(r"part\d+", field)) for field in fields)

    with (Server("--store", redis.url, "--checkpoint-frames", 5) as dying,
          Server("--store", redis.url) as other):
        stream = open_places(dying)
        for frame in frames[:35]:
            stream.ask(frame=frame)
        wait_until(lambda: dying.metric("reckon_store_latency_seconds_count", operation="touch"))
        puts = dying.metric("reckon_store_latency_seconds_count", operation="put")
        # One call for each checkpoint and for each place, and one by each server as it starts.
        assert parts() >= 8 and calls() == puts + parts() + 2
        redis.call("FLUSHALL")
        for frame in frames[35:40]:
            stream.ask(frame=frame)
        wait_until(parts)
        dying.kill()
        resumed = Stream(other.stub).resume(stream.id)
        handled = resumed.receive().sequence
        replies = [pose_bytes(resumed.ask(frame=frame)) for frame in frames[handled:]]
        assert replies == expected[handled:]
        resumed.leave()


def test_failover_around_a_loop_changes_nothing(fleet, lap, tmp_path):
    def start(name, *arguments):
        # With few tracks, so that the loop has some drift to correct.
        return Tracker(lap, tmp_path / f"{name}.out", "--pipeline", "mono", "--places", "--final",
                       tmp_path / f"{name}.txt", "--cloud", tmp_path / f"{name}.ply",
                       "--option", "target_tracks=100", *arguments)

    expected = start("alone").output()
    tracker = start("fleet", "--server", fleet.address)
    for poses, gently in ((LAP - 8, False), (LAP - 4, True), (LAP, True), (LAP + 4, False)):
        tracker.wait_for(max(poses, tracker.poses() + 1))
        with frozen(tracker.process):
            fleet.restart(fleet.serving(), gently)
    assert tracker.output() == expected
    for kind in ("txt", "ply"):
        assert filecmp.cmp(tmp_path / f"fleet.{kind}", tmp_path / f"alone.{kind}", shallow=False)
    assert (tmp_path / "alone.txt").read_bytes() != expected


def test_a_real_room_is_closed_by_a_picture_seen_upside_down(data, tmp_path):
    def run(*seed):
        stats = track(data / "arkit-room", tmp_path, "--pipeline", "mono", "--places", *seed)
        return stats | {"gain": stats["ate_m"] / stats["final_ate_m"]}

    check_medians(run, final_ate_m=lambda metres: metres < 0.15, gain=lambda ratio: ratio > 1.05)
