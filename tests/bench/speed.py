"""CPU a frame: of each pipeline, of the whole server, and of frames that add nothing."""
import itertools
import json
from statistics import median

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


def idle_frames(scratch):
    """A drive at 10 Hz, the same drive at 60 Hz, and a camera that has stopped."""
    heading("CPU a frame on a rendered drive, over that at 10 Hz", "Arguments",
            "Each further frame at 60 Hz", "At rest")
    frames = 50
    for name, places in (("moving", range(0, 6 * frames, 6)), ("fast", range(6 * frames)),
                         ("stopped", [*range(0, 6 * frames, 6), *[6 * frames] * 2 * frames])):
        (motion := scratch / f"{name}-motion").mkdir()
        times_s = itertools.count(0, 1 / 60 if name == "fast" else 1 / 10)
        (motion / "times.txt").write_text("".join(f"{next(times_s):.6f}\n" for _ in places))
        (motion / "poses.txt").write_text("".join(f"1 0 0 0 0 1 0 0 0 0 1 {place / 6}\n"
                                                  for place in places))
        reckon("render", scratch / name, "--motion", motion, "--image-format", "pgm")
    for arguments in ("--pipeline stereo", VEHICLE, "--pipeline mono"):
        moving, fast, stopped = (
            min(pipeline_ms(scratch / name, scratch, arguments) for _ in range(3))
            for name in ("moving", "fast", "stopped"))
        row(f"`{arguments}`", f"{(6 * fast - moving) / 5 / moving:.2f}",
            f"{(3 * stopped - moving) / 2 / moving:.2f}")


def speed(scratch):
    pipelines(scratch)
    if is_present("kitti-0039"):
        whole_server()
    idle_frames(scratch)
