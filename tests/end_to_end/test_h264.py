"""H.264 on the wire."""
import grpc
import h264
import pytest
import reckon as api
from fleet import STREET_RIG, as_bytes
from harness import (HEIGHT, WIDTH, Server, Stream, edited, pose_bytes, reckon, stereo_open, track,
                     wait_until)
from reckon.v1 import odometry_pb2
from relay import Relay

KEY_EVERY = 15


@pytest.fixture(scope="module")
def units(drive):
    return h264.stereo_frames(drive, "-g", KEY_EVERY, "-sc_threshold", 0)


@pytest.fixture(scope="module")
def undisturbed(server, units):
    stream = opened(server)
    return [pose_bytes(stream.ask(frame=frame)) for frame in units]


def opened(server, **fields):
    return Stream(server.stub).open(stereo_open(h264=True, **fields))


def with_unit(frame, camera, unit):
    return edited(frame, lambda copy: setattr(copy.images[camera], "h264", unit))


def test_gives_the_poses_of_the_pixels_that_ffmpeg_decodes(server, units, undisturbed, tmp_path):
    planes = []
    for camera in range(2):
        (file := tmp_path / f"{camera}.h264").write_bytes(
            b"".join(frame.images[camera].h264 for frame in units))
        planes.append(h264.ffmpeg("-i", file, "-vf", "extractplanes=y", "-f", "rawvideo", "-"))
    stream, size = Stream(server.stub).open(), WIDTH * HEIGHT
    for index, frame in enumerate(units):
        images = [{"raw": {"width": WIDTH, "height": HEIGHT, "format": "PIXEL_FORMAT_GRAY8",
                           "data": plane[index * size:][:size]}} for plane in planes]
        reply = stream.ask(frame={"timestamp_ns": frame.timestamp_ns, "images": images})
        assert pose_bytes(reply) == undisturbed[index]


