"""Live sources and watchers: their delay, their memory, and what they cost a session."""
import subprocess
import sys
import time
from pathlib import Path

import h264
import numpy as np
from cameras import RATE_HZ, LiveTracker, MjpegCamera, RtspCamera
from common import heading, row
from harness import HEIGHT, WIDTH, Server, Stream, read_frames, reckon

LENS = ["--fov", 81.5, "--camera-height", 1.65]
# They read in a process of their own, with the lowest priority, as if on other machines.
WATCHERS = """
import os, sys, threading, grpc
from reckon.v1.odometry_pb2 import WatchRequest
os.nice(19)
address, session_id = sys.argv[1:]
calls = []
for index in range(100):
    channel = grpc.insecure_channel(address, [("grpc.use_local_subchannel_pool", 1),
                                              ("grpc.enable_http_proxy", 0)])
    request = WatchRequest(session_id=session_id, thumbnails=index % 10 == 0)
    calls.append((channel, channel.unary_stream("/reckon.v1.Odometry/Watch")(
        request.SerializeToString(), timeout=300)))
    next(calls[-1][1])
counts = []
threads = [threading.Thread(target=lambda call=call: counts.append(sum(1 for _ in call)))
           for _, call in calls[1:]]
[thread.start() for thread in threads]
print(flush=True)
[thread.join() for thread in threads]
print(min(counts))
"""


def rendered(scratch, frames=40):
    reckon("render", drive := scratch / "drive", "--frames", frames, "--width", WIDTH,
           "--height", HEIGHT)
    return drive


def delays_ms(camera, tracker):
    """The camera stops, so that the poses can be matched with its frames from the last one back."""
    tracker.await_more(150)
    camera.stopped.set()
    camera.thread.join()
    time.sleep(1)
    printed = np.array([arrival for arrival, _ in tracker.poses[-100:]])
    return 1000 * (printed - camera.sent[-100 - camera.held_back:][:100])


def delay(scratch):
    heading(f"From handing a frame to the camera's server to its printed pose, at {RATE_HZ} Hz",
            "Source", "Flags", "Median, ms", "p99, ms")
    drive = rendered(scratch)
    for kind, flags in ((RtspCamera, []), (RtspCamera, ["--codec", "h264"]), (MjpegCamera, [])):
        with kind(drive) as camera, LiveTracker(camera.url, *LENS, *flags) as tracker:
            delays = delays_ms(camera, tracker)
        row(kind.__name__, " ".join(flags), *np.percentile(delays, [50, 99]).round(1))


def live_memory(scratch):
    heading("Memory of `reckon track - --report --places --final`", "Frames", "MB")
    units = h264.encode(rendered(scratch) / "image_0", "-filter_complex",
                        "scale=256:96,split[up][copy];[copy]reverse[down];[up][down]concat")
    with LiveTracker("-", *LENS, "--fps", 30, "--places", "--report", scratch / "run.html",
                     "--final", scratch / "final.txt", stdin=subprocess.PIPE) as tracker:
        for lap in range(1, 1351):
            tracker.process.stdin.write(b"".join(units))
            if lap % 225 == 0:
                status = Path(f"/proc/{tracker.process.pid}/status").read_text()
                row(lap * len(units), int(status.split("VmHWM:")[1].split()[0]) * 1024 // 10**6)
        tracker.process.stdin.close()
        assert tracker.process.wait(600) == 0, tracker.errors()


def latencies_ms(server, frames, is_watched):
    stream = Stream(server.stub).open()
    if is_watched:
        process = subprocess.Popen([sys.executable, "-c", WATCHERS, server.address, stream.id],
                                   stdout=subprocess.PIPE, text=True)
        process.stdout.readline()
    latencies, start = [], time.monotonic()
    for index, frame in enumerate(frames):
        time.sleep(max(0, start + index / 20 - time.monotonic()))
        sent = time.monotonic()
        stream.ask(frame=frame)
        latencies.append(1000 * (time.monotonic() - sent))
    stream.ask(close={})
    if is_watched:
        assert int(process.communicate(timeout=60)[0]) >= 300
    return latencies[5:]


def watchers(scratch):
    heading("A stereo session at 20 Hz, in five alternating runs", "Watchers", "Median, ms",
            "p99, ms")
    frames, runs = read_frames(rendered(scratch, 300)), {False: [], True: []}
    with Server() as server:
        for _ in range(5):
            for is_watched, latencies in runs.items():
                latencies += latencies_ms(server, frames, is_watched)
    for is_watched, latencies in runs.items():
        row("100, of which one never reads" if is_watched else "None",
            *np.percentile(latencies, [50, 99]).round(2))
