"""A Redis that comes back with less than it had, or with something else."""
import contextlib

import grpc
import pytest
from fleet import PASSWORD, Redis
from harness import Server, Stream, pose_bytes, stereo_open, wait_until
from reckon.v1 import odometry_pb2
from relay import Relay


class Snapshots(Redis, contextlib.ExitStack):
    """A Redis that restarts from its last SAVE, or else empty."""

    def __init__(self, folder):
        Redis.__init__(self)
        contextlib.ExitStack.__init__(self)
        self.folder = folder

    def start(self):
        self.enter_context(self.running(cwd=self.folder))
        wait_until(lambda: "loading:0" in self.call("INFO", "persistence"))

    def restart(self):
        self.close()
        self.start()


@pytest.fixture
def redis(tmp_path):
    with Snapshots(tmp_path) as store:
        store.start()
        yield store


def stored_frames(server, session_id):
    """`server` must not hold the session."""
    with contextlib.suppress(grpc.RpcError):
        request = odometry_pb2.GetSessionRequest(session_id=session_id)
        return server.stub.GetSession(request).statistics.frames


@pytest.mark.parametrize("moves", [1, 2])
def test_owner_from_a_snapshot_does_not_end_the_live_session(redis, frames, moves):
    flags = ("--store", redis.url, "--checkpoint-frames", 1)
    with Server(*flags) as one, Server(*flags) as other:
        stream = Stream(one.stub).open()
        session_id = stream.id
        for index in range(moves):
            stream.ask(frame=frames[index])
            stream.leave()
            redis.call("SAVE")
            stream = Stream(one.stub).resume(session_id)
            assert stream.receive().sequence == index + 1
        redis.restart()
        assert stream.ask(frame=frames[moves]).HasField("estimate")
        wait_until(lambda: stream.call.done() or stored_frames(other, session_id) == moves + 1, 15)
        assert stream.ask(close={}).HasField("closed")


def test_quiet_session_replaces_its_checkpoint_from_a_snapshot(redis, frames):
    with Server("--store", redis.url) as holder, Server("--store", redis.url) as other:
        stream = Stream(holder.stub).open()
        wait_until(redis.stored)
        redis.call("SAVE")
        stream.ask(frame=frames[0])
        wait_until(lambda: stored_frames(other, stream.id) == 1)
        redis.restart()
        wait_until(lambda: stored_frames(other, stream.id) == 1, 15)
        stream.leave()


@pytest.mark.parametrize("is_quiet, damage", [
    (True, ("HSET", "part1", "rubbish")), (False, ("HDEL", "part0")),
    (True, ("HSET", "checkpoint", "rubbish"))])
def test_damage_is_written_over(redis, frames, is_quiet, damage):
    flags = ("--store", redis.url, "--checkpoint-frames", 1)
    with Server(*flags) as dying, Server(*flags) as other:
        stream = Stream(dying.stub).open(stereo_open(places=True))
        key, remaining = f"reckon::data:{stream.id}", iter(frames)
        while redis.call("HEXISTS", key, "part1").strip() == "0":
            last = stream.ask(frame=next(remaining))
        wait_until(lambda: stored_frames(other, stream.id) == last.sequence)
        redis.call(damage[0], key, *damage[1:])

        def is_mended():
            if not is_quiet and (frame := next(remaining, None)):
                stream.ask(frame=frame)
            return int(redis.call("HSTRLEN", key, damage[1])) > len("rubbish")
        wait_until(is_mended)
        assert "damaged" in dying.events("checkpoint_lost")[0]["cause"]
        dying.kill()
        resumed = Stream(other.stub).resume(stream.id)
        assert resumed.receive().sequence >= last.sequence
        resumed.leave()


def claims(server):
    return server.metric("reckon_store_latency_seconds_count", operation="claim")


@pytest.mark.parametrize("has_snapshot", [False, True])
def test_resume_waits_for_the_checkpoint_of_a_drain(redis, frames, reference, has_snapshot):
    with (Relay([redis]) as link, Server("--store", redis.url) as staying,
          Server("--store", f"redis://:{PASSWORD}@{link.address}", "--store-timeout", 30,
                 "--drain-timeout", 90) as leaving):
        first = Stream(leaving.stub).open()
        wait_until(redis.stored)
        if has_snapshot:
            redis.call("SAVE")
        for frame in frames[:3]:
            first.ask(frame=frame)
        link.passing.clear()
        redis.restart()
        leaving.process.terminate()
        second = Stream(staying.stub).resume(first.id)
        wait_until(lambda: claims(staying))
        link.passing.set()
        assert second.receive().sequence == 3
        assert pose_bytes(second.ask(frame=frames[3])) == reference[3]
        assert leaving.process.wait(60) == 0
        second.leave()


def test_resume_stops_waiting(redis):
    with Server("--store", redis.url) as server:
        left = Stream(server.stub).open()
        left.leave()
        redis.call("SAVE")
        redis.restart()
        old, unknown, cancelled = (Stream(server.stub).resume(session_id)
                                   for session_id in (left.id, "unknown", "cancelled"))
        wait_until(lambda: claims(server) > 3)
        cancelled.call.cancel()
        assert old.receive().HasField("opened")
        assert unknown.code() == grpc.StatusCode.NOT_FOUND
        old.leave()
        assert [event["session"] for event in server.events("resume_failed")] == ["unknown"]
