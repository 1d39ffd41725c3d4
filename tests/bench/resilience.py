"""Failover, overload and memory, on rendered drives."""
import time
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import reckon as client_package
from common import LONG_RUN_S, heading, row, shuttle
from fleet import Fleet
from harness import FRAME_NS, HEIGHT, WIDTH, Server, Stream, read_frames, reckon, stereo_open


def checkpoint_totals(replica, client, session):
    """Their count, bytes and CPU seconds, and the pipeline's CPU seconds."""
    count, cpu_s = (replica.metric(f"reckon_stage_cpu_seconds_{part}", stage="checkpoint")
                    for part in ("count", "sum"))
    return np.array([count, replica.metric("reckon_checkpoint_bytes_total"), cpu_s,
                     client.get_session(session.id).statistics.pipeline_cpu_ms / 1000])


def failover(scratch):
    reckon("render", scratch / "drive", "--frames", 300, "--image-format", "pgm")
    camera = client_package.Camera(1242, 375, 0.58 * 1242, 0.58 * 1242, 620.5, 187)
    heading("Failover, killed just before a checkpoint is due", "Pipeline", "Pause", "Checkpoint",
            "Its share of the pipeline's CPU")
    for pipeline in ("stereo", "mono", "vehicle", "flow"):
        rig = (client_package.Rig.rectified(camera, 0.54) if pipeline == "stereo"
               else client_package.Rig([camera], camera_height_m=1.65))
        with (Fleet() as fleet, client_package.Client(fleet.address) as client,
              client.open(rig, pipeline) as session):
            replica, totals = fleet.replicas[fleet.serving()], []
            for index in range(300):
                images = [cv2.imread(str(scratch / f"drive/image_{side}/{index:06}.pgm"), 0)
                          for side in range(len(rig.cameras))]
                # The first checkpoints of a process also pay for its page faults.
                if index in (119, 299):
                    totals.append(checkpoint_totals(replica, client, session))
                if index == 299:
                    replica.kill()
                start = time.monotonic()
                session.track(index * FRAME_NS, *images)
            count, size, cpu_s, pipeline_s = totals[1] - totals[0]
            row(pipeline, f"{time.monotonic() - start:.2f} s", f"{size / count / 1e3:.0f} kB",
                f"{100 * cpu_s / pipeline_s:.1f}%")


def live_latencies(server, frames, rate_hz, phase, metadata=None):
    stream = Stream(server.stub, metadata).open(stereo_open(live=True, pipeline="PIPELINE_STEREO"))
    due = time.monotonic() + 0.5 + (phase + np.arange(len(frames))) / rate_hz

    def send():
        for frame, at in zip(frames, due):
            time.sleep(max(0, at - time.monotonic()))
            stream.send(frame=frame)

    with ThreadPoolExecutor() as sender:
        sender.submit(send)
        answers = [(stream.receive().HasField("estimate"), time.monotonic() - at) for at in due]
    stream.ask(close={})
    return [seconds for estimated, seconds in answers if estimated]


def overload(scratch):
    frames = read_frames(small_drive(scratch))
    heading("Live 10 Hz sessions at twice one worker's capacity", "Sessions", "Frames estimated",
            "p99 latency")
    with Server("--workers", 1, "--max-sessions", 200) as server:
        alone, start = Stream(server.stub).open(), time.monotonic()
        for frame in frames:
            alone.send(frame=frame)
        for _ in frames:
            alone.receive()
        sessions = round(2 * len(frames) / (time.monotonic() - start) / 10)
        with ThreadPoolExecutor(sessions) as pool:
            latencies = np.concatenate(list(pool.map(
                lambda index: live_latencies(server, frames, 10, index / sessions),
                range(sessions))))
    row(sessions, f"{100 * len(latencies) / (sessions * len(frames)):.0f}%",
        f"{10 * np.percentile(latencies, 99):.2f} frame intervals")


def small_drive(scratch):
    reckon("render", scratch / "small", "--frames", 100, "--width", WIDTH, "--height", HEIGHT)
    return scratch / "small"


def memory(scratch):
    frames = read_frames(small_drive(scratch))
    for frame in frames:
        for image in frame.images:
            pixels = cv2.imdecode(np.frombuffer(image.encoded, np.uint8), 0).tobytes()
            image.raw.MergeFrom(type(image.raw)(width=WIDTH, height=HEIGHT, format=1, data=pixels))
    heading("The server's memory in MB, at each fifth of a run", "Run", *range(1, 6))
    with Server() as server:
        stream, sizes = Stream(server.stub, timeout_s=LONG_RUN_S).open(), []
        for index, frame in enumerate(shuttle(frames, 50_000)):
            stream.ask(frame=frame)
            if index % 10_000 == 9_999:
                sizes.append(f"{server.resident_mb():.1f}")
        row("50,000 frames of one session", *sizes)
    with Server() as server:
        sizes = []
        for index in range(1000):
            stream = Stream(server.stub).open()
            stream.ask(frame=frames[0])
            stream.ask(close={})
            stream.code()
            if index % 200 == 199:
                sizes.append(f"{server.resident_mb():.1f}")
        row("1,000 sessions opened and closed", *sizes)
