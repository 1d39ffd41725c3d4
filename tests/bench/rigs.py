"""What more cameras cost, on rendered rings."""
import json

import cv2
from common import cpu, heading, row
from harness import FRAME_NS, Server, reckon
from reckon import Client, load_calibration

FRAMES = 150


def memory_of(folder, count):
    """Held and reserved for one session, in MB."""
    rig = load_calibration(folder / "camchain.yaml", cameras=range(count))
    with Server("--workers", 1) as server, Client(server.address) as client:
        sessions, sizes = [], []
        for _ in range(3):
            sessions.append(session := client.open(rig))
            for index in range(FRAMES):
                session.track(index * FRAME_NS, *(
                    cv2.imread(str(folder / f"image_{camera}/{index:06}.pgm"), 0)
                    for camera in range(count)))
            sizes.append(server.resident_mb())
        reserved = server.metric("reckon_session_memory_bytes", kind="reserved") / 3e6
        return (sizes[-1] - sizes[0]) / 2, reserved


def rigs(scratch):
    heading("multicam on a rendered ring of 640 × 400 cameras", "Cameras", "CPU a frame",
            "Times that of two", "Memory held", "Reserved")
    costs = []
    for count in (2, 4, 8):
        folder = scratch / str(count)
        reckon("render", folder, "--frames", FRAMES, "--width", 640, "--height", 400,
               "--cameras", count, "--image-format", "pgm")
        reckon("track", folder, "--out", scratch / "out.txt", "--stats", scratch / "stats.json")
        costs.append(json.loads((scratch / "stats.json").read_text())["cpu_ms_per_frame"])
        held, reserved = memory_of(folder, count)
        row(count, cpu(costs[-1]), f"{costs[-1] / costs[0]:.1f}", f"{held:.0f} MB",
            f"{reserved:.0f} MB")
