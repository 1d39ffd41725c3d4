"""The accuracy that the README claims, through the real server."""
import pytest
from harness import track

CASES = [
    ("kitti-0039", "--pipeline stereo", 1, {"drift_pct": 0.85, "rot_deg_per_100m": 0.30}),
    ("kitti-03", "--pipeline stereo", 1, {"drift_pct": 1.0}),
    ("euroc-mh01", "--pipeline stereo --no-imu", 1, {"ate_m": 0.005}),
]


@pytest.mark.parametrize("recording, arguments, tracked_share, limits", CASES)
def test_accuracy(data, tmp_path, recording, arguments, tracked_share, limits):
    stats = track(data / recording, tmp_path, *arguments.split())
    assert stats["tracked"] >= tracked_share * stats["frames"]
    assert {name: stats[name] for name, limit in limits.items() if stats[name] > limit} == {}
