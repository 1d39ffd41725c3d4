"""A Redis that comes back with less than it had, or with something else."""
import contextlib

import grpc
import pytest
from fleet import Redis
from harness import Server, Stream, pose_bytes, wait_until
from reckon.v1 import odometry_pb2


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
