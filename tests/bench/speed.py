"""CPU a frame: of each pipeline, of the whole server, and of frames that add nothing."""
import json
from statistics import median

import numpy as np
from common import heading, is_present, row, yardstick_ms
from harness import DATA, Server, reckon, track
from recordings import FLOW, VEHICLE

ROUNDS = 5
PIPELINES = (("kitti-0039", "--pipeline stereo"), ("kitti-0039", VEHICLE),
             ("tum-xyz", "--pipeline rgbd"), ("tsukuba", "--pipeline mono"),
             ("euroc-mh01", "--pipeline mono_inertial"), ("kitti-0039", FLOW))
UPLINKS = {"raw": ["--raw"], "JPEG": [], "half-size H.264": ["--shrink", 2, "--codec", "h264"]}


def in_yardsticks(measure_ms):
    """The median and the worst. Y is timed beside each round, since a shared machine's speed
    changes by the minute."""
    rounds = [measure_ms() / yardstick_ms() for _ in range(ROUNDS)]
    return f"{median(rounds):.3f}, {max(rounds):.3f}"


def pipeline_ms(recording, scratch, arguments):
    return track(recording, scratch, *arguments.split())["cpu_ms_per_frame"]


def pipelines(scratch):
    heading(f"The pipeline's CPU a frame, of {ROUNDS} runs", "Recording", "Arguments",
            "Y: median, worst")
    for name, arguments in PIPELINES:
        if is_present(name):
            row(name, f"`{arguments}`",
                in_yardsticks(lambda: pipeline_ms(DATA / name, scratch, arguments)))


def whole_server():
    heading(f"The whole server's CPU for a stereo frame of kitti-0039, of {ROUNDS} runs",
            "Sent as", "Y: median, worst")
    with Server("--workers", 1) as server:
        def frame_ms(flags):
            before_s = server.cpu_s()
            frames = json.loads(reckon("bench", DATA / "kitti-0039", "--server", server.address,
                                       "--json", "--frames", 400, *flags).stdout)["frames"]
            return 1000 * (server.cpu_s() - before_s) / frames

        for name, flags in UPLINKS.items():
            row(name, in_yardsticks(lambda: frame_ms(flags)))


def render_along(metres, rate_hz, folder):
    """A straight drive, with a frame at each of these distances."""
    (motion := folder.with_suffix(".motion")).mkdir()
    np.savetxt(motion / "times.txt", np.arange(len(metres)) / rate_hz, "%.6f")
    (motion / "poses.txt").write_text("".join(f"1 0 0 0 0 1 0 0 0 0 1 {at}\n" for at in metres))
    reckon("render", folder, "--motion", motion, "--image-format", "pgm")
    return folder, len(metres)


def idle_frames(scratch):
    """Each figure is a difference of two runs, so the start and the braking do not count."""
    heading("CPU a frame on a rendered drive, over that at 10 Hz", "Arguments",
            "Each further frame at 60 Hz", "At rest")
    braking = np.cumsum([0, *[1] * 30, *np.linspace(1, 0, 20), *[0] * 10])
    drives = [render_along(metres, rate_hz, scratch / name) for name, metres, rate_hz in (
        ("moving", np.arange(60), 10), ("fast", np.arange(360) / 6, 60), ("stopped", braking, 10),
        ("waiting", [*braking, *[braking[-1]] * 200], 10))]
    counts = [count for _, count in drives]
    for arguments in ("--pipeline stereo", VEHICLE, "--pipeline mono"):
        totals = counts * np.min([[pipeline_ms(folder, scratch, arguments) for folder, _ in drives]
                                  for _ in range(3)], axis=0)
        further_ms = np.diff(totals)[::2] / np.diff(counts)[::2]
        row(f"`{arguments}`", *(f"{share:.2f}" for share in further_ms * counts[0] / totals[0]))


def speed(scratch):
    pipelines(scratch)
    if is_present("kitti-0039"):
        whole_server()
    idle_frames(scratch)
