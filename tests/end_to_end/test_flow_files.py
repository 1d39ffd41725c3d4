"""`reckon track` on folders of optical flow."""
import struct

import cv2
import numpy as np
import pytest
from harness import reckon, track

CAMERA = """image_width: 640
image_height: 240
camera_matrix: {rows: 3, cols: 3, data: [400, 0, 319.5, 0, 400, 119.5, 0, 0, 1]}
"""


def corridor_flow():
    """At half size: 0.5 m forward between a floor 1.5 m down and walls 4 m to each side."""
    x, y = np.meshgrid(np.arange(320) - 159.5, np.arange(120) - 59.5)
    inverse_depth = np.maximum(np.maximum(y / 1.5, np.abs(x) / 4) / 200, 1 / 60)
    return np.dstack([x, y]) * (1 / (1 - 0.5 * inverse_depth) - 1)[..., None]


def write_flo(stem, flow):
    header = b"PIEH" + struct.pack("<ii", flow.shape[1], flow.shape[0])
    stem.with_suffix(".flo").write_bytes(header + flow.astype("<f4").tobytes())


def write_kitti(stem, flow):
    valid = np.isfinite(flow[..., 0])
    steps = np.round(np.nan_to_num(flow) * 64 + 32768)
    cv2.imwrite(str(stem.with_suffix(".png")),
                np.dstack([valid, steps[..., 1], steps[..., 0]]).astype(np.uint16))


@pytest.mark.parametrize("write", [write_flo, write_kitti])
def test_tracks_a_folder_of_flow_and_saves_its_maps(tmp_path, write):
    folder, maps = tmp_path / "flow", tmp_path / "maps"
    folder.mkdir()
    (folder / "camera.yaml").write_text(CAMERA)
    flow = corridor_flow()
    flow[20:40, 50:90] = np.nan
    for index in range(8):
        write(folder / str(index), flow)
    stats = track(folder, tmp_path, "--camera-height", 1.5, "--fps", 20, "--maps", maps)
    assert stats["tracked"] == 9
    assert np.loadtxt(tmp_path / "poses.out")[-1, :4] == pytest.approx([0.4, 0, 0, 4], abs=0.06)
    assert len(list(maps.glob("depth_*.png"))) == 8
    assert np.median(cv2.imread(str(maps / "rigidness_000005.png"))) > 200


def test_truncated_file_is_reported(tmp_path):
    (tmp_path / "camera.yaml").write_text(CAMERA)
    write_flo(tmp_path / "0", corridor_flow())
    (tmp_path / "1.flo").write_bytes((tmp_path / "0.flo").read_bytes()[:999])
    said = reckon("track", tmp_path, "--out", tmp_path / "o").stderr
    assert "1.flo: is a .flo file whose" in said
