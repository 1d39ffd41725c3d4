"""Writes seeds/bags again. It imports from tests/end_to_end."""
import struct
from pathlib import Path

import cv2
import driver_messages as drivers
import numpy as np
import ros_messages as ros
from bag_writers import write_mcap, write_ros1, write_sqlite, zstd
from sensor_msgs.msg import CompressedImage

SEEDS = Path(__file__).parent / "seeds/bags"
SIZE = (8, 6)
PIXELS = np.arange(48, dtype="u1").reshape(6, 8)


def messages(depth, encoding):
    found = [("/tf_static", ros.transforms(*[("base_link", frame, ros.matrix((i / 10, 0, 0)))
                                             for i, frame in enumerate("lrdi")]))]
    found += [(f"/{name}/camera_info", ros.camera_info(name[0], SIZE, (9, 9, 4, 3), [0.1] * 5))
              for name in ("left", "right", "depth")]
    for stamp in (1, 10**8, 2 * 10**8):
        found += [("/left/image", ros.image(stamp, "l", PIXELS, encoding)),
                  ("/right/image", ros.image(stamp, "r", PIXELS)),
                  ("/depth/image", depth(stamp)),
                  ("/imu", ros.imu(stamp, "i", (0, 0, 1), (0, 0, 9.8))),
                  ("/pose", ros.pose_stamped(stamp, ros.matrix()))]
    return found


def compressed_depth(form, data):
    return lambda stamp: CompressedImage(ros.header(stamp, "d"), form,
                                         struct.pack("<iff", 0, 10100, -1009) + data)


def driver_seeds():
    stamps, views = (1, 10**8, 2 * 10**8), [np.tile(PIXELS, (3, 2))[:16]] * 3
    for transport in ("zstd", "gzip", "h264", "foxglove", "ffmpeg"):
        found = [("/image", view) for view in drivers.transported(transport, stamps, views)]
        type(found[0][1])._full_text = ""
        write_ros1(SEEDS / f"{transport}_transport.bag", found)
    for as_text, write, name in ((False, write_ros1, "bag"), (True, write_mcap, "mcap")):
        found = drivers.realsense_depth_unit(0.00025, as_text)
        for stream, pixels, encoding in (("sensor_0/Depth_0", PIXELS.astype("<u2"), "mono16"),
                                         ("sensor_1/Color_0", PIXELS, "mono8")):
            found += drivers.realsense_stream(stream, SIZE, (9, 9, 4, 3),
                                              ros.matrix((len(found) / 100, 0, 0)), as_text)
            found += [(f"/device_0/{stream}/image/data", ros.image(stamp, "0", pixels, encoding))
                      for stamp in stamps]
        write(SEEDS / f"realsense.{name}", found)


def main():
    SEEDS.mkdir(exist_ok=True)
    for old in SEEDS.iterdir():
        old.unlink()
    raw = messages(lambda stamp: ros.image(stamp, "d", PIXELS.astype("<f4"), "32FC1"), "mono8")
    png = messages(compressed_depth("32FC1; compressedDepth", cv2.imencode(
        ".png", PIXELS.astype("u2"))[1].tobytes()), "bayer_rggb8")
    rvl = messages(compressed_depth("16UC1; compressedDepth rvl",
                                    struct.pack("<III", *SIZE, 0xE5241000)), "nv21")
    # The text of their definitions would be most of a ROS 1 seed.
    for _, message in raw:
        type(message)._full_text = ""
    for compression in ("none", "bz2", "lz4"):
        write_ros1(SEEDS / f"{compression}.bag", raw, compression)
    for compression, content in (("unchunked", png), ("none", rvl), ("zstd", raw)):
        write_mcap(SEEDS / f"{compression}.mcap", content, compression)
    write_mcap(SEEDS / "rvl.mcap", rvl, "unchunked")
    write_sqlite(SEEDS / "plain.db3", raw)
    (SEEDS / "whole.db3.zstd").write_bytes(zstd((SEEDS / "plain.db3").read_bytes()))
    driver_seeds()


if __name__ == "__main__":
    main()
