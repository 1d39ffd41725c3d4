"""The Python client over a long link and a narrow one."""
import json
import time

import cv2
import numpy as np
import reckon as client_package
from common import heading, row
from harness import DATA, FRAME_NS, Server, reckon
from relay import Relay

KITTI = DATA / "kitti-0039"
ROUND_TRIP_S = 0.1


def read_drive():
    files = zip(*(sorted((KITTI / f"image_{side}").iterdir()) for side in range(2)))
    pairs = [[cv2.imread(str(file), cv2.IMREAD_GRAYSCALE) for file in pair] for pair in files]
    return client_package.load_calibration(KITTI / "calib.txt", size=pairs[0][0].shape[::-1]), pairs


def stream(address, rig, pairs, **options):
    """The estimates, and how many came in a second."""
    with client_package.Client(address) as client, client.open(rig, **options) as session:
        start = time.monotonic()
        futures = [session.submit(i * FRAME_NS, *pair) for i, pair in enumerate(pairs)]
        return [future.result() for future in futures], len(pairs) / (time.monotonic() - start)


def distance(server, rig, pairs):
    heading("Stereo frames a second from Python; the median of three runs", "Images", "In flight",
            "Loopback", f"With {1000 * ROUND_TRIP_S:.0f} ms of round trip")
    with Relay([server], ROUND_TRIP_S) as relay:
        for name, frames, options in [
                ("Raw", pairs[:40], {"max_in_flight": 1}), ("Raw", pairs, {}),
                ("Half size, JPEG 50", pairs, {"shrink": 2, "jpeg_quality": 50})]:
            rates = [[stream(address, rig, frames, **options)[1]
                      for address in (server.address, relay.address)] for _ in range(3)]
            row(name, options.get("max_in_flight", "16, the default"),
                *(f"{rate:.0f}" for rate in np.median(rates, axis=0)))


def bandwidth(server, rig, pairs, scratch):
    heading("Bit rate at 10 Hz against accuracy", "`shrink`", "`jpeg_quality`", "Mbit/s", "Drift",
            "Rotation")
    for shrink, quality in ((1, None), (1, 80), (1, 50), (2, None), (2, 80), (2, 50), (2, 25),
                            (3, 50), (4, 50)):
        with Relay([server]) as relay:
            estimates, _ = stream(relay.address, rig, pairs, shrink=shrink, jpeg_quality=quality)
        np.savetxt(scratch / "poses.txt",
                   [estimate.world_from_camera[:3].ravel() for estimate in estimates])
        stats = json.loads(reckon("eval", scratch / "poses.txt", KITTI / "poses.txt",
                                  "--json").stdout)
        row(shrink, quality or "", f"{80e-6 * sum(relay.sizes_sent) / len(pairs):.1f}",
            f"{stats['drift_pct']:.2f}%", f"{stats['rot_deg_per_100m']:.2f}°/100 m")


def python_client(scratch):
    rig, pairs = read_drive()
    with Server() as server:
        distance(server, rig, pairs)
        bandwidth(server, rig, pairs, scratch)
