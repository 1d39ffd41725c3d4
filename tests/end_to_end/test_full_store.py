"""A tenant that fills the store loses its own sessions, and no other's."""
import grpc
import pytest
from harness import Server, Stream, as_tenant, pose_bytes, wait_until, write_tokens

STORE_MIB = 2


@pytest.fixture(params=["memory"])
def small_store(request):
    """Its flags."""
    return ["--memory-store-mib", STORE_MIB]


def detach(server, tenant, frame):
    stream = Stream(server.stub, as_tenant(tenant)).open()
    stream.ask(frame=frame)
    stream.leave()
    return stream.id


def resume(server, tenant, session_id):
    return Stream(server.stub, as_tenant(tenant)).resume(session_id)


# With a quota the other tenant may hold the larger part; without, the smaller part is safe.
@pytest.mark.parametrize("quota, share", [(1, 0.55), (None, 0.1)])
def test_tenant_that_keeps_leaving_evicts_only_itself(small_store, tmp_path, frames, reference,
                                                      quota, share):
    tokens = write_tokens(tmp_path / "tokens", acme=quota, zenith=None)
    with Server("--tokens-file", tokens, *small_store) as server:
        kept = [detach(server, "zenith", frames[0])]
        fitting = (STORE_MIB << 20) / server.metric("reckon_checkpoint_bytes_total")
        kept += [detach(server, "zenith", frames[0]) for _ in range(int(share * fitting))]
        left = [detach(server, "acme", frames[0]) for _ in range(int(2 * fitting))]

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


def test_attached_session_whose_checkpoint_was_evicted_can_be_taken_over(frames, reference):
    with Server("--memory-store-mib", 1, "--checkpoint-frames", 1) as server:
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
