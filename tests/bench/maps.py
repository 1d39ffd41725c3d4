"""What localising costs, and how large a map can be."""
import statistics
import subprocess

from common import heading, is_present, row
from fleet import STREET_RIG, track_frames
from harness import BUILD, DATA, HEIGHT, WIDTH, Server, read_frames, reckon, track
from reckon import Client

RUNS = [("kitti-0039", "stereo", ()), ("kitti-0039", "vehicle", ("--camera-height", 1.65)),
        ("tum-xyz", "rgbd", ()), ("tsukuba", "mono", ()), ("hololens", "mono", ())]
REPEATS = 3
SESSIONS = 20


def maps(scratch):
    heading("More CPU for a session with a map", "Recording", "Pipeline", "In its own map",
            "In another's")
    runs = [run for run in RUNS if is_present(run[0])]
    for name, pipeline, flags in runs:
        track(DATA / name, scratch, "--pipeline", pipeline, *flags, "--places", "--save-map",
              scratch / f"{name}-{pipeline}")
    for index, (name, pipeline, flags) in enumerate(runs):
        choices = [(), *(("--map", scratch / "-".join(runs[at][:2])) for at in (index, index - 2))]
        costs = [[track(DATA / name, scratch, "--pipeline", pipeline, *flags, *choice)
                  ["cpu_ms_per_frame"] for choice in choices] for _ in range(REPEATS)]
        row(name, pipeline, *(f"{statistics.median(run[i] / run[0] for run in costs) - 1:.0%}"
                              for i in (1, 2)))
    shared_memory(scratch)


def shared_memory(scratch):
    drive, file = scratch / "drive", scratch / "drive.reckonmap"
    reckon("render", drive, "--frames", 1500, "--width", WIDTH, "--height", HEIGHT,
           "--image-format", "jpg")
    track(drive, scratch, "--places", "--save-map", file)
    frames, grown = read_frames(drive)[:10], []
    for name in (None, "drive"):
        with Server("--map-dir", scratch / "maps") as server, Client(server.address) as client:
            client.import_map("drive", file)
            before = server.resident_mb()
            sessions = [client.open(STREET_RIG, map=name) for _ in range(SESSIONS)]
            for session in sessions:
                track_frames(session, frames)
            grown.append(server.resident_mb() - before)
    heading(f"Memory of {SESSIONS} sessions", "The map's file", "Without the map", "With it")
    row(*(f"{size:.0f} MB" for size in (file.stat().st_size / 1e6, *grown)))


def district(_):
    subprocess.run([BUILD / "bin/maps_bench"], check=True)
