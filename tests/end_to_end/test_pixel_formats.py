"""Every way of sending the same image."""
import struct
import zlib

import cv2
import numpy as np
from harness import HEIGHT, WIDTH, Stream, black_image, pose_bytes


def expect_reference_poses(server, encoders, frames, reference):
    stream = Stream(server.stub).open()
    for encode, frame, expected in zip(encoders, frames, reference):
        images = [encode(cv2.imdecode(np.frombuffer(image.encoded, np.uint8), 0))
                  for image in frame.images]
        reply = stream.ask(frame={"timestamp_ns": frame.timestamp_ns, "images": images})
        assert pose_bytes(reply) == expected


def test_every_pixel_format_gives_the_same_poses(server, frames, reference):
    def padded(pixels, name):
        rows = np.pad(pixels.reshape(HEIGHT, -1).view(np.uint8), ((0, 0), (0, 5)))
        return {"raw": {"width": WIDTH, "height": HEIGHT, "format": "PIXEL_FORMAT_" + name,
                        "stride": rows.shape[1], "data": rows.tobytes()}}

    def png(pixels):
        return {"encoded": cv2.imencode(".png", pixels)[1].tobytes()}

    encoders = [lambda gray: {"raw": {**black_image()["raw"], "data": gray.tobytes()}},
                lambda gray: padded(gray, "GRAY8"),
                lambda gray: padded(gray.astype("<u2") * 257, "GRAY16"),
                lambda gray: padded(gray.astype("<u2") * 16, "GRAY16"),
                lambda gray: padded(np.dstack([gray] * 3), "RGB8"),
                lambda gray: padded(np.dstack([gray] * 3), "BGR8"),
                lambda gray: padded(np.dstack([gray] * 4), "RGBA8"),
                lambda gray: padded(np.dstack([gray] * 4), "BGRA8"),
                lambda gray: png(gray.astype(np.uint16) * 16),
                lambda gray: png(np.dstack([gray] * 3)),
                lambda gray: png(np.dstack([gray.astype(np.uint16) * 16] * 3))]
    expect_reference_poses(server, encoders, frames, reference)


def test_exif_orientation_is_applied_unless_only_the_stored_pixels_fit(server, frames, reference):
    def tagged(pixels, orientation):
        png = cv2.imencode(".png", pixels)[1].tobytes()
        chunk = b"eXIfII*\0" + struct.pack("<IHHHIII", 8, 1, 0x112, 3, 1, orientation, 0)
        return {"encoded": png[:33] + struct.pack(">I", len(chunk) - 4) + chunk
                + struct.pack(">I", zlib.crc32(chunk)) + png[33:]}

    encoders = [lambda gray: tagged(np.rot90(gray), 6),
                lambda gray: tagged(np.rot90(gray, 2), 3),
                lambda gray: tagged(gray, 8)]
    expect_reference_poses(server, encoders, frames, reference)
