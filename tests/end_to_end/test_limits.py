"""What one client or tenant can take, and files that change under a running server."""
import shutil
import signal

import grpc
import pytest
import reckon
from fleet import STREET_RIG, track_frames
from harness import (Server, Stream, as_tenant, black_image, large_open, open_channel, pose_bytes,
                     stereo_open, wait_until, write_tokens)
from reckon.v1 import odometry_pb2, odometry_pb2_grpc

Code = grpc.StatusCode
SOLVE = "/reckon.v1.Odometry/SolveRelativePoses"


def refusal_to_open(server, message, metadata=None):
    stream = Stream(server.stub, metadata)
    stream.send(open=message)
    assert stream.code() == Code.RESOURCE_EXHAUSTED
    return stream.call.details()


def test_sessions_are_admitted_against_the_memory_budget(tmp_path):
    tokens = write_tokens(tmp_path / "tokens", acme=None, zenith=None)
    with Server("--max-session-mib", 1200, "--tokens-file", tokens) as server:
        large = [Stream(server.stub, as_tenant("acme")).open(large_open()) for _ in range(2)]
        assert "MiB of memory" in refusal_to_open(server, large_open(), as_tenant("acme"))
        large.append(Stream(server.stub, as_tenant("zenith")).open(large_open()))
        assert "MiB of memory" in refusal_to_open(server, large_open(), as_tenant("zenith"))
        Stream(server.stub, as_tenant("zenith")).open()
        large[0].leave()
        Stream(server.stub, as_tenant("zenith")).open(large_open())
        assert server.metric("reckon_refusals_total", reason="memory_limit") == 2


def test_oversized_frame_is_refused_and_the_session_goes_on(frames, reference):
    with Server("--max-message-mib", 1) as server:
        with reckon.Client(server.address) as client, client.open(STREET_RIG) as session:
            with pytest.raises(reckon.Refused, match="limit of 1 MiB"):
                session.track(0, bytes(2 << 20), b"")
            assert track_frames(session, frames[:2]) == reference[:2]
        assert server.metric("reckon_sessions_started_total") == 1


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_compressed_requests_are_served_up_to_the_limit(compression, frames, reference):
    with Server("--max-message-mib", 1) as server:
        requests = [odometry_pb2.TrackRequest(**request) for request in (
            {"open": stereo_open()}, {"frame": frames[0]},
            {"frame": {"timestamp_ns": 1, "images": [black_image()] * 2}})]
        replies = list(server.stub.Track(iter(requests), compression=compression))
        assert pose_bytes(replies[1]) == reference[0] and replies[2].HasField("estimate")
        with pytest.raises(grpc.RpcError, match="limit of 1 MiB"):
            server.channel.unary_unary(SOLVE)(bytes(50 << 20), compression=compression)


def test_huge_message_is_cut_off_before_it_is_whole(tmp_path):
    tokens = write_tokens(tmp_path / "tokens", acme=None)
    with Server("--max-message-mib", 1, "--tokens-file", tokens) as server:
        for method, metadata, code in [(SOLVE, None, Code.UNAUTHENTICATED),
                                       (SOLVE, as_tenant("acme"), Code.RESOURCE_EXHAUSTED)]:
            with pytest.raises(grpc.RpcError) as failure:
                server.channel.unary_unary(method)(bytes(200 << 20), 60, metadata)
            assert failure.value.code() == code and "limit of 1 MiB" not in failure.value.details()
        Stream(server.stub, as_tenant("acme")).open()


def test_streams_that_never_open_shut_no_other_tenant_out(tmp_path):
    tokens = write_tokens(tmp_path / "tokens", acme=None, zenith=None)
    with Server("--max-streams", 8, "--tokens-file", tokens) as server:
        idle = [Stream(server.stub, as_tenant("acme")) for _ in range(9)]
        wait_until(lambda: server.metric("reckon_refusals_total", reason="stream_limit"))
        opened = [Stream(server.stub, as_tenant("zenith")).open() for _ in range(4)]
        wait_until(lambda: sum(stream.call.done() for stream in idle + opened) == 5)