def test_a_refused_frame_leaves_no_trace_and_asks_for_a_key_frame(server, units, undisturbed):
    stream = opened(server)
    for index, frame in enumerate(units):
        second = frame.images[1].h264
        faults = [(with_unit(frame, 1, second[:len(second) // 2]), "images[1].h264", "damaged"),
                  (with_unit(frame, 1, second[4:]), "images[1].h264", "start code"),
                  (with_unit(frame, 1, second + second), "images[1].h264", ""),
                  (edited(frame, lambda copy: setattr(copy, "timestamp_ns", -1)), "timestamp", "")]
        if index % KEY_EVERY not in (0, KEY_EVERY - 1) and index + 1 < len(units):
            faults.append((units[index + 1], "images[0].h264", "missing"))
        for fault, field, cause in faults if index % 4 == 3 else []:
            reply = stream.ask(frame=fault)
            assert field in reply.refusal.field and cause in reply.refusal.message
            assert reply.key_frame_needed
        reply = stream.ask(frame=frame)
        assert pose_bytes(reply) == undisturbed[index] and not reply.key_frame_needed


def test_goes_on_from_the_key_frame_after_a_missing_unit(server, units):
    stream = opened(server)
    replies = [stream.ask(frame=frame) for frame in units[:5] + units[6:]]
    assert [index for index, reply in enumerate(replies)
            if reply.key_frame_needed] == list(range(5, KEY_EVERY - 1))
    assert replies[KEY_EVERY - 1].HasField("estimate") and replies[-1].estimate.tracks.inliers > 50


def test_later_key_frames_need_no_parameter_sets(server, units, undisturbed):
    stream = opened(server)
    bare = [with_unit(frame, 0, h264.without_parameter_sets(frame.images[0].h264))
            for frame in units]
    assert "lacks its parameter sets" in stream.ask(frame=bare[0]).refusal.message
    assert [pose_bytes(stream.ask(frame=frame)) for frame in units[:1] + bare[1:]] == undisturbed


@pytest.mark.parametrize("settings, flags, cause", [
    ({"tuning": []}, [], "B-frames"),
    ({"pixel_format": "yuv422p"}, [], "4:2:0"),
    ({"pixel_format": "yuv420p10le"}, [], "8 bits"),
    ({}, ["-flags", "+ildct"], "interlaced"),
    ({}, ["-vf", "scale=4000:2000"], "is 4000x2000, but its camera is 620x200")])
def test_names_what_does_not_suit(server, drive, units, settings, flags, cause):
    unit = h264.encode(drive / "image_0", "-frames:v", 1, *flags, **settings)[0]
    assert cause in opened(server).ask(frame=with_unit(units[0], 0, unit)).refusal.message


def test_needs_the_sessions_word_and_the_operators(server, units):
    refusal = Stream(server.stub).open().ask(frame=units[0]).refusal
    assert "opened with `h264`" in refusal.message
    with Server("--h264", "off") as strict:
        refusal = Stream(strict.stub).ask(open=stereo_open(h264=True)).refusal
    assert (refusal.field, refusal.reason) == ("open.h264", odometry_pb2.REFUSAL_REASON_UNSUPPORTED)


def test_decoders_count_in_the_memory_budget():
    with Server("--max-session-mib", 40) as small:
        stream = Stream(small.stub)
        stream.send(open=stereo_open(h264=True))
        assert stream.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        Stream(small.stub).open().ask(close={})


def test_asks_for_a_key_frame_before_a_long_group_is_refused(server, drive):
    long = h264.encode(drive / "image_0", "-vf", "loop=-1:1", "-frames:v", 301, "-g", 1000)
    stream = opened(server)
    replies = [stream.ask(frame={"skip": True, "images": [{"h264": unit}]}) for unit in long]
    assert [reply.key_frame_needed for reply in replies] == [False] * 269 + [True] * 32
    assert all(reply.HasField("skipped") for reply in replies[:300])
    assert replies[300].refusal.reason == odometry_pb2.REFUSAL_REASON_OVER_LIMIT


def test_live_mode_decodes_what_it_skips_and_the_log_replays(units, tmp_path):
    with Server("--record-dir", tmp_path) as recording:
        stream = opened(recording, live=True)
        for frame in units:
            stream.send(frame=frame)
        kinds = [stream.receive().WhichOneof("response") for _ in units]
        stream.ask(close={})
    assert set(kinds) == {"estimate", "skipped"} and kinds[-1] == "estimate"
    count = kinds.count("estimate")
    assert f"{count} of {count} estimates" in reckon("replay", *tmp_path.glob("*.requests")).stdout


def test_failover_between_key_frames_is_byte_identical(redis, units, undisturbed):
    flags = ("--store", redis.url, "--checkpoint-frames", 4)
    with Server(*flags) as first, Server(*flags) as second, Server(*flags) as third:
        with Relay([first, second, third]) as relay, api.Client(relay.address) as client:
            session, poses = client.open(STREET_RIG, h264=True), []
            for index, frame in enumerate(units):
                if index in (11, 26):
                    next(replica for replica in (first, second, third)
                         if replica.process.poll() is None
                         and replica.metric("reckon_sessions")).kill()
                poses.append(as_bytes(session.track(
                    frame.timestamp_ns, *(api.H264(image.h264) for image in frame.images))))
            resumed = [int(event["sequence"]) for replica in (first, second, third)
                       for event in replica.events("session_started")]
    assert poses == undisturbed
    assert any(sequence % KEY_EVERY for sequence in resumed)


def test_python_says_when_a_key_frame_is_needed(client, units):
    def send(index):
        return session.track(units[index].timestamp_ns,
                             *(api.H264(image.h264) for image in units[index].images))

    with client.open(STREET_RIG, h264=True) as session:
        send(0)
        with pytest.raises(api.Refused, match="missing"):
            send(2)
        assert session.needs_key_frame
        send(KEY_EVERY)
        assert not session.needs_key_frame


def test_python_holds_back_units_that_build_on_one_that_it_dropped(server, units):
    with Relay([server]) as relay, api.Client(relay.address) as client:
        session = client.open(STREET_RIG, h264=True, live=True, max_in_flight=1)
        futures = []
        relay.replying.clear()
        for index, frame in enumerate(units[:KEY_EVERY + 1]):
            futures.append(session.submit(frame.timestamp_ns,
                                          *(api.H264(image.h264) for image in frame.images)))
            if index == 1:
                relay.replying.set()
                wait_until(futures[0].done)
            assert session.needs_key_frame == (0 < index < KEY_EVERY)
        assert all(isinstance(future.exception(), api.Skipped) for future in futures[1:-1])
        assert futures[-1].result().timestamp_ns == units[KEY_EVERY].timestamp_ns
        assert session.close().refused_messages == 0


def test_the_command_keeps_to_its_bit_rate(drive, server, tmp_path):
    with Relay([server]) as relay:
        stats = track(drive, tmp_path, "--server", relay.address, "--codec", "h264",
                      "--bitrate", 600)
    assert 400 < 8e-3 * sum(relay.sizes_sent) / 4 < 660
    assert stats["tracked"] == 40 and stats["ate_m"] < 0.005 * stats["path_m"]


def test_the_command_sends_a_key_frame_after_a_refusal(drive, tmp_path):
    folder = tmp_path / "stutter"
    folder.mkdir()
    for name in ("image_0", "image_1", "calib.txt"):
        (folder / name).symlink_to(drive / name)
    times = (drive / "times.txt").read_text().split()
    (folder / "times.txt").write_text("\n".join(times[:10] + times[9:10] + times[11:]))
    stats = track(folder, tmp_path, "--codec", "h264")
    assert (stats["left_out"], stats["tracked"]) == (1, 39)


@pytest.mark.parametrize("flags, is_forwarded", [(h264.LOW_DELAY, True), ([], False)])
def test_a_video_is_sent_on_where_it_suits(drive, server, tmp_path, flags, is_forwarded):
    h264.ffmpeg("-framerate", 10, "-i", drive / "image_0/%06d.png", "-pix_fmt", "yuv420p",
                "-crf", 12, *flags, video := tmp_path / "drive.mp4")
    with Relay([server]) as relay:
        done = reckon("track", video, "--fov", 81.5, "--out", "-", "--codec", "h264",
                      "--server", relay.address)
    assert ("sent on as it is" in done.stderr) == is_forwarded
    assert (abs(sum(relay.sizes_sent) / video.stat().st_size - 1) < 0.05) == is_forwarded
    assert len(done.stdout.splitlines()) == 40 and "skipped" not in done.stderr


def test_kitti_stereo_within_half_a_megabit(data, server, tmp_path):
    with Relay([server]) as relay:
        stats = track(data / "kitti-0039", tmp_path, "--server", relay.address, "--shrink", 2,
                      "--codec", "h264", "--bitrate", 480)
    assert 8e-6 * sum(relay.sizes_sent) / (0.1036 * stats["frames"]) < 0.5
    assert stats["drift_pct"] <= 0.85
