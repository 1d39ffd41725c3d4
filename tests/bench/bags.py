"""What reading a bag costs, as the bag grows."""
import subprocess
import time

import numpy as np
import ros_messages as ros
from bag_writers import write_ros1
from common import heading, row
from harness import BUILD, Server


def long_recording(seconds):
    """One still camera at 20 Hz, and an IMU at 200 Hz."""
    pixels = np.kron(np.random.default_rng(0).integers(0, 256, (60, 94), "u1"),
                     np.ones((8, 8), "u1"))
    yield "/camera_info", ros.camera_info("camera", (752, 480), (458, 458, 376, 240))
    for step in range(200 * seconds):
        stamp = 10**18 + step * 5_000_000
        yield "/imu", ros.imu(stamp, "imu", (0, 0, 1e-3), (0, 9.81, 0))
        if step % 10 == 0:
            yield "/image_raw", ros.image(stamp, "camera", pixels)


def peak_mb(*arguments):
    """Through a fresh parent, since a child's peak starts at the size of what forked it."""
    done = subprocess.run(["/usr/bin/time", "-f", "%M", BUILD / "bin/reckon", *arguments],
                          capture_output=True, text=True, check=True)
    return int(done.stderr.split()[-1]) * 1024 / 1e6


def bags(scratch):
    heading("Bags", "Length", "Size", "First pass", "Peak of inspect", "Peak of track")
    with Server() as server:
        for seconds in (15, 300):
            bag = write_ros1(scratch / "long.bag", long_recording(seconds))
            start = time.monotonic()
            inspect = peak_mb("inspect", bag)
            spent = time.monotonic() - start
            track = peak_mb("track", bag, "--out", scratch / "out", "--server", server.address)
            row(f"{seconds} s", f"{bag.stat().st_size / 1e6:.0f} MB", f"{spent:.1f} s",
                f"{inspect:.0f} MB", f"{track:.0f} MB")
