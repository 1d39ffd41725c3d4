"""Prints the figures of docs/benchmarks.md. RECKON_DATA names the real data."""
import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import bags
import bridge
import first_frames
import footage
import limits
import live
import maps
import places
import python_client
import queries
import recordings
import relative_pose
import resilience
import rigidness
import rigs
import scans
import second_pass
import service
import speed
import uncalibrated
import uplink
from common import is_present
from harness import BUILD


def kernels(_):
    subprocess.run([BUILD / "bin/kernel_bench", "--benchmark_min_time=0.2"], check=True)


def flow_model(_):
    subprocess.run([BUILD / "bin/flow_bench"], check=True)


# Each part, and whether it needs the real data, or which folder of that.
PARTS = {
    "real": (recordings.real, True),
    "speed": (speed.speed, False),
    "starts": (first_frames.first_frames, True),
    "footage": (footage.footage, True),
    "uncalibrated": (uncalibrated.uncalibrated, True),
    "places": (places.places, True),
    "places-memory": (places.places_memory, False),
    "second-pass": (second_pass.second_pass, True),
    "maps": (maps.maps, False),
    "district": (maps.district, False),
    "scan": (scans.real, True),
    "scan-colmap": (scans.beside_colmap, "hololens"),
    "scan-length": (scans.length, False),
    "ablations": (recordings.ablations, True),
    "rendered": (recordings.rendered, "motion"),
    "rigs": (rigs.rigs, False),
    "bags": (bags.bags, False),
    "pairs": (relative_pose.real, "pairs"),
    "focal": (queries.focal, "pairs"),
    "image-pairs": (queries.images, True),
    "absolute": (queries.absolute, "tum-xyz"),
    "two-view": (relative_pose.simulations, False),
    "flow-model": (flow_model, False),
    "rigidness": (rigidness.rigidness, "tum-xyz"),
    "kernels": (kernels, False),
    "service": (service.service, "kitti-0039"),
    "streams": (service.streams_per_core, "kitti-0039"),
    "python": (python_client.python_client, "kitti-0039"),
    "uplink": (uplink.uplink, True),
    "delay": (live.delay, False),
    "live-memory": (live.live_memory, False),
    "watchers": (live.watchers, False),
    "ros": (bridge.bridge, True),
    "failover": (resilience.failover, False),
    "overload": (resilience.overload, False),
    "limits": (limits.limits, False),
    "memory": (resilience.memory, False),
}
DEFAULT = ["real", "pairs"]


def main():
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("parts", nargs="*", default=DEFAULT,
                        help=f"any of {', '.join(PARTS)}, or all; default: {' '.join(DEFAULT)}")
    parts = parser.parse_args().parts
    for name in set(parts) - {*PARTS, "all"}:
        parser.error(f"there is no part {name}")
    os.environ["PATH"] = f"{BUILD / 'bin'}:{os.environ['PATH']}"
    for name in PARTS if "all" in parts else parts:
        run, needs_data = PARTS[name]
        if needs_data and not is_present("" if needs_data is True else needs_data):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            run(Path(scratch))


if __name__ == "__main__":
    main()
