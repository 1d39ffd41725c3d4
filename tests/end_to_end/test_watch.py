"""The Watch call, and resuming by id."""
import itertools
import signal
import threading
import time

import cv2
import grpc
import numpy as np
import pytest
import reckon as api
from fleet import STREET_RIG, as_bytes, track_frames
from harness import (FRAME_NS, HEIGHT, TOKENS, WIDTH, Server, Stream, as_tenant, edited, pose_bytes,
                     wait_until, write_tokens)
from reckon.v1 import odometry_pb2, odometry_pb2_grpc
from relay import Relay


def watch(server, session_id, metadata=None, **fields):
    """Once the server has greeted it."""
    call = server.stub.Watch(odometry_pb2.WatchRequest(session_id=session_id, **fields),
                             timeout=120, metadata=metadata)
    assert next(call).session.id == session_id
    return call


def code_of(action):
    with pytest.raises(grpc.RpcError) as raised:
        action()
    return raised.value.code()


def test_watchers_get_the_estimates_and_the_session_is_unchanged(server, frames, reference):
    stream = Stream(server.stub).open()
    plain, illustrated = watch(server, stream.id), watch(server, stream.id, thumbnails=True)
    for index, frame in enumerate(frames):
        assert pose_bytes(stream.ask(frame=frame)) == reference[index]
        update = next(each for each in plain if each.HasField("estimate"))
        assert pose_bytes(update) == reference[index] and not update.HasField("thumbnail")
        assert update.frames == update.sequence == index + 1
        time.sleep(0.01)
    stream.ask(close={})
    pictured = [update for update in illustrated if update.HasField("thumbnail")]
    assert illustrated.code() == grpc.StatusCode.OK and len(pictured[-1].estimate.landmarks) > 100
    thumbnail = pictured[0].thumbnail
    small = cv2.imdecode(np.frombuffer(thumbnail.jpeg, np.uint8), cv2.IMREAD_UNCHANGED)
    full = cv2.imdecode(np.frombuffer(frames[0].images[0].encoded, np.uint8), cv2.IMREAD_GRAYSCALE)
    assert (thumbnail.width, thumbnail.height, small.shape[1]) == (WIDTH, HEIGHT, 480)
    expected = cv2.resize(full, small.shape[::-1], interpolation=cv2.INTER_AREA)
    assert cv2.absdiff(small, expected).mean() < 8


def test_a_watcher_that_does_not_read_skips_and_holds_nothing_up(frames):
    with Server() as server:
        stream = Stream(server.stub).open()
        # Its window stays small, so the server's writes soon stall.
        channel = grpc.insecure_channel(server.address, [("grpc.http2.bdp_probe", 0),
                                                         ("grpc.enable_http_proxy", 0)])
        slow = odometry_pb2_grpc.OdometryStub(channel).Watch(
            odometry_pb2.WatchRequest(session_id=stream.id), timeout=120)
        next(slow)
        for index in range(400):
            frame = edited(frames[0], lambda copy: setattr(copy, "timestamp_ns", index * FRAME_NS))
            assert stream.ask(frame=frame).HasField("estimate")
        stream.ask(close={})
        seen = [update.frames for update in slow if update.HasField("estimate")]
    assert seen == sorted(set(seen)) and seen[-1] == 400 and len(seen) < 400


def test_only_the_tenant_may_watch_and_only_while_its_token_holds(tmp_path):
    tokens = write_tokens(tmp_path / "tokens", acme=None, zenith=None)
    with Server("--tokens-file", tokens, "--max-watchers", 2) as server:
        acme = as_tenant("acme")
        stream = Stream(server.stub, acme).open()
        assert code_of(lambda: watch(server, stream.id)) == grpc.StatusCode.UNAUTHENTICATED
        assert code_of(lambda: watch(server, stream.id, as_tenant("zenith"))) == (
            grpc.StatusCode.NOT_FOUND)
        assert code_of(lambda: watch(server, "x" * 5000, acme)) == grpc.StatusCode.INVALID_ARGUMENT
        time.sleep(0.2)
        calls = [watch(server, stream.id, acme) for _ in range(2)]
        assert code_of(lambda: watch(server, stream.id, acme)) == grpc.StatusCode.RESOURCE_EXHAUSTED
        tokens.write_text(f"{TOKENS['zenith']} zenith\n")
        server.process.send_signal(signal.SIGHUP)
        assert code_of(lambda: list(calls[0])) == grpc.StatusCode.UNAUTHENTICATED


def test_follows_a_session_through_any_replica_and_across_failovers(fleet, frames):
    """Both the session's replica and the watcher's are killed."""
    seen = []
    with api.Client(fleet.address) as client:
        session = client.open(STREET_RIG)
        wait_until(fleet.redis.stored)
        others = [replica for index, replica in enumerate(fleet.replicas)
                  if index != fleet.serving()]
        with Relay(others) as relay, api.Client(relay.address) as remote:
            watcher = threading.Thread(
                target=lambda: seen.extend(remote.watch(session.id, thumbnails=True)))
            watcher.start()
            sent, images = {}, itertools.cycle(frames + frames[::-1])
            for victim in (fleet.serving, lambda: fleet.replicas.index(others[1]), None):
                begun, deadline = len(sent) * FRAME_NS, time.monotonic() + 60
                while sum(each.estimate.timestamp_ns >= begun for each in seen) < 10:
                    assert time.monotonic() < deadline
                    estimate = session.track(len(sent) * FRAME_NS,
                                             *(image.encoded for image in next(images).images))
                    sent[estimate.timestamp_ns] = estimate.world_from_camera
                    time.sleep(0.03)
                if victim:
                    fleet.restart(victim(), gently=False)
            session.close()
            watcher.join(30)
    times = [each.estimate.timestamp_ns for each in seen]
    assert not watcher.is_alive() and times == sorted(set(times))
    assert all(np.array_equal(each.estimate.world_from_camera, sent[each.estimate.timestamp_ns])
               for each in seen)
    assert any(each.thumbnail for each in seen)
    assert sum(each.missed for each in seen) == (times[-1] - times[0]) // FRAME_NS + 1 - len(seen)


def test_python_resumes_a_session_by_its_id(server, client, frames, reference):
    first = client.open(STREET_RIG)
    poses = track_frames(first, frames[:13])
    first.detach()
    assert not client.get_session(first.id).attached
    with api.Client(server.address) as other, other.resume(first.id) as second:
        assert poses + track_frames(second, frames[13:]) == reference
    for gone in (first.id, "unknown"):
        with pytest.raises(api.ReckonError) as raised:
            client.resume(gone)
        assert raised.value.code == grpc.StatusCode.NOT_FOUND


def test_a_resumed_session_survives_a_failover_too(fleet, frames, reference):
    with api.Client(fleet.address) as client:
        first = client.open(STREET_RIG)
        track_frames(first, frames[:5])
        first.detach()
        with client.resume(first.id) as second:
            track_frames(second, frames[5:9])
            fleet.restart(fleet.serving(), gently=False)
            estimate = second.track(frames[9].timestamp_ns,
                                    *(image.encoded for image in frames[9].images))
    assert as_bytes(estimate) == reference[9]
