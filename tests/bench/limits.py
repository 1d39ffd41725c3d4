"""What a tenant at its legal worst does to its neighbour and to the server's memory."""
import contextlib
import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor

import cv2
import grpc
import numpy as np
import reckon as client_package
from common import heading, row
from fleet import STREET_RIG, Fleet, Tracker, frozen, track_frames
from harness import (FRAME_NS, Server, Stream, as_tenant, large_open, open_channel, read_frames,
                     write_tokens)
from reckon.v1 import odometry_pb2, odometry_pb2_grpc
from resilience import live_latencies, small_drive

MAX_LOAD_S = 120


def large_frames(scratch, side):
    """A few stereo frames of the largest size, with plenty to track."""
    def encoded(path):
        image = cv2.resize(cv2.imread(str(path), 0), (side, side))
        return {"encoded": cv2.imencode(".jpg", image)[1].tobytes()}
    return [[encoded(scratch / f"small/image_{camera}/{index:06}.png") for camera in range(2)]
            for index in range(4)]


def huge_frames(stub, images, going):
    stream = Stream(stub, as_tenant("acme")).open(large_open())
    for index in range(1000):
        if not going():
            break
        stream.ask(frame={"timestamp_ns": index * FRAME_NS, "images": images[index % len(images)]})
    stream.call.cancel()


def hard_batches(stub, going):
    camera, random = {"fx": 500, "fy": 500, "cx": 320, "cy": 320}, np.random.default_rng(0)
    views = {name: {"camera": camera, "pixels": random.uniform(0, 640, 400_000)}
             for name in ("view1", "view2")}
    request = odometry_pb2.SolveRelativePosesRequest(problems=[views] * 8)
    while going():
        with contextlib.suppress(grpc.RpcError):
            stub.SolveRelativePoses(request, timeout=5, metadata=as_tenant("acme"))


def do_the_worst(address, scratch, sessions, batches, streams, loaded, stop):
    """In a process of its own, or it would hold up the Python that times its neighbour."""
    os.nice(10)
    images, end = large_frames(scratch, 4096), time.monotonic() + MAX_LOAD_S
    stub = odometry_pb2_grpc.OdometryStub(open_channel(address))

    def going():
        return not stop.is_set() and time.monotonic() < end
    with ThreadPoolExecutor(1 + sessions + batches) as pool:
        loads = [pool.submit(huge_frames, stub, images, going) for _ in range(sessions)]
        loads += [pool.submit(hard_batches, stub, going) for _ in range(batches)]
        time.sleep(3)
        unopened = [Stream(stub, as_tenant("acme")) for _ in range(streams)]
        loaded.set()
        stop.wait(MAX_LOAD_S)
        for stream in unopened:
            stream.call.cancel()
            stream.requests.put(None)


def neighbour(scratch):
    frames, processes = read_frames(small_drive(scratch)), multiprocessing.get_context("spawn")
    tokens = write_tokens(scratch / "tokens", acme=None, zenith=None)
    heading("A live 10 Hz stream on two workers, beside another tenant", "The neighbour",
            "Frames estimated", "p99 latency", "The server's peak memory")
    for name, *load in [("Absent", 0, 0, 0), ("Six 16 Mpx stereo sessions", 6, 0, 0),
                        ("Those, four callers of 51 MB batches, and 1,024 streams", 6, 4, 1024)]:
        with Server("--workers", 2, "--tokens-file", tokens) as server:
            loaded, stop = processes.Event(), processes.Event()
            worst = processes.Process(target=do_the_worst,
                                      args=(server.address, scratch, *load, loaded, stop))
            worst.start()
            loaded.wait(MAX_LOAD_S)
            latencies = live_latencies(server, frames, 10, 0, as_tenant("zenith"))
            stop.set()
            worst.join()
            row(name, f"{100 * len(latencies) / len(frames):.0f}%",
                f"{1000 * np.percentile(latencies, 99):.0f} ms",
                f"{server.resident_mb(peak=True):.0f} MB")


def session_memory(scratch):
    heading("Memory of a stereo session", "Images", "Held", "Reserved")
    for side in (512, 4096):
        images = large_frames(scratch, side)
        with Server("--workers", 1) as server:
            sizes, streams = [], []
            for _ in range(4):
                streams.append(stream := Stream(server.stub).open(large_open(side)))
                for index, pair in enumerate(images):
                    stream.ask(frame={"timestamp_ns": index * FRAME_NS, "images": pair})
                sizes.append(server.resident_mb())
            row(f"{side} × {side}", f"{(sizes[-1] - sizes[0]) / 3:.0f} MB",
                f"{server.metric('reckon_session_memory_bytes', kind='reserved') / 4e6:.0f} MB")


def huge_messages(scratch):
    heading("The server's peak memory for one message of 400 MiB", "Message", "Peak", "Status")
    tokens = write_tokens(scratch / "tokens", acme=None)
    solve, health = "/reckon.v1.Odometry/SolveRelativePoses", "/grpc.health.v1.Health/Check"
    for name, method, metadata, compression in [
            ("Without a token", solve, None, None), ("With one", solve, as_tenant("acme"), None),
            ("Gzipped zeros", solve, as_tenant("acme"), grpc.Compression.Gzip),
            ("To the health service", health, None, None)]:
        with Server("--tokens-file", tokens) as server:
            before = server.resident_mb(peak=True)
            call = server.channel.unary_unary(method).future(
                bytes(400 << 20), 60, metadata, compression=compression)
            code = call.code()
            row(name, f"+{server.resident_mb(peak=True) - before:.0f} MB", code.name)


def pauses(scratch):
    frames = read_frames(scratch / "small")
    heading("Pauses", "Cause", "Result")
    with (Fleet() as fleet, client_package.Client(fleet.address) as client,
          client.open(STREET_RIG) as session):
        track_frames(session, frames[:20])
        with frozen(fleet.replicas[fleet.serving()].process):
            start = time.monotonic()
            track_frames(session, frames[20:21])
            row("A frozen replica behind HAProxy", f"{time.monotonic() - start:.1f} s")
    tracker = Tracker(scratch / "small", scratch / "poses.txt")
    tracker.wait_for(10)
    with frozen(tracker.process):
        time.sleep(45)
    row("reckon track stopped for 45 s", f"{len(tracker.output().splitlines())} of 100 poses")


def limits(scratch):
    for part in (neighbour, session_memory, huge_messages, pauses):
        part(scratch)
