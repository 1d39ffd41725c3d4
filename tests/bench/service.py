"""The server around the pipelines: latency, throughput and growth."""
import contextlib
import json
import os
import subprocess
import time

import numpy as np
import reckon as client_package
from common import heading, row
from harness import BUILD, DATA, Server, reckon, track
from speed import UPLINKS

KITTI = DATA / "kitti-0039"
# The search for what one core holds stays below this.
TOO_MANY_STREAMS = 48


def bench(server, *arguments):
    return json.loads(reckon("bench", KITTI, "--server", server.address, "--json",
                             *arguments).stdout)


def latency(scratch):
    heading("Latency of raw stereo frames on loopback, ms; the median of five runs", "Load",
            "Pipeline to the pose", "Client", "Client, p99", "gRPC alone")
    keys = ("pose_cpu_ms_p50", "latency_ms_p50", "latency_ms_p99")
    with Server() as server:
        loads = {
            "10 Hz": (10, lambda: bench(server, "--raw", "--rate", 10, "--frames", 100)),
            "`reckon track --raw`": (200, lambda: track(KITTI, scratch, "--raw")),
        }
        for name, (rate_hz, run) in loads.items():
            runs = [[*map(run().get, keys), bare_round_trip_ms(rate_hz)] for _ in range(5)]
            row(name, *(f"{value:.2f}" for value in np.median(runs, axis=0)))


def bare_round_trip_ms(rate_hz):
    return float(subprocess.check_output([BUILD / "bin/transport_bench", str(rate_hz)]))


@contextlib.contextmanager
def on_one_core():
    """For the processes that start meanwhile."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def throughput():
    heading("Frames a second of eight stereo streams; the median of three runs", "Images",
            "One worker, all on one core", "One worker", "Two workers")
    with on_one_core():
        confined = Server("--workers", 1)
    with confined, Server("--workers", 1) as one, Server("--workers", 2) as two:
        for name, flags in (("JPEG", []), ("raw", ["--raw"])):
            def rate(server):
                return bench(server, *flags, "--streams", 8, "--frames", 300)["frames_per_s"]

            # In turn, so that a change in the machine's speed meets all three alike.
            runs = []
            for _ in range(3):
                with on_one_core():
                    runs.append([rate(confined)])
                runs[-1] += [rate(one), rate(two)]
            row(name, *(f"{value:.0f}" for value in np.median(runs, axis=0)))


def streams_per_core(_):
    heading("10 Hz stereo streams on one core at p99 <= 50 ms", "Images", "Streams", "p99, ms")
    for name, flags in UPLINKS.items():
        with Server("--workers", 1) as server:
            server.pin_to_one_core()
            # Takes the first page faults.
            bench(server, "--raw", "--streams", TOO_MANY_STREAMS, "--frames", 15)
            held, fails, p99 = 0, TOO_MANY_STREAMS, 0
            while fails - held > 1:
                streams = (held + fails) // 2
                found = bench(server, *flags, "--streams", streams, "--rate", 10,
                              "--frames", 100)["latency_ms_p99"]
                held, fails, p99 = (streams, fails, found) if found <= 50 else (held, streams, p99)
            row(name, held if fails < TOO_MANY_STREAMS else f"{held} or more", f"{p99:.0f}")


def growth(scratch):
    heading("Ten times the size", "Load", "CPU or time, ms", "Server's peak growth, MB")
    for width, height in ((640, 200), (2024, 632)):
        reckon("render", scratch / str(width), "--width", width, "--height", height,
               "--frames", 40, "--image-format", "pgm")
        with Server() as server:
            idle = server.resident_mb()
            stats = track(scratch / str(width), scratch, "--server", server.address)
            row(f"stereo, {width}x{height}", f"{stats['cpu_ms_per_frame']:.2f} a frame",
                f"{server.resident_mb(peak=True) - idle:.0f}")
    for matches in (20_000, 200_000):
        random = np.random.default_rng(0)
        points = random.uniform((-1, -1, 2), (1, 1, 6), (matches, 3))
        moved = points + (0.3, 0, 0.1) + random.normal(0, 0.002, points.shape)
        with Server() as server, client_package.Client(server.address) as client:
            idle = server.resident_mb()
            result, = client.solve([client_package.Problem(points, moved, None, None)])
            row(f"{matches} matches", f"{result.message.solve_cpu_ms:.1f}",
                f"{server.resident_mb(peak=True) - idle:.0f}")
    for sessions in (4, 40):
        with Server() as server:
            idle, start = server.resident_mb(), time.monotonic()
            bench(server, "--raw", "--streams", sessions, "--frames", 50)
            row(f"{sessions} KITTI stereo sessions of 50 frames",
                f"{1000 * (time.monotonic() - start):.0f}",
                f"{server.resident_mb(peak=True) - idle:.0f}")


def service(scratch):
    latency(scratch)
    throughput()
    growth(scratch)
