"""H.264 streams as FFmpeg's own command writes them."""
import re
import subprocess

from reckon.v1 import input_pb2

DELIMITER = b"\0\0\0\1\x09"
LOW_DELAY = ["-tune", "zerolatency"]


def ffmpeg(*arguments):
    return subprocess.check_output(["ffmpeg", "-nostdin", "-v", "error", *map(str, arguments)])


def encode(images, *flags, tuning=LOW_DELAY, pixel_format="yuv420p"):
    """The access units of a folder of numbered PNG files."""
    stream = ffmpeg("-framerate", 10, "-i", images / "%06d.png", "-c:v", "libx264", "-threads", 1,
                    "-preset", "veryfast", *tuning, "-pix_fmt", pixel_format, "-aud", 1, *flags,
                    "-f", "h264", "-")
    return [DELIMITER + unit for unit in stream.split(DELIMITER)[1:]]


def stereo_frames(drive, *flags):
    views = zip(*(encode(drive / f"image_{camera}", *flags) for camera in range(2)))
    return [input_pb2.Frame(timestamp_ns=index * 100_000_000,
                            images=[{"h264": unit} for unit in units])
            for index, units in enumerate(views)]


def without_parameter_sets(unit):
    return b"".join(b"\0\0\1" + nal for nal in re.split(b"\0?\0\0\1", unit)[1:]
                    if nal[0] & 31 not in (7, 8))
