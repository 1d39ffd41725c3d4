"""How an operator finds a bad session, and replays it."""
import numpy as np
import pytest
from fleet import Tracker
from harness import (FRAME_NS, HEIGHT, TOKENS, WIDTH, Server, Stream, as_tenant, edited, reckon,
                     stereo_open, wait_until, write_tokens)


def test_warnings_reach_the_metrics_the_log_and_the_list(frames, tmp_path):
    in_millimetres = stereo_open(label="robot 7")
    in_millimetres.rig.cam2_from_cam1.translation.x = -540
    with Server("--tokens-file", write_tokens(tmp_path / "tokens", acme=None)) as server:
        stream = Stream(server.stub, as_tenant("acme")).open(in_millimetres)
        for frame in frames[:3]:
            stream.ask(frame=frame)
        assert server.metric("reckon_warnings_total", code="baseline_unit") == 3
        [event] = [event for event in server.events("session_warning")
                   if event["code"] == "baseline_unit"]
        assert (event["session"], event["tenant"]) == (stream.id, "acme")
        header, row = reckon("sessions", "--server", server.address,
                             env={"RECKON_TOKEN": TOKENS["acme"]}).stdout.splitlines()
        assert header.split()[5:] == ["label", "tenant", "ms/frame", "warnings"]
        tenant, cpu_ms, warnings = row.split()[-3:]
        assert tenant == "acme" and float(cpu_ms) > 0 and "baseline_unit:3" in warnings


@pytest.fixture
def logs(tmp_path):
    (tmp_path / "logs").mkdir()
    return tmp_path / "logs"


def test_replay_gives_the_same_poses_and_a_report(drive, logs, tmp_path):
    with Server("--record-dir", logs, "--record-match", "track") as server:
        Stream(server.stub).open(stereo_open(label="other"))
        expected = Tracker(drive, tmp_path / "live.txt", "--raw", "--server",
                           server.address).output()
    [log] = logs.iterdir()
    done = reckon("replay", log, "--out", tmp_path / "again.txt", "--report", tmp_path / "r.html")
    assert (tmp_path / "again.txt").read_bytes() == expected
    assert "40 of 40 estimates" in done.stdout and "<svg" in (tmp_path / "r.html").read_text()

    whole = log.read_bytes()
    log.write_bytes(whole[:len(whole) // 16])
    assert "breaks off after request 2" in reckon("replay", log).stderr
    log.write_bytes(whole.replace(b"\x08\x01", b"\x08\x09", 1))
    assert "newer release" in reckon("replay", log, check=False).stderr
    assert "not a log" in reckon("replay", tmp_path / "live.txt", check=False).stderr


def test_replay_follows_imu_skips_refusals_resets_and_a_failover(redis, frames, logs):
    flags = ("--store", redis.url, "--record-dir", logs, "--checkpoint-frames", 4)
    opening = stereo_open(live=True)
    opening.rig.imu.camera_from_imu.SetInParent()

    def send(stream, frame):
        stream.send(imu={"samples": [
            {"timestamp_ns": frame.timestamp_ns - step * 10_000_000, "acceleration": {"y": -9.81}}
            for step in range(9, -1, -1)]})
        stream.send(frame=frame)

    with Server(*flags) as dying, Server(*flags) as other:
        first = Stream(dying.stub).open(opening)
        for frame in frames[:7]:
            send(first, frame)
            first.receive()
        wait_until(lambda: dying.metric("reckon_store_latency_seconds_count", operation="put") > 1)
        dying.kill()
        second = Stream(other.stub).resume(first.id)
        reached = second.receive().opened.session.statistics.frames
        for frame in frames[reached:30]:
            send(second, frame)
        second.send(frame=edited(frames[0], lambda frame: frame.images.pop()))
        second.send(reset={})
        second.send(frame=frames[0])
        second.send(close={})
        statistics = list(second.call)[-1].closed.session.statistics
    assert statistics.skipped_frames and statistics.refused_messages
    earlier, later = sorted(logs.iterdir())
    done = reckon("replay", later, earlier)
    assert f"{statistics.frames} of {statistics.frames} estimates" in done.stdout
    assert "earlier files" in reckon("replay", later, check=False).stderr


def test_recording_stops_at_its_bound_and_tracking_goes_on(frames, logs):
    with Server("--record-dir", logs, "--record-mib", 1) as server:
        stream = Stream(server.stub).open()
        assert all(stream.ask(frame=frame).HasField("estimate") for frame in frames[:15])
        assert "--record-mib" in server.events("recording_stopped")[0]["cause"]
    assert 1 << 19 < sum(log.stat().st_size for log in logs.iterdir()) <= 1 << 20


def test_replay_has_the_limits_of_the_server_that_recorded(logs):
    """One limit is wider than its default, and the other drops samples that the default keeps."""
    opening = stereo_open()
    opening.rig.imu.camera_from_imu.SetInParent()
    pixels = np.random.default_rng(0).uniform((20, 0), (WIDTH, HEIGHT), (20_001, 2))
    features = [{"ids": range(len(pixels)), "pixels": (pixels - (shift, 0)).ravel()}
                for shift in (0, 10)]
    with Server("--record-dir", logs, "--max-features", 30_000, "--max-imu-seconds", 1) as server:
        stream = Stream(server.stub).open(opening)
        stream.send(imu={"samples": [{"timestamp_ns": step * 5_000_000,
                                      "acceleration": {"y": -9.81}} for step in range(600)]})
        for index in range(3):
            reply = stream.ask(frame={"timestamp_ns": index * FRAME_NS, "features": features})
            assert reply.HasField("estimate")
        stream.ask(close={})
    [log] = logs.iterdir()
    done = reckon("replay", log)
    assert "3 of 3 estimates" in done.stdout and "imu_clock" in done.stderr
    assert "notice" not in done.stderr
    with Server() as other:
        done = reckon("replay", log, "--server", other.address, check=False)
    assert done.returncode == 1 and "--max-features=30000 --max-imu-seconds=1" in done.stderr


def test_replay_names_the_requests_of_a_missing_file(frames, logs):
    with Server("--record-dir", logs) as server:
        stream = Stream(server.stub).open()
        session_id = stream.id
        for index, frame in enumerate(frames[:9]):
            if index in (3, 6):
                stream.leave()
                (stream := Stream(server.stub).resume(session_id)).receive()
            stream.ask(frame=frame)
        stream.ask(close={})
    first, middle, last = sorted(logs.iterdir())
    assert "9 of 9" in reckon("replay", first, middle, last).stdout
    done = reckon("replay", first, last, check=False)
    assert done.returncode == 1 and "requests 4 to 6" in done.stderr and "3 of 3" in done.stdout
    assert "later files are missing" in reckon("replay", first, middle).stderr
    middle.write_bytes(middle.read_bytes()[:-999])
    done = reckon("replay", first, middle, last, check=False)
    assert done.returncode == 1 and "requests 6 to 6" in done.stderr
