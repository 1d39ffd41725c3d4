"""Writes seeds/sensors again."""
import os
import struct
from pathlib import Path

import cv2
import numpy as np

SEEDS = Path(__file__).parent / "seeds/sensors"


def item(key, kind, size, data):
    return key + kind + struct.pack(">BH", size, len(data) // size) + data + bytes(-len(data) % 4)


def packet(second):
    about = (item(b"STMP", b"J", 8, struct.pack(">Q", second * 10**6))
             + item(b"ORIN", b"c", 1, b"YxZ")
             + item(b"SCAL", b"s", 2, struct.pack(">h", 418)))
    streams = [item(b"STRM", b"\0", 4, about + item(key, b"s", 6, bytes(range(24))))
               for key in (b"ACCL", b"GYRO", b"SHUT")]
    return item(b"DEVC", b"\0", 4, item(b"DVNM", b"c", 1, b"Hero6") + b"".join(streams))


def main():
    SEEDS.mkdir(exist_ok=True)
    (SEEDS / "telemetry.gpmf").write_bytes(b"".join(map(packet, range(3))))
    os.environ["OPENCV_IO_ENABLE_OPENEXR"] = "1"
    cv2.imwrite(str(SEEDS / "depth.exr"), np.arange(48, dtype="f4").reshape(6, 8))


if __name__ == "__main__":
    main()
