"""`reckon scan` on real recordings."""
import cv2
import numpy as np
from harness import reckon
from scan_folder import ate_m, cloud_of, colmap_errors_px, measurements_of, poses_of


def test_a_flat_with_one_camera(data, tmp_path):
    said = reckon("scan", data / "hololens", "--fov", 59, "--out", out := tmp_path / "scan").stdout
    assert len(poses_of(out)) >= 0.98 * 373 and "verdict  good" in said
    assert ate_m(out, data / "hololens/groundtruth.txt", "--scale") < 0.05
    before, after = colmap_errors_px(out, tmp_path)
    assert before < 1 and after > 0.9 * before


def test_depth_gives_a_dense_cloud_on_the_models_points(data, tmp_path):
    said = reckon("scan", data / "tum-xyz", "--out", out := tmp_path / "scan").stdout
    assert "in metres" in said and ate_m(out, data / "tum-xyz/groundtruth.txt") < 0.01
    dense = np.ascontiguousarray(cloud_of(out)["position"])
    sparse = np.concatenate([points for _, points in measurements_of(out).values()])[::200]
    gaps = cv2.BFMatcher().match(sparse.astype(np.float32), np.ascontiguousarray(dense[::2]))
    assert len(dense) > 100_000 and np.median([gap.distance for gap in gaps]) < 0.01
