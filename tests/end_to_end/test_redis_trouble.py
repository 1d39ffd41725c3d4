"""A Redis that is full, emptied, away or unsuitable."""
import grpc
import pytest
import reckon
from fleet import PASSWORD, STREET_RIG, Redis, track_frames
from harness import Server, Stream, pose_bytes, wait_until
from reckon.v1 import odometry_pb2


def listed(server):
    return [session.id for session in
            server.stub.ListSessions(odometry_pb2.ListSessionsRequest()).sessions]


def test_full_redis_still_closes_deletes_and_resumes(redis, frames):
    with Server("--store", redis.url, "--checkpoint-frames", 1) as server:
        closed, deleted, resumed = (Stream(server.stub).open() for _ in range(3))
        resumed.leave()
        wait_until(lambda: len(redis.stored()) == 3)
        redis.call("CONFIG", "SET", "maxmemory", "1")
        closed.ask(frame=frames[0])
        assert "OOM" in wait_until(lambda: server.events("store_unavailable"))[0]["cause"]
        closed.ask(close={})
        assert closed.code() == grpc.StatusCode.OK
        server.stub.DeleteSession(odometry_pb2.DeleteSessionRequest(session_id=deleted.id))
        assert redis.stored() == listed(server) == [resumed.id]
        assert Stream(server.stub).resume(resumed.id).receive().HasField("opened")
        redis.call("CONFIG", "SET", "maxmemory", "0")


def test_quiet_session_is_stored_again_in_an_emptied_redis(redis, frames, reference):
    with Server("--store", redis.url) as dying, Server("--store", redis.url) as other:
        quiet = Stream(dying.stub).open()
        for frame in frames[:3]:
            quiet.ask(frame=frame)
        wait_until(lambda: dying.metric("reckon_store_latency_seconds_count", operation="touch"))
        redis.process.kill()
        redis.process.wait()
        with redis.running():
            wait_until(redis.stored)
            dying.kill()
            resumed = Stream(other.stub).resume(quiet.id)
            assert resumed.receive().sequence == 3
            assert pose_bytes(resumed.ask(frame=frames[3])) == reference[3]
            resumed.leave()


def test_drain_without_redis_says_so(redis):
    with Server("--store", redis.url, "--drain-timeout", 1) as server:
        stream = Stream(server.stub).open()
        redis.process.kill()
        server.process.terminate()
        assert server.process.wait(30) == 1
        assert [event["cause"] for event in server.events("session_ended")] == ["unstored"]
        assert server.events("session_not_stored")[0]["session"] == stream.id
        assert "1 sessions" in server.events("drain_failed")[0]["cause"]


def test_what_redis_missed_reaches_it_when_it_is_back(frames):
    redis = Redis()
    with Server("--store", redis.url, "--drain-timeout", 60) as server:
        left, drained = Stream(server.stub).open(), Stream(server.stub).open()
        left.leave()
        server.process.terminate()
        wait_until(lambda: server.events("stopping"))
        with redis.running():
            assert server.process.wait(60) == 0
            assert sorted(redis.stored()) == sorted([left.id, drained.id])


def test_client_says_when_an_outage_has_outlasted_its_buffer(frames):
    with (Server("--store", Redis().url) as server,
          reckon.Client(server.address, max_resend_bytes=1) as client,
          client.open(STREET_RIG) as session):
        assert b"cannot be resumed until the store is back" in track_frames(session, frames[:4])[-1]
        server.kill()
        client.close()


@pytest.mark.parametrize("password, in_url", [("p@ss/w:rd%", "p%40ss%2Fw%3ard%25"),
                                              ("kept%41s-is", "kept%41s-is")])
def test_password_in_the_url_is_percent_decoded_or_else_taken_as_it_is(redis, password, in_url):
    redis.call("ACL", "SETUSER", "reckon", "on", f">{password}", "~reckon:*", "+@all")
    with Server("--store", f"redis://reckon:{in_url}@127.0.0.1:{redis.port}") as server:
        Stream(server.stub).open().leave()
        assert redis.stored() and not server.events("store_unusable")


def test_acl_that_lacks_a_command_is_named_at_the_start(redis):
    redis.call("ACL", "SETUSER", "reckon", "on", f">{PASSWORD}", "~*", "+@all", "-time", "-zadd")
    with Server("--store", f"redis://reckon:{PASSWORD}@127.0.0.1:{redis.port}") as server:
        assert server.events("store_unusable")[0]["cause"].endswith(" TIME ZADD")


def test_acl_of_the_manuals_commands_is_enough(redis):
    commands = "EVAL GET SET DEL EXISTS PEXPIRE HGET HSET TIME ZADD ZRANGE ZREM ZREMRANGEBYSCORE"
    redis.call("ACL", "SETUSER", "reckon", "on", f">{PASSWORD}", "~reckon:*",
               *("+" + command for command in commands.split()))
    with Server("--store", f"redis://reckon:{PASSWORD}@127.0.0.1:{redis.port}") as server:
        first = Stream(server.stub).open()
        first.leave()
        second = Stream(server.stub).resume(first.id)
        assert second.receive().HasField("opened")
        wait_until(lambda: server.metric("reckon_store_latency_seconds_count", operation="touch"))
        second.ask(close={})
        assert second.code() == grpc.StatusCode.OK and not redis.stored()
        assert '"level":"warning"' not in server.log() and '"level":"error"' not in server.log()


def test_cluster_is_named_at_the_start(tmp_path):
    redis = Redis()
    with (redis.running("--cluster-enabled", "yes", "--cluster-port", Redis().port, cwd=tmp_path),
          Server("--store", redis.url) as server):
        assert "Cluster" in server.events("store_unusable")[0]["cause"]
