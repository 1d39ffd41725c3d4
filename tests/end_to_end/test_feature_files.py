"""`reckon track` on a CSV of tracked features."""
import numpy as np
import pytest
from harness import reckon, track

CAMCHAIN = """
cam0:
  camera_model: pinhole
  intrinsics: [400, 400, 320, 240]
  distortion_model: radtan
  distortion_coeffs: [0, 0, 0, 0]
  resolution: [640, 480]
cam1:
  camera_model: pinhole
  intrinsics: [400, 400, 320, 240]
  distortion_model: radtan
  distortion_coeffs: [0, 0, 0, 0]
  resolution: [640, 480]
  T_cn_cnm1: [[1, 0, 0, -0.2], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
"""


@pytest.mark.parametrize("pipeline", ["stereo", "mono"])
def test_tracks_a_sideways_walk(tmp_path, pipeline):
    points = np.random.default_rng(0).uniform((-1, -1.5, 3), (2, 1.5, 8), (150, 3))
    rows = ["id,timestamp_ns,camera,x,y"]
    for frame, camera in np.ndindex(20, 2):
        seen = points - (0.03 * frame + 0.2 * camera, 0, 0)
        for index, (x, y) in enumerate(400 * seen[:, :2] / seen[:, 2:] + (320, 240)):
            rows.append(f"{index},{frame * 50_000_000},{camera},{x:.3f},{y:.3f}")
    features, calibration = tmp_path / "features.csv", tmp_path / "camchain.yaml"
    features.write_text("\n".join(rows))
    calibration.write_text(CAMCHAIN)
    assert "--calibration" in reckon("track", features, "--out", tmp_path / "o", check=False).stderr

    stats = track(features, tmp_path, "--calibration", calibration, "--pipeline", pipeline)
    assert stats["tracked"] == 20
    end = np.loadtxt(tmp_path / "poses.out")[-1, 1:4]
    assert end / end[0] == pytest.approx([1, 0, 0], abs=0.01) and end[0] > 0
    assert pipeline == "mono" or end[0] == pytest.approx(0.57, abs=0.002)