def test_batch_that_fills_the_queues_shuts_out_only_its_own_tenant(tmp_path):
    tokens = write_tokens(tmp_path / "tokens", acme=None, zenith=None)
    pixels = [(index * 7919) % 640 for index in range(4000)]
    camera = {"fx": 500, "fy": 500, "cx": 320, "cy": 320}
    problem = {"view1": {"camera": camera, "pixels": pixels},
               "view2": {"camera": camera, "pixels": [value ** 2 % 641 for value in pixels]}}
    small = odometry_pb2.SolveRelativePosesRequest()
    with Server("--max-queued-mib", 1, "--workers", 1, "--tokens-file", tokens) as server:
        large = server.stub.SolveRelativePoses.future(
            odometry_pb2.SolveRelativePosesRequest(problems=[problem] * 300),
            metadata=as_tenant("acme"))
        wait_until(lambda: server.metric("reckon_problems_total"))
        with pytest.raises(grpc.RpcError, match="queues are full"):
            server.stub.SolveRelativePoses(small, metadata=as_tenant("acme"))
        server.stub.SolveRelativePoses(small, metadata=as_tenant("zenith"))
        assert large.cancel()


def test_quota_does_not_cost_a_session_its_resume(tmp_path):
    with Server("--tokens-file", write_tokens(tmp_path / "tokens", acme=1)) as server:
        first = Stream(server.stub, as_tenant("acme")).open()
        first.leave()
        second = Stream(server.stub, as_tenant("acme")).open()
        assert Stream(server.stub, as_tenant("acme")).resume(first.id).receive().HasField("opened")
        assert "quota" in refusal_to_open(server, stereo_open(), as_tenant("acme"))
        second.leave()


def test_tokens_reload_and_a_revoked_one_ends_its_streams(tmp_path, frames):
    tokens = write_tokens(tmp_path / "tokens", acme=None, zenith=None)
    with Server("--tokens-file", tokens) as server:
        revoked, kept = (Stream(server.stub, as_tenant(name)).open() for name in ("acme", "zenith"))
        tokens.write_text("short acme\n")
        server.process.send_signal(signal.SIGHUP)
        assert "line 1" in wait_until(lambda: server.events("reload_failed"))[0]["cause"]
        assert revoked.ask(frame=frames[0]).HasField("estimate")
        write_tokens(tokens, zenith=None)
        assert revoked.code() == Stream(server.stub, as_tenant("acme")).code() \
            == Code.UNAUTHENTICATED
        assert kept.ask(frame=frames[0]).HasField("estimate")


def test_certificates_reload_once_they_belong_together(certificates):
    def trusting(name):
        authority = grpc.ssl_channel_credentials((certificates / f"{name}.pem").read_bytes())
        return Stream(odometry_pb2_grpc.OdometryStub(open_channel(server.address, authority)))

    def install(name, suffix, event):
        shutil.copy(certificates / f"{name}.{suffix}", certificates / f"live.{suffix}")
        if event:
            server.process.send_signal(signal.SIGHUP)
            wait_until(lambda: server.events(event))

    install("server", "pem", None)
    install("server", "key", None)
    with Server("--tls-cert", certificates / "live.pem",
                "--tls-key", certificates / "live.key") as server:
        install("client", "pem", "reload_failed")
        earlier = trusting("server").open()
        install("client", "key", "reloaded")
        trusting("client").open()
        assert trusting("server").code() == Code.UNAVAILABLE
        assert earlier.ask(close={}).HasField("closed")


def test_open_health_watch_does_not_hold_up_a_drain():
    with Server("--drain-timeout", 600) as server:
        watch = server.channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")
        assert next(watch) == b"\x08\x01"
        server.process.terminate()
        assert server.process.wait(60) == 0
