"""The life of sessions, and what the server says about itself."""
import time

import grpc
import pytest
from harness import Server, Stream, black_image, pose_bytes, stereo_open, wait_until
from reckon.v1 import odometry_pb2


def test_session_is_byte_identical_beside_eight_others(server, frames, reference):
    streams = [Stream(server.stub).open() for _ in range(9)]
    for frame in frames:
        for stream in streams:
            stream.send(frame=frame)
    for stream in streams:
        assert [pose_bytes(stream.receive()) for _ in frames] == reference
        assert stream.ask(close={}).closed.session.statistics.tracked_frames == len(frames)
        assert stream.code() == grpc.StatusCode.OK


def test_reset_starts_an_epoch_from_the_last_pose(server, frames):
    stream = Stream(server.stub).open()
    last = [stream.ask(frame=frame) for frame in frames[:5]][-1]
    assert stream.ask(reset={}).HasField("reset")
    first = stream.ask(frame=frames[0])
    assert (first.sequence, first.estimate.epoch) == (7, 1)
    assert first.estimate.world_from_camera == last.estimate.world_from_camera
    assert not first.estimate.HasField("motion")
    stream.ask(close={})


def test_live_mode_answers_every_frame_and_tracks_the_newest(server, frames):
    stream = Stream(server.stub).open(stereo_open(live=True))
    for frame in frames:
        stream.send(frame=frame)
    replies = [stream.receive() for _ in frames]
    answers = [getattr(reply, reply.WhichOneof("response")) for reply in replies]
    assert [answer.timestamp_ns for answer in answers] == [frame.timestamp_ns for frame in frames]
    assert any(reply.HasField("skipped") for reply in replies)
    assert replies[-1].HasField("estimate")
    stream.ask(close={})


def test_get_list_and_delete(frames):
    with Server() as server:
        label = 'robot "7"\n{'
        streams = [Stream(server.stub).open(stereo_open(label=label)) for _ in range(3)]
        streams[0].ask(frame=frames[0])
        session = server.stub.GetSession(odometry_pb2.GetSessionRequest(session_id=streams[0].id))
        assert (session.label, session.statistics.frames) == (label, 1)
        assert server.events("session_started")[0]["label"] == label

        first = server.stub.ListSessions(odometry_pb2.ListSessionsRequest(page_size=2))
        rest = server.stub.ListSessions(
            odometry_pb2.ListSessionsRequest(page_token=first.next_page_token))
        listed = [session.id for session in [*first.sessions, *rest.sessions]]
        assert listed == sorted(stream.id for stream in streams)

        delete = odometry_pb2.DeleteSessionRequest(session_id=streams[0].id)
        server.stub.DeleteSession(delete)
        assert streams[0].code() == grpc.StatusCode.NOT_FOUND
        with pytest.raises(grpc.RpcError, match="no such session"):
            server.stub.DeleteSession(delete)


def test_session_over_the_cap_is_refused_until_one_leaves():
    with Server("--max-sessions", 2) as server:
        streams = [Stream(server.stub).open() for _ in range(2)]
        third = Stream(server.stub)
        third.send(open=stereo_open())
        assert third.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        assert server.metric("reckon_refusals_total", reason="session_limit") == 1
        streams[0].call.cancel()
        wait_until(lambda: server.metric("reckon_sessions") == 1)
        Stream(server.stub).open()


def test_idle_streams_expire_and_busy_ones_do_not(frames):
    with Server("--idle-timeout", 1.5, "--workers", 1) as server:
        idle, never_opened = Stream(server.stub).open(), Stream(server.stub)
        busy = Stream(server.stub).open()
        for frame in frames[:30]:
            assert busy.ask(frame=frame).HasField("estimate")
            time.sleep(0.1)
        assert idle.code() == never_opened.code() == grpc.StatusCode.DEADLINE_EXCEEDED
        assert server.metric("reckon_sessions_ended_total", cause="idle") == 1


def test_metrics_count_frames_and_name_no_session(frames):
    with Server() as server:
        stream = Stream(server.stub).open()
        for frame in frames[:6]:
            stream.ask(frame=frame)
        stream.ask(frame={"timestamp_ns": frames[6].timestamp_ns, "images": [black_image()] * 2})
        assert server.metric("reckon_sessions", pipeline="stereo") == 1
        stream.ask(close={})
        assert server.metric("reckon_frames_total", outcome="tracking") == 6
        assert server.metric("reckon_frames_total", outcome="coasting") == 1
        assert server.metric("reckon_tracking_losses_total") == 1
        assert server.metric("reckon_rpc_latency_seconds_count", method="Track") == 7
        assert server.metric("reckon_queue_wait_seconds_count") == 7
        for stage in ("decode", "features", "refinement"):
            assert server.metric("reckon_stage_cpu_seconds_count", stage=stage) == 7
        assert server.metric("reckon_sessions") == 0
        assert stream.id not in server.metrics()


def test_queue_wait_leaves_out_a_streams_own_frames(frames):
    with Server() as server:
        stream = Stream(server.stub).open()
        start = time.monotonic()
        for frame in frames:
            stream.send(frame=frame)
        waits_ms = [stream.receive().estimate.timings.queue_ms for _ in frames]
        stream.ask(close={})
        # One stream's waits cannot overlap, however slow the machine is.
        assert 0 < sum(waits_ms) / 1000 < time.monotonic() - start
        assert server.metric("reckon_queue_wait_seconds_sum") == pytest.approx(sum(waits_ms) / 1000)


def test_health_and_reflection(server):
    serving, list_services = b"\x08\x01", b"\x3a\x00"
    assert server.channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == serving
    reflect = server.channel.stream_stream(
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    assert b"reckon.v1.Odometry" in next(reflect(iter([list_services])))
