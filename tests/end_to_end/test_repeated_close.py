"""A client that has not heard the reply to its `close` gets it again, from any replica."""
import grpc
import pytest
from harness import Server, Stream, as_tenant, pose_bytes, write_tokens
from reckon.v1 import odometry_pb2


@pytest.fixture(params=["memory", "redis"])
def replicas(request, tmp_path):
    """The one that closes the session, and one that shares its store."""
    flags = ["--tokens-file", write_tokens(tmp_path / "tokens", acme=None, zenith=None),
             "--max-sessions", 1]
    if request.param == "memory":
        with Server(*flags) as only:
            yield only, only
    else:
        flags += ["--store", request.getfixturevalue("redis").url]
        with Server(*flags) as one, Server(*flags) as other:
            yield one, other


def acme(server):
    return Stream(server.stub, as_tenant("acme"))


def closed_session(server, frames, **fields):
    stream = acme(server).open()
    for frame in frames:
        stream.ask(frame=frame, **fields)
    closed = stream.ask(close={}, **fields)
    assert stream.code() == grpc.StatusCode.OK
    return stream.id, closed


def test_resume_after_close_repeats_the_last_replies(replicas, frames, reference):
    one, other = replicas
    session_id, closed = closed_session(one, frames[:5], received_sequence=0)
    taking_the_only_place = acme(other).open()
    for received in (2, 2, 5, 6):
        again = acme(other).resume(session_id, received_sequence=received)
        opened, *estimates, last = again.call
        assert again.code() == grpc.StatusCode.OK
        assert (opened.sequence, opened.opened.session.id) == (6, session_id)
        assert list(map(pose_bytes, estimates)) == reference[received:5]
        assert last == closed and last.closed.session.statistics.frames == 5
    taking_the_only_place.leave()


def test_close_can_be_repeated_by_a_client_that_counts_no_replies(replicas, frames):
    one, other = replicas
    session_id, closed = closed_session(one, frames[:2])
    again = acme(other).resume(session_id)
    again.send(frame=frames[2])
    again.send(close={})
    assert list(again.call)[1:] == [closed] and again.code() == grpc.StatusCode.OK


def test_closed_session_is_gone_for_all_else(replicas):
    one, other = replicas
    session_id, _ = closed_session(one, [])
    stranger = Stream(other.stub, as_tenant("zenith")).resume(session_id)
    assert stranger.code() == grpc.StatusCode.NOT_FOUND
    assert not other.stub.ListSessions(odometry_pb2.ListSessionsRequest(),
                                       metadata=as_tenant("acme")).sessions
    assert acme(other).resume(session_id).code() == grpc.StatusCode.OK
    for name in ("GetSession", "GetMap", "DeleteSession"):
        request = getattr(odometry_pb2, name + "Request")(session_id=session_id)
        with pytest.raises(grpc.RpcError, match="closed or deleted"):
            getattr(other.stub, name)(request, metadata=as_tenant("acme"))
    assert acme(other).resume(session_id).code() == grpc.StatusCode.NOT_FOUND
