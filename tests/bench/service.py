"""The server around the pipelines: latency, throughput and growth."""
import json
import time

import numpy as np
import reckon as client_package
from common import heading, resident_mb, row
from harness import DATA, Server, reckon, track

KITTI = DATA / "kitti-0039"


def bench(server, *arguments):
    return json.loads(reckon("bench", KITTI, "--server", server.address, "--json",
                             *arguments).stdout)


def latency(scratch):
    heading("Latency of raw stereo frames on loopback, ms", "Pipeline's CPU to the pose, median",
            "Client, median", "Client, p99")
    stats = track(KITTI, scratch, "--raw")
    row(*(f"{stats[key]:.2f}" for key in ("pose_cpu_ms_p50", "latency_ms_p50", "latency_ms_p99")))


def throughput():
    heading("Throughput of six raw stereo streams, on a warm server", "Workers", "Frames a second")
    for workers in (1, 2):
        with Server("--workers", workers) as server:
            rates = [bench(server, "--raw", "--streams", 6)["frames_per_s"] for _ in range(2)]
            row(workers, f"{rates[1]:.0f}")


def streams_per_core():
    heading("10 Hz stereo streams on one core at p99 <= 50 ms", "Images", "Streams", "p99, ms")
    for name, flags in (("raw", ["--raw"]), ("JPEG", [])):
        with Server("--workers", 1) as server:
            server.pin_to_one_core()
            bench(server, "--raw", "--streams", 24, "--frames", 15)  # Takes the first page faults.
            held, fails, p99 = 0, 24, 0
            while fails - held > 1:
                streams = (held + fails) // 2
                found = bench(server, *flags, "--streams", streams, "--rate", 10,
                              "--frames", 100)["latency_ms_p99"]
                held, fails, p99 = (streams, fails, found) if found <= 50 else (held, streams, p99)
            row(name, held, f"{p99:.0f}")


def growth(scratch):
    heading("Ten times the size", "Load", "CPU or time, ms", "Server's peak growth, MB")
    for width, height in ((640, 200), (2024, 632)):
        reckon("render", scratch / str(width), "--width", width, "--height", height,
               "--frames", 40, "--image-format", "pgm")
        with Server() as server:
            idle = resident_mb(server)
            stats = track(scratch / str(width), scratch, "--server", server.address)
            row(f"stereo, {width}x{height}", f"{stats['cpu_ms_per_frame']:.2f} a frame",
                f"{resident_mb(server, peak=True) - idle:.0f}")
    for matches in (20_000, 200_000):
        random = np.random.default_rng(0)
        points = random.uniform((-1, -1, 2), (1, 1, 6), (matches, 3))
        moved = points + (0.3, 0, 0.1) + random.normal(0, 0.002, points.shape)
        with Server() as server, client_package.Client(server.address) as client:
            idle = resident_mb(server)
            result, = client.solve([client_package.Problem(points, moved, None, None)])
            row(f"{matches} matches", f"{result.message.solve_cpu_ms:.1f}",
                f"{resident_mb(server, peak=True) - idle:.0f}")
    for sessions in (4, 40):
        with Server() as server:
            idle, start = resident_mb(server), time.monotonic()
            bench(server, "--raw", "--streams", sessions, "--frames", 50)
            row(f"{sessions} KITTI stereo sessions of 50 frames",
                f"{1000 * (time.monotonic() - start):.0f}",
                f"{resident_mb(server, peak=True) - idle:.0f}")


def service(scratch):
    latency(scratch)
    throughput()
    streams_per_core()
    growth(scratch)
