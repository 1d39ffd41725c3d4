"""The accuracy that each pipeline must keep, through the real server. test_starts.py has
more of `mono`."""
import pytest
from harness import track
from seeds import at_least, at_most, check_medians, check_once

CASES = [
    ("kitti-0039", "--pipeline stereo", 1, {"drift_pct": 0.85, "rot_deg_per_100m": 0.30}),
    ("kitti-03", "--pipeline stereo", 1, {"drift_pct": 1.0}),
    ("euroc-mh01", "--pipeline stereo --no-imu", 1, {"ate_m": 0.005}),
    # The aim is 4 mm; docs/benchmarks.md says why it is missed.
    ("euroc-mh01", "--pipeline stereo", 1, {"ate_m": 0.0045, "rot_deg_per_s": 0.09}),
    ("tsukuba", "--pipeline mono --option window_keyframes=0", 1, {"ate_m": 0.006}),
    ("euroc-mh01", "--pipeline mono", 1, {"ate_m": 0.005, "rot_deg_per_s": 0.13}),
    ("kitti-0039", "--pipeline vehicle --camera-height 1.65", 0.98,
     {"drift_pct": 1.8, "rot_deg_per_100m": 0.4}),
    ("kitti-00", "--pipeline vehicle --camera-height 1.65", 0.98, {"drift_pct": 2.0}),
    ("kitti-03", "--pipeline vehicle --camera-height 1.65", 0.98, {"drift_pct": 2.0}),
    ("kitti-0039", "--pipeline flow --camera-height 1.65", 0.98,
     {"drift_pct": 2.5, "rot_deg_per_100m": 0.6}),
    ("kitti-00", "--pipeline flow --camera-height 1.65", 0.98, {"drift_pct": 2.5}),
    ("tsukuba", "--pipeline flow", 0.98, {"ate_m": 0.04}),
]


@pytest.mark.parametrize("recording, arguments, tracked_share, limits", CASES)
def test_accuracy(data, tmp_path, recording, arguments, tracked_share, limits):
    def run(*seed):
        stats = track(data / recording, tmp_path, *arguments.split(), *seed)
        return stats | {"share": stats["tracked"] / stats["frames"]}

    check = check_once if "stereo" in arguments else check_medians
    check(run, share=at_least(tracked_share),
          **{name: at_most(limit) for name, limit in limits.items()})
