"""Bad messages are refused by name, and the session goes on as if they had not come."""
import math
import struct
import zlib

import cv2
import grpc
import numpy as np
import pytest
from harness import HEIGHT, WIDTH, Stream, edited, pose_bytes, stereo_open
from reckon.v1 import input_pb2, odometry_pb2

GRAY = np.random.default_rng(0).integers(0, 255, (HEIGHT, WIDTH), np.uint8)
JPEG = cv2.imencode(".jpg", GRAY)[1].tobytes()
PNG = cv2.imencode(".png", GRAY)[1].tobytes()


def huge_jpeg():
    size_at = JPEG.index(b"\xff\xc0") + 5
    return JPEG[:size_at] + struct.pack(">HH", 60_000, 60_000) + JPEG[size_at + 4:]


def huge_png():
    header = b"IHDR" + struct.pack(">II", 60_000, 60_000) + PNG[24:29]
    return PNG[:12] + header + struct.pack(">I", zlib.crc32(header)) + PNG[33:]


def raw(width=WIDTH, height=HEIGHT, size=None, **fields):
    fields.setdefault("format", input_pb2.PIXEL_FORMAT_GRAY8)
    return {"raw": {"width": width, "height": height, "data": bytes(size or width * height),
                    **fields}}


BAD_OPENS = {
    "rig.cam2_from_cam1.rotation": lambda m: m.rig.cam2_from_cam1.rotation.SetInParent(),
    "rig.cam2_from_cam1.translation":
        lambda m: setattr(m.rig.cam2_from_cam1.translation, "y", math.nan),
    "rig.cameras[0].fx": lambda m: setattr(m.rig.cameras[0], "fx", 0),
    "rig.cameras[1].cy": lambda m: setattr(m.rig.cameras[1], "cy", math.nan),
    "rig.cameras[0].distortion": lambda m: m.rig.cameras[0].distortion.append(0.1),
    "rig.cameras[1]": lambda m: setattr(m.rig.cameras[1], "width", 60_000),
    "rig.cameras[0].height": lambda m: setattr(m.rig.cameras[0], "height", 0),
    "rig.cameras": lambda m: m.rig.ClearField("cameras"),
    "options.stereo.min_tracks": lambda m: setattr(m.options.stereo, "min_tracks", -1),
    "masks[1]": lambda m: (m.masks.add(), m.masks.add(**raw(100, 100))),
    "pipeline": lambda m: setattr(m, "pipeline", 99),
}

BAD_IMAGES = [
    (raw(size=1000), ".raw.data", "INVALID_FIELD"),
    (raw(size=3 * WIDTH * HEIGHT), ".raw.data", "INVALID_FIELD"),
    (raw(stride=10), ".raw.stride", "INVALID_FIELD"),
    (raw(format=0), ".raw.format", "INVALID_FIELD"),
    (raw(60_000, 60_000, size=9), ".raw", "OVER_LIMIT"),
    (raw(320, 240), "", "INVALID_FIELD"),
    ({"encoded": JPEG[:len(JPEG) // 2]}, ".encoded", "UNDECODABLE"),
    ({"encoded": PNG[:len(PNG) // 2]}, ".encoded", "UNDECODABLE"),
    ({"encoded": b"GIF89a"}, ".encoded", "UNDECODABLE"),
    ({"encoded": huge_jpeg()}, ".encoded", "OVER_LIMIT"),
    ({"encoded": huge_png()}, ".encoded", "OVER_LIMIT"),
]


def assert_refused(reply, field, reason):
    assert reply.refusal.field == field, reply
    assert reply.refusal.message.startswith(field + ": ")
    assert odometry_pb2.RefusalReason.Name(reply.refusal.reason) == "REFUSAL_REASON_" + reason


@pytest.mark.parametrize("field", BAD_OPENS)
def test_bad_open_is_refused_and_may_be_tried_again(server, field):
    stream = Stream(server.stub)
    assert stream.ask(open=edited(stereo_open(), BAD_OPENS[field])).refusal.field == "open." + field
    assert stream.open().ask(close={}).HasField("closed")


def test_frame_before_open_is_refused(server, frames, reference):
    stream = Stream(server.stub)
    assert_refused(stream.ask(frame=frames[5]), "open", "OUT_OF_TURN")
    assert pose_bytes(stream.open().ask(frame=frames[0])) == reference[0]


def test_session_carries_on_unchanged_after_each_refusal(server, frames, reference):
    stream = Stream(server.stub).open()
    for index, (image, field, reason) in enumerate(BAD_IMAGES):
        frame = frames[index]
        reply = stream.ask(frame={"timestamp_ns": frame.timestamp_ns + 10**12,
                                  "images": [frame.images[0], image]})
        assert_refused(reply, "frame.images[1]" + field, reason)
        assert reply.refusal.frame_timestamp_ns == frame.timestamp_ns + 10**12
        assert pose_bytes(stream.ask(frame=frame)) == reference[index]
    done = len(BAD_IMAGES)
    for earlier in (done - 1, 3):
        assert_refused(stream.ask(frame=frames[earlier]), "frame.timestamp_ns", "TIMESTAMP_ORDER")
    assert_refused(stream.ask(frame={"timestamp_ns": 10**12}), "frame.images", "INVALID_FIELD")
    assert_refused(stream.ask(open=stereo_open()), "open", "OUT_OF_TURN")
    assert_refused(stream.ask(), "request", "INVALID_FIELD")
    assert [pose_bytes(stream.ask(frame=frame)) for frame in frames[done:]] == reference[done:]
    assert server.metric("reckon_refusals_total", reason="undecodable") == 3


def test_malformed_bytes_are_refused_and_confirm_no_reply(server, frames, reference):
    call = server.channel.stream_stream("/reckon.v1.Odometry/Track", None,
                                        odometry_pb2.TrackResponse.FromString)
    opening, first, second = (
        odometry_pb2.TrackRequest(received_sequence=0, **request).SerializeToString()
        for request in ({"open": stereo_open()}, {"frame": frames[0]}, {"frame": frames[1]}))
    early, opened, *replies = call(iter([opening[:9], opening, first, first[:1000], second]),
                                   timeout=60)
    for refused in (early, replies[1]):
        assert_refused(refused, "request", "INVALID_FIELD")
        assert "malformed" in refused.refusal.message
    assert [pose_bytes(reply) for reply in replies[::2]] == reference[:2]
    resumed = Stream(server.stub)
    resumed.ask(resume={"session_id": opened.opened.session.id}, received_sequence=0)
    assert [resumed.receive() for _ in replies] == replies


@pytest.mark.parametrize("method", ["SolveRelativePoses", "ListSessions"])
def test_unary_calls_refuse_malformed_and_swollen_requests(server, method):
    call = server.channel.unary_unary(f"/reckon.v1.Odometry/{method}")
    for request, cause in ((b"\x0a\x05", "malformed"), (b"\x0a\x00" * 2_000_000, "fields")):
        with pytest.raises(grpc.RpcError) as error:
            call(request, timeout=60)
        assert cause in error.value.details()
