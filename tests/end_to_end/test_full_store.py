"""A tenant that fills the store loses its own sessions, and no other's."""
import grpc
import pytest
from fleet import Redis
from harness import Server, Stream, as_tenant, pose_bytes, wait_until, write_tokens
from reckon.v1 import odometry_pb2

STORE_MIB = 24


@pytest.fixture(params=["memory", "redis"])
def small_store(request):
    """Its flags."""
    if request.param == "memory":
        return ["--memory-store-mib", STORE_MIB]
    redis = request.getfixturevalue("redis")
    used = int(redis.call("INFO", "memory").split("used_memory:")[1].split()[0])
    redis.call("CONFIG", "SET", "maxmemory", str(used + (STORE_MIB << 20)))
    return ["--store", redis.url]


def detach(server, tenant, frame):
    stream = Stream(server.stub, as_tenant(tenant)).open()
    stream.ask(frame=frame)
    stream.leave()
    return stream.id


def resume(server, tenant, session_id):
    return Stream(server.stub, as_tenant(tenant)).resume(session_id)


# With a quota the other tenant may hold over half; without, the smaller part is safe.
@pytest.mark.parametrize("quota, share", [(1, 0.5), (None, 0.1)])
def test_tenant_that_keeps_leaving_evicts_only_itself(small_store, tmp_path, frames, reference,
                                                      quota, share):
    tokens = write_tokens(tmp_path / "tokens", acme=quota, zenith=None)
    with Server("--tokens-file", tokens, *small_store) as server:
        kept = [detach(server, "zenith", frames[0])]
        fitting = (STORE_MIB << 20) / server.metric("reckon_checkpoint_bytes_total")
        kept += [detach(server, "zenith", frames[0]) for _ in range(int(share * fitting))]
        left = [detach(server, "acme", frames[0]) for _ in range(int(2 * fitting))]

        listed = server.stub.ListSessions(odometry_pb2.ListSessionsRequest(),
                                          metadata=as_tenant("zenith"))
        assert [session.id for session in listed.sessions] == sorted(kept)
        evicted = server.events("session_evicted")
        assert {(event["tenant"], event["state"]) for event in evicted} == {("acme", "detached")}
        assert [event["session"] for event in evicted] == left[:len(evicted)]
        assert server.metric("reckon_store_evictions_total", state="detached") == len(evicted)
        assert not server.events("store_unavailable")
        oldest = resume(server, "acme", left[0])
        assert oldest.code() == grpc.StatusCode.NOT_FOUND and "evicted" in oldest.call.details()
        for tenant, session_id in (("acme", left[-1]), ("zenith", kept[0])):
            stream = resume(server, tenant, session_id)
            assert stream.receive().sequence == 1
            assert pose_bytes(stream.ask(frame=frames[1])) == reference[1]
            stream.ask(close={})


def test_the_same_holds_for_what_a_replica_keeps_while_redis_is_down(tmp_path, frames):
    redis, tokens = Redis(), write_tokens(tmp_path / "tokens", acme=1, zenith=None)
    with Server("--tokens-file", tokens, "--store", redis.url) as server:
        kept = detach(server, "zenith", frames[0])
        for _ in range(int((130 << 20) / server.metric("reckon_checkpoint_bytes_total")) + 2):
            detach(server, "acme", frames[0])
        assert {event["tenant"] for event in server.events("session_not_stored")} == {"acme"}
        with redis.running():
            assert wait_until(lambda: redis.stored("zenith")) == [kept]
            server.kill()


def test_attached_session_whose_checkpoint_was_evicted_can_be_taken_over(frames, reference):
    with Server("--memory-store-mib", 4, "--checkpoint-frames", 1) as server:
        streams = {}
        while not server.events("session_evicted"):
            stream = Stream(server.stub).open()
            streams[stream.id] = stream
            stream.ask(frame=frames[0])
            wait_until(lambda: server.metric("reckon_store_latency_seconds_count", operation="put")
                       >= 2 * len(streams))
        event = server.events("session_evicted")[0]
        assert event["state"] == "attached"
        # There is no room for it as a detached session until the others have gone.
        for stream in streams.values():
            if stream.id != event["session"]:
                stream.ask(close={})
                stream.code()
        resumed = Stream(server.stub).resume(event["session"])
        assert resumed.receive().sequence == 1
        assert pose_bytes(resumed.ask(frame=frames[1])) == reference[1]
        assert streams[event["session"]].code() == grpc.StatusCode.ABORTED
        resumed.leave()


@pytest.mark.parametrize("policy", ["noeviction", "volatile-lru", "allkeys-random"])
def test_redis_policy_that_drops_keys_is_named_at_the_start(redis, policy):
    redis.call("CONFIG", "SET", "maxmemory-policy", policy)
    with Server("--store", redis.url) as server:
        named = [event["policy"] for event in server.events("store_drops_keys")]
        assert named == ([] if policy == "noeviction" else [policy])


def test_redis_lists_as_evictable_only_what_is_detached_or_closed(redis):
    def evictable():
        expiries, sizes = (sorted(redis.call("ZRANGE", key, "0", "-1").split())
                           for key in ("reckon:evictable:expiries", "reckon:evictable:sizes"))
        return expiries == sizes and sizes

    with Server("--store", redis.url) as server:
        first = Stream(server.stub).open()
        first.leave()
        assert evictable() == [f"reckon::data:{first.id}"]
        second = Stream(server.stub).resume(first.id)
        wait_until(lambda: evictable() == [])
        second.send(close={})
        assert second.code() == grpc.StatusCode.OK
        assert evictable() == [f"reckon::closed:{first.id}"]
    with Server("--store", redis.url, "--checkpoint-ttl", 0.1) as server:
        brief, last = Stream(server.stub).open(), Stream(server.stub).open()
        brief.leave()
        wait_until(lambda: brief.id not in redis.stored())
        last.leave()
        assert evictable() == [f"reckon::closed:{first.id}", f"reckon::data:{last.id}"]
