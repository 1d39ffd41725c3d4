"""Real recordings that are hard as they are, and others made so."""
import pytest
from claims import judge
from degradations import degrade
from seeds import at_least, at_most, check_medians, check_once

VEHICLE = "vehicle --camera-height 1.65"
CASES = [
    ("arkit-room", None, "flow", "ate_m", 0.4),
    ("euroc-mh01", "quarter rate", "mono --no-imu", "ate_m", 0.007),
    ("euroc-mh01", "dark", "stereo --no-imu", "ate_m", 0.008),
    ("euroc-mh01", "exposure", "stereo", "ate_m", 0.006),
    ("tum-xyz", "covered", "rgbd", "ate_m", 0.019),
    ("arkit-room", "quarter rate", "rgbd --depth-scale 1000", "ate_m", 0.2),
    ("tsukuba", "hood", "mono", "ate_m", 0.008),
    ("tsukuba", "covered", "mono", "ate_m", 0.006),
    ("kitti-03", "blur", "stereo", "drift_pct", 2),
    ("kitti-03", "lorry", "stereo", "drift_pct", 2),
    ("kitti-03", "hood", VEHICLE, "drift_pct", 1.5),
    ("kitti-03", "bursts lost", VEHICLE, "drift_pct", 3),
    ("kitti-03", "jpeg", "flow --camera-height 1.65", "drift_pct", 2.5),
]


@pytest.mark.parametrize("name, kind, pipeline, figure, limit", CASES)
def test_is_tracked_and_never_falsely_sure(data, tmp_path, name, kind, pipeline, figure, limit):
    recording = degrade(data / name, kind, tmp_path / "copy") if kind else data / name
    check = check_once if pipeline.startswith("stereo") else check_medians
    check(lambda *seed: judge(recording, tmp_path, "--pipeline", *pipeline.split(), *seed),
          false=at_most(0.005), breaks=at_most(0),
          measured=at_least(0.86 if kind == "covered" else 0.98),
          warnings=lambda codes: ("still_region" in codes) == (kind == "hood"),
          **{figure: at_most(limit)})
