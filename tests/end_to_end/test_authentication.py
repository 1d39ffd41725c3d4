"""Tokens, tenants, TLS and limits."""
import subprocess
from pathlib import Path

import grpc
import pytest
from harness import (BUILD, ROOT, TOKENS, Server, Stream, as_tenant, pose_bytes, reckon,
                     stereo_open, track, wait_until)
from reckon.v1 import odometry_pb2


def code_of(call, request, metadata):
    try:
        call(request, metadata=metadata)
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    file = tmp_path_factory.mktemp("secrets") / "tokens"
    file.write_text(f"\ufeff# who\r\n{TOKENS['acme']} acme 1\r\n{TOKENS['zenith']}\tzenith\r\n")
    with Server("--tokens-file", file) as server:
        yield server
        assert "0123456789abcdef" not in server.log() + server.metrics()


@pytest.mark.parametrize("metadata", [None, as_tenant("wrong-0123456789abcdef")])
def test_no_token_or_a_wrong_one_is_refused(locked, metadata):
    assert Stream(locked.stub, metadata).code() == grpc.StatusCode.UNAUTHENTICATED
    for method in ("SolveRelativePoses", "GetSession", "ListSessions", "DeleteSession", "GetMap"):
        request = getattr(odometry_pb2, method + "Request")()
        assert code_of(getattr(locked.stub, method), request,
                       metadata) == grpc.StatusCode.UNAUTHENTICATED


def test_tenants_are_kept_apart_and_to_their_quota(locked, drive, tmp_path):
    own = Stream(locked.stub, as_tenant("acme")).open()
    second = Stream(locked.stub, as_tenant("acme"))
    second.send(open=stereo_open())
    assert second.code() == grpc.StatusCode.RESOURCE_EXHAUSTED

    other = as_tenant("zenith")
    assert not locked.stub.ListSessions(odometry_pb2.ListSessionsRequest(), metadata=other).sessions
    for method in ("GetSession", "DeleteSession"):
        request = getattr(odometry_pb2, method + "Request")(session_id=own.id)
        assert code_of(getattr(locked.stub, method), request, other) == grpc.StatusCode.NOT_FOUND
    stranger = Stream(locked.stub, other)
    stranger.send(resume={"session_id": own.id})
    assert stranger.code() == grpc.StatusCode.NOT_FOUND

    (tmp_path / "token").write_text(TOKENS["zenith"] + "\n")
    assert track(drive, tmp_path, "--server", locked.address,
                 "--token-file", tmp_path / "token")["tracked"] == 40
    assert own.ask(close={}).HasField("closed")


def test_tls_refuses_plain_text_and_clients_without_a_certificate(certificates, drive, tmp_path):
    def identity(name):
        return "--tls-cert", certificates / f"{name}.pem", "--tls-key", certificates / f"{name}.key"
    with Server(*identity("server"), "--tls-client-ca", certificates / "client.pem") as server:
        assert Stream(server.stub).code() == grpc.StatusCode.UNAVAILABLE
        trusting = ("--server", server.address, "--tls-ca", certificates / "server.pem")
        assert reckon("track", drive, "--out", tmp_path / "o", *trusting, check=False).returncode
        assert track(drive, tmp_path, *trusting, *identity("client"))["tracked"] == 40


def test_warns_of_listening_elsewhere_without_authentication():
    # The store's error stops it before it listens.
    done = subprocess.run(
        [BUILD / "bin/reckond", "--listen", "0.0.0.0:0", "--store", "x://:secret@"],
        capture_output=True, text=True, timeout=30)
    assert done.returncode == 1 and "no_authentication" in done.stderr
    assert "secret" not in done.stderr


def test_limits_from_the_environment_are_enforced():
    limits = {"RECKON_MAX_MESSAGE_MIB": "1", "RECKON_MAX_FEATURES": "2", "RECKON_MAX_MATCHES": "9",
              "RECKON_MAX_STREAMS": "1"}
    with Server(env=limits) as server:
        stream = Stream(server.stub).open()
        assert Stream(server.stub).code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        reply = stream.ask(frame={"features": [{"ids": [1, 2, 3], "pixels": [1] * 6}, {}]})
        assert reply.refusal.reason == odometry_pb2.REFUSAL_REASON_OVER_LIMIT
        batch = odometry_pb2.SolveRelativePosesRequest(problems=[{"view1": {"bearings": [1] * 30}}])
        assert "over the limit" in server.stub.SolveRelativePoses(batch).results[0].error.message
        stream.send(frame={"images": [{"encoded": bytes(2 << 20)}]})
        assert stream.code() == grpc.StatusCode.RESOURCE_EXHAUSTED


def test_idle_streams_add_no_threads():
    with Server("--max-sessions", 500) as server:
        def threads():
            return len(list(Path(f"/proc/{server.process.pid}/task").iterdir()))
        streams = [Stream(server.stub).open() for _ in range(50)]
        before = threads()
        streams += [Stream(server.stub).open() for _ in range(450)]
        # gRPC's own pools start and stop a thread or two as they please.
        wait_until(lambda: threads() <= before + 2)
        for stream in streams:
            stream.call.cancel()


def test_client_that_never_reads_is_stalled_and_delays_nobody(frames, reference):
    with Server("--workers", 1, "--max-queued-mib", 1) as server:
        deaf = Stream(server.stub).open()
        for index in range(4000):
            deaf.send(frame={"timestamp_ns": index, "images": frames[0].images,
                             "outputs": {"landmarks": True}})
        other = Stream(server.stub).open()
        assert [pose_bytes(other.ask(frame=frame)) for frame in frames] == reference
        counts = []
        wait_until(lambda: counts.append(server.metric("reckon_frames_total"))
                   or counts[-50:] == [counts[-1]] * 50, 600)
        assert counts[-1] < 3000 and not deaf.requests.empty()
        deaf.call.cancel()


def test_least_length_of_a_token_is_documented(tmp_path):
    file = tmp_path / "tokens"
    file.write_text("x" * 15 + " acme\n")
    refused = subprocess.run([BUILD / "bin/reckond", "--listen", "127.0.0.1:0", "--tokens-file",
                              file], capture_output=True, text=True, timeout=60)
    usage = subprocess.check_output([BUILD / "bin/reckond", "--help"], text=True)
    for text in (refused.stderr, usage, (ROOT / "docs/operations.md").read_text()):
        assert "16 characters" in text
    file.write_text("x" * 16 + " acme\n")
    with Server("--tokens-file", file) as server:
        Stream(server.stub, as_tenant("x" * 16)).open().leave()
