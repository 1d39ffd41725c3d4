"""What place memory gains and what it costs."""
import time

import numpy as np
from common import LONG_RUN_S, heading, is_present, row, shuttle, spread
from harness import DATA, Server, Stream, read_frames, reckon, stereo_open
from reckon.v1 import odometry_pb2
from starts import FEW_STARTS, judge_starts

RECORDINGS = [("hololens", "mono"), ("arkit-room", "mono"),
              ("arkit-room", "rgbd --depth-scale 1000"), ("tum-xyz", "mono"), ("tum-xyz", "rgbd"),
              ("kitti-0039", "stereo"), ("kitti-00-small", "mono")]
WIDTH, HEIGHT = 320, 128


def compare(name, recording, pipeline, scratch):
    without, runs = (judge_starts(recording, scratch, "--pipeline", *pipeline.split(), *flags,
                                  starts=FEW_STARTS) for flags in ([], ["--places"]))
    more_cpu = np.median(np.divide(runs["cpu_ms_per_frame"], without["cpu_ms_per_frame"])) - 1
    row(name, f"`{pipeline.split()[0]}`", f"{spread(runs['ate_m'], 1000)} mm",
        f"{spread(runs['final_ate_m'], 1000)} mm",
        f"{min(runs['loops']):.0f} to {max(runs['loops']):.0f}", f"{more_cpu:+.0%}",
        f"{np.median(runs['latency_ms_p99']):.0f} ms")


def places(scratch):
    heading("Places", "Recording", "Pipeline", "ATE of odometry", "ATE of `--final`", "Loops",
            "CPU", "p99 latency")
    for name, pipeline in RECORDINGS:
        if is_present(name):
            compare(name, DATA / name, pipeline, scratch)
    if is_present("motion/kitti-07"):
        reckon("render", scratch / "07", "--motion", DATA / "motion/kitti-07", "--mono")
        compare("Rendered kitti-07", scratch / "07", "mono", scratch)


def places_memory(scratch, count=50_000):
    """Up and down a street that has more places than the memory holds."""
    reckon("render", scratch / "street", "--frames", 2400, "--width", WIDTH, "--height", HEIGHT,
           "--image-format", "jpg")
    frames = read_frames(scratch / "street")
    heading("One session with places, and the memory store", "Frames", "The server's growth",
            "Loops", "Mean checkpoint", "Its share of the CPU", "CPU a frame", "p99 latency")
    with Server() as server:
        idle_mb, latencies = server.resident_mb(), []
        stream = Stream(server.stub, timeout_s=LONG_RUN_S)
        stream.open(stereo_open(WIDTH, HEIGHT, places=True))
        for index, frame in enumerate(shuttle(frames, count)):
            sent = time.monotonic()
            estimate = stream.ask(frame=frame).estimate
            latencies.append(time.monotonic() - sent)
            if (index + 1) % (count // 5):
                continue
            saves = server.metric("reckon_stage_cpu_seconds_count", stage="checkpoint")
            saving_s = server.metric("reckon_stage_cpu_seconds_sum", stage="checkpoint")
            session = server.stub.GetSession(odometry_pb2.GetSessionRequest(session_id=stream.id))
            cpu_ms = session.statistics.pipeline_cpu_ms
            row(index + 1, f"{server.resident_mb(peak=True) - idle_mb:.1f} MB", estimate.map.loops,
                f"{server.metric('reckon_checkpoint_bytes_total') / saves / 1e6:.2f} MB",
                f"{1000 * saving_s / cpu_ms:.1%}", f"{cpu_ms / (index + 1):.1f} ms",
                f"{1000 * np.percentile(latencies, 99):.0f} ms")
        stream.ask(close={})
