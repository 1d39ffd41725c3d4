"""One camera must be right, or say that it may not be, whichever frame it starts from."""
from statistics import median

import pytest
from claims import judge
from degradations import degrade
from starts import judge_starts

# Half of the benchmark's, for time.
STARTS = (0, 2, 5, 7)
# The figure, and its limits for the median and the worst run.
CASES = [
    ("tsukuba", "ate_m", 0.0045, 0.0065),
    ("euroc-mh01", "ate_m", 0.005, 0.0055),
    ("tum-xyz", "ate_m", 0.008, 0.012),
    ("hololens", "ate_m", 0.125, 0.16),
    ("arkit-room", "ate_m", 0.22, 0.35),
    ("tum-rpy", "rot_deg_per_s", 2.4, 3),
    ("replica-1", "ate_m", 0.15, 0.3),
    ("drone-floor", "ate_m", 0.08, 0.2),
]


def runs_of(recording, scratch):
    return judge_starts(recording, scratch, "--pipeline", "mono", "--no-imu", starts=STARTS)


@pytest.mark.parametrize("name, figure, usual, worst", CASES)
def test_is_accurate_and_honest(data, tmp_path, name, figure, usual, worst):
    runs = runs_of(data / name, tmp_path)
    assert median(runs[figure]) <= usual
    assert max(runs[figure]) <= worst
    assert max(runs["false"]) <= 0.01
    assert max(runs["silent"]) <= 0.02
    assert max(runs["warned"]) <= (0.35 if name in ("tum-rpy", "drone-floor") else 0.1)


def test_a_crossing_object_does_not_take_over_the_map(data, tmp_path):
    crossed = degrade(data / "tsukuba", "lorry", tmp_path / "copy")
    for seed in range(5):
        run = judge(crossed, tmp_path, "--pipeline", "mono", "--option", f"seed={seed}")
        assert run["ate_m"] <= 0.012


def test_a_bare_scene_is_not_silently_wrong(data, tmp_path):
    runs = runs_of(data / "cabinet", tmp_path)
    assert max(runs["false"]) <= 0.02
    assert max(runs["silent"]) <= 0.04
