"""Resuming over the raw protocol, the two stores, and draining."""
import signal
import subprocess
import time

import grpc
import pytest
import reckon
from fleet import PASSWORD, STREET_RIG, track_frames
from harness import BUILD, Server, Stream, open_channel, pose_bytes, wait_until
from reckon.v1 import estimate_pb2, odometry_pb2, odometry_pb2_grpc
from relay import Relay


def resume(server, session_id, **fields):
    return Stream(server.stub).resume(session_id, **fields)


def failure(stream):
    return stream.code(), stream.call.details()


def test_resuming_repeats_the_replies_that_were_not_confirmed(server, frames, reference):
    first = Stream(server.stub).open()
    for frame in frames[:10]:
        first.ask(frame=frame, received_sequence=0)
    first.leave()
    second = resume(server, first.id, received_sequence=7)
    opened = second.receive()
    assert (opened.sequence, opened.opened.session.statistics.frames) == (10, 10)
    poses = [pose_bytes(second.receive()) for _ in range(3)]
    assert poses + [pose_bytes(second.ask(frame=frame)) for frame in frames[10:]] == reference[7:]
    second.ask(close={})
    second.code()
    with pytest.raises(grpc.RpcError, match="closed or deleted"):
        server.stub.DeleteSession(odometry_pb2.DeleteSessionRequest(session_id=first.id))
    assert "closed or deleted" in failure(resume(server, first.id))[1]


def test_any_replica_serves_a_session_and_the_old_owner_is_fenced(redis, frames, reference):
    flags = ("--store", redis.url, "--checkpoint-frames", 2)
    with Server(*flags) as one, Server(*flags) as other:
        old = Stream(one.stub).open()
        for frame in frames[:6]:
            old.ask(frame=frame)
        get = odometry_pb2.GetSessionRequest(session_id=old.id)
        listing = odometry_pb2.ListSessionsRequest()
        wait_until(lambda: other.stub.ListSessions(listing).sessions)
        assert other.stub.GetSession(get).attached

        new = resume(other, old.id)
        reached = new.receive().sequence
        for frame in frames[6:]:
            old.send(frame=frame)
        assert old.code() == grpc.StatusCode.ABORTED
        assert pose_bytes(new.ask(frame=frames[reached])) == reference[reached]
        wait_until(lambda: other.metric("reckon_store_latency_seconds_count", operation="put"))
        assert one.stub.GetSession(get).statistics.frames <= reached + 1

        one.stub.DeleteSession(odometry_pb2.DeleteSessionRequest(session_id=old.id))
        for frame in frames[reached + 1:]:
            new.send(frame=frame)
        assert new.code() == grpc.StatusCode.NOT_FOUND
        assert not one.stub.ListSessions(listing).sessions
        assert PASSWORD not in one.log()


def test_damaged_newer_and_expired_checkpoints_say_which(redis):
    with Server("--store", redis.url) as server:
        for script, code, word in [
                ("HSET', KEYS[1], 'checkpoint', 'rubbish", grpc.StatusCode.DATA_LOSS, "damaged"),
                (r"HSET', KEYS[1], 'checkpoint', '\8\99", grpc.StatusCode.FAILED_PRECONDITION,
                 "newer"),
                ("PEXPIRE', KEYS[1], '0", grpc.StatusCode.NOT_FOUND, "expired")]:
            stream = Stream(server.stub).open()
            stream.leave()
            key = f"reckon::data:{stream.id}"
            assert 0 < int(redis.call("TTL", key)) <= 600
            redis.call("EVAL", f"redis.call('{script}')", "1", key)
            ended = failure(resume(server, stream.id))
            assert ended[0] == code and word in ended[1]


def test_resume_that_fails_is_logged_and_counted():
    with Server("--max-sessions", 1) as server:
        left = Stream(server.stub).open()
        left.leave()
        taking_the_only_place = Stream(server.stub).open()
        for count, (session_id, status) in enumerate(
                [(left.id, "RESOURCE_EXHAUSTED"), ("x" + "é" * 5000, "NOT_FOUND")], 1):
            code, message = failure(resume(server, session_id))
            event = server.events("resume_failed")[-1]
            assert (code.name, event["status"], event["cause"]) == (status, status, message)
            assert event["session"][0] == session_id[0] and len(event["session"]) <= 64
            assert server.metric("reckon_resumes_failed_total", status=status.lower()) == 1
            assert server.metric("reckon_resumes_failed_total") == count
        taking_the_only_place.leave()


@pytest.mark.parametrize("trouble", [signal.SIGKILL, signal.SIGSTOP])
def test_tracking_goes_on_while_redis_is_down_or_slow(redis, frames, reference, trouble):
    with Server("--store", redis.url, "--store-timeout", 0.2, "--checkpoint-frames", 2) as server:
        stream = Stream(server.stub).open()
        redis.process.send_signal(trouble)
        replies = [stream.ask(frame=frame) for frame in frames[:10]]
        wait_until(lambda: server.metric("reckon_store_errors_total"))
        replies += [stream.ask(frame=frame) for frame in frames[10:]]
        assert replies[-1].estimate.warnings[0].code == estimate_pb2.WARNING_CODE_STORE_UNAVAILABLE
        assert replies[-1].checkpoint_sequence == 0 and server.events("store_unavailable")
        replies[-1].estimate.ClearField("warnings")
        assert pose_bytes(replies[-1]) == reference[-1]
        server.kill()


def test_sigterm_stores_sessions_and_ends_idle_streams(redis, frames, reference):
    with Server("--store", redis.url) as leaving, Server("--store", redis.url) as staying:
        probe = [BUILD / "bin/reckond", "--probe", "--listen", leaving.address]
        assert subprocess.run(probe).returncode == 0
        stream, unopened = Stream(leaving.stub).open(), Stream(leaving.stub)
        for frame in frames[:7]:
            stream.ask(frame=frame)
        leaving.process.terminate()
        assert stream.code() == unopened.code() == grpc.StatusCode.UNAVAILABLE
        assert leaving.process.wait(30) == 0 and subprocess.run(probe).returncode == 1
        resumed = resume(staying, stream.id)
        assert resumed.receive().sequence == 7
        assert pose_bytes(resumed.ask(frame=frames[7])) == reference[7]


def test_keepalive_frees_the_session_of_a_vanished_client():
    with Server("--keepalive", 1) as server, Relay([server]) as relay:
        stream = Stream(odometry_pb2_grpc.OdometryStub(open_channel(relay.address))).open()
        time.sleep(3)
        assert server.metric("reckon_sessions") == 1
        relay.passing.clear()
        wait_until(lambda: server.metric("reckon_sessions") == 0)
        stream.call.cancel()


def test_idle_session_stays_resumable(redis, frames, reference):
    with Server("--store", redis.url, "--idle-timeout", 0.5) as server:
        vanished = Stream(server.stub).open()
        vanished.ask(frame=frames[0])
        assert vanished.code() == grpc.StatusCode.DEADLINE_EXCEEDED
        resumed = Stream(server.stub).resume(vanished.id)
        assert resumed.receive().sequence == 1
        assert pose_bytes(resumed.ask(frame=frames[1])) == reference[1]
        with reckon.Client(server.address) as client, client.open(STREET_RIG) as session:
            poses = track_frames(session, frames[:2])
            wait_until(lambda: server.metric("reckon_sessions") == 0)
            assert poses + track_frames(session, frames[2:4]) == reference[:4]
