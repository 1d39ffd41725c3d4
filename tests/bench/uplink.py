"""What `reckon track` sends in each form, and what that costs in accuracy."""
import json

import numpy as np
from common import heading, is_present, row
from harness import DATA, Server, reckon, track
from relay import Relay

HALF_H264 = ["--shrink", 2, "--codec", "h264"]
FORMS = [["--raw"], ["--jpeg-quality", 50], ["--shrink", 2, "--jpeg-quality", 80],
         ["--shrink", 2, "--jpeg-quality", 50], ["--codec", "h264", "--bitrate", 2000], HALF_H264,
         [*HALF_H264, "--bitrate", 480], [*HALF_H264, "--bitrate", 240]]
SEEDS = 3


def uplink(scratch):
    heading(f"Bit rate against accuracy; the median and the worst of {SEEDS} seeds", "Recording",
            "Flags", "Mbit/s", "ATE, mm", "Drift, %")
    with Server() as server:
        for name in filter(is_present, ("kitti-0039", "euroc-mh01", "hololens", "tum-xyz")):
            found = json.loads(reckon("inspect", "--json", DATA / name).stdout)
            seconds = found["frames"] / found["streams"][0]["rate_hz"]
            for flags in FORMS:
                with Relay([server]) as relay:
                    runs = [track(DATA / name, scratch, "--server", relay.address, *flags,
                                  "--option", f"seed={seed}") for seed in range(SEEDS)]
                errors = [1000 * run["ate_m"] for run in runs]
                drifts = [run["drift_pct"] for run in runs if "drift_pct" in run]
                row(name, f"`{' '.join(map(str, flags))}`",
                    f"{8e-6 * sum(relay.sizes_sent) / seconds / SEEDS:.2f}",
                    f"{np.median(errors):.1f}, {max(errors):.1f}",
                    f"{np.median(drifts):.2f}, {max(drifts):.2f}" if drifts else "")
