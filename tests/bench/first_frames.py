"""How much one camera's result depends on its first frame."""
from statistics import mean, median

from common import cpu, heading, is_present, row
from harness import DATA
from starts import judge_starts

MILLIMETRES = ("ate_m", 1000, " mm")
DEGREES = ("rot_deg_per_s", 1, "°/s")
DRIFT = ("drift_pct", 1, "%")
RECORDINGS = {"tum-xyz": MILLIMETRES, "euroc-mh01": MILLIMETRES, "hololens": MILLIMETRES,
              "arkit-room": MILLIMETRES, "drone-floor": MILLIMETRES, "tum-rpy": DEGREES,
              "kitti-00-small": DRIFT, "cabinet": MILLIMETRES, "tsukuba": MILLIMETRES,
              "replica-1": MILLIMETRES}


def first_frames(scratch):
    heading("`mono` from eight first frames", "Recording", "Median", "Worst", "False", "Silent",
            "Warned", "CPU a frame")
    for name, (figure, factor, unit) in RECORDINGS.items():
        if not is_present(name):
            continue
        runs = judge_starts(DATA / name, scratch, "--pipeline", "mono", "--no-imu")
        row(name, *(f"{factor * of(runs[figure]):.3g}{unit}" for of in (median, max)),
            *(f"{100 * max(runs[share]):.1f}%" for share in ("false", "silent", "warned")),
            cpu(mean(runs["cpu_ms_per_frame"])))
