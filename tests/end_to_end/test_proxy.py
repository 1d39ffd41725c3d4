"""Hangs and statuses behind the shipped HAProxy, and behind a balancer of connections."""
import contextlib
import os

import grpc
import pytest
import reckon
import release
from fleet import STREET_RIG, Fleet, Tracker, frozen, track_frames
from harness import TOKENS, Server, Stream, as_tenant, open_channel, write_tokens
from harness import reckon as command
from reckon.v1 import odometry_pb2_grpc
from relay import Relay


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    tokens = write_tokens(tmp_path_factory.mktemp("secrets") / "tokens", acme=0, zenith=None)
    with Fleet("--tokens-file", tokens, "--max-message-mib", 1) as running:
        yield running


def stub_of(fleet):
    return odometry_pb2_grpc.OdometryStub(open_channel(fleet.address))


def test_proxy_cuts_the_streams_of_a_frozen_replica(fleet, frames, reference):
    with (reckon.Client(fleet.address, reply_timeout_s=0) as client,
          client.open(STREET_RIG) as session):
        poses = track_frames(session, frames[:5])
        with frozen(fleet.replicas[fleet.serving()].process):
            poses += track_frames(session, frames[5:10])
    assert poses == reference[:10]


def test_python_leaves_a_frozen_and_a_full_replica_behind(redis, frames, reference):
    with contextlib.ExitStack() as stack:
        replicas = [stack.enter_context(Server("--store", redis.url, "--max-sessions", 1))
                    for _ in range(3)]
        balancer = stack.enter_context(Relay(replicas))
        client = stack.enter_context(reckon.Client(balancer.address, reply_timeout_s=1))
        session = stack.enter_context(client.open(STREET_RIG))
        poses = track_frames(session, frames[:5])
        held = next(i for i, replica in enumerate(replicas) if replica.metric("reckon_sessions"))
        full = replicas[(held + 1) % 3]
        stack.callback(Stream(full.stub).open().leave)
        with frozen(replicas[held].process):
            poses += track_frames(session, frames[5:10])
        assert poses == reference[:10]
        assert full.metric("reckon_refusals_total", reason="session_limit")


def test_command_leaves_a_frozen_and_a_full_replica_behind(redis, drive, tmp_path):
    expected = Tracker(drive, tmp_path / "alone.txt").output()
    with contextlib.ExitStack() as stack:
        replicas = [stack.enter_context(Server("--store", redis.url, "--max-sessions", 1))
                    for _ in range(3)]
        # Its first connection is for other calls, and its second for the session.
        stack.callback(Stream(replicas[2].stub).open().leave)
        balancer = stack.enter_context(Relay(replicas))
        tracker = Tracker(drive, tmp_path / "fleet.txt", "--server", balancer.address)
        tracker.wait_for(3)
        with frozen(replicas[1].process):
            assert tracker.output() == expected
        assert replicas[2].metric("reckon_refusals_total", reason="session_limit")


def test_one_connection_carries_over_a_hundred_streams(fleet):
    stub = stub_of(fleet)
    streams = [Stream(stub).open() for _ in range(110)]
    for stream in streams:
        stream.send(close={})
        stream.requests.put(None)
    assert all(stream.receive().HasField("closed") for stream in streams)


def test_causes_reach_both_clients(locked, frames, drive, tmp_path):
    for token, code, words in [("wrong-0123456789abcdef", "UNAUTHENTICATED", "token is not known"),
                               (TOKENS["acme"], "RESOURCE_EXHAUSTED", "quota of 0")]:
        with reckon.Client(locked.address, token=token) as client:
            with pytest.raises(reckon.ReckonError, match=f"{code}.*{words}"):
                client.open(STREET_RIG)
        done = command("track", drive, "--out", tmp_path / "out", "--server", locked.address,
                       check=False, env={**os.environ, "RECKON_TOKEN": token})
        assert done.returncode == 1 and words in done.stderr
    with reckon.Client(locked.address, token="wrong-0123456789abcdef") as client:
        with pytest.raises(reckon.ReckonError, match="UNAUTHENTICATED"):
            client.list_sessions()
    with reckon.Client(locked.address, token=TOKENS["zenith"]) as client:
        session = client.open(STREET_RIG)
        track_frames(session, frames[:3])
        client.delete_session(session.id)
        images = [image.encoded for image in frames[2].images]
        # The replica that holds the session may be another, which hears of it from the store.
        with pytest.raises(reckon.ReckonError, match="NOT_FOUND.*deleted"):
            for tenths in range(1, 3000):
                session.track(frames[2].timestamp_ns + tenths * 100_000_000, *images)


def test_client_that_asks_for_nothing_is_told_of_an_unknown_session(locked):
    refusal = Stream(stub_of(locked), as_tenant("zenith")).resume("unknown").receive().refusal
    assert refusal.status_code == grpc.StatusCode.NOT_FOUND.value[0]
    assert "no such session" in refusal.message


RELEASED_PROGRAM = """
import sys, numpy, reckon
address, good, limited = sys.argv[1:]
camera = reckon.Camera(1200, 1000, 600, 600, 600, 500)
for token in ("wrong-0123456789abcdef", limited):
    try:
        reckon.Client(address, token=token).open(camera)
    except reckon.ReckonError as error:
        print(error)
session = reckon.Client(address, token=good).open(camera)
try:
    session.track(0, numpy.zeros((1000, 1200), numpy.uint8))
except reckon.Refused as error:
    print(error)
print(session.track_features(1, (range(50), numpy.linspace((9, 9), (900, 900), 50))).state)
"""


def test_released_python_client_tracks_and_learns_the_causes(locked, tmp_path):
    if not release.is_in_history("c85baff"):
        pytest.skip("needs the project's history")
    said = release.run_python("c85baff", tmp_path, RELEASED_PROGRAM, locked.address,
                              TOKENS["zenith"], TOKENS["acme"])
    assert len(said) == 4
    for line, words in zip(said, ["not known", "quota", "limit of 1 MiB", "rotation_only"]):
        assert words in line
