"""Depth from Python, in each of its forms."""
import cv2
import numpy as np
import pytest
import reckon
from harness import FRAME_NS
from two_walls import CAMERA, FRAMES, METRES, MILLIMETRES, STEP_M, image


@pytest.mark.parametrize("uplink", [{}, {"shrink": 2}, {"shrink": 1.25, "jpeg_quality": 90}])
@pytest.mark.parametrize("depth, units", [
    (MILLIMETRES, None), (METRES, None), (MILLIMETRES.astype(np.int32) * 5, 5000),
    (cv2.imencode(".png", MILLIMETRES * 5)[1].tobytes(), 5000), (1000 * METRES, 1000),
    (MILLIMETRES[::2, ::2].astype(">u2"), None)],
    ids=["uint16", "float", "int32", "png", "float_mm", "half_size"])
def test_gives_metres(client, depth, units, uplink):
    with client.open(CAMERA, "rgbd", options={"rgbd": {"target_tracks": 150}},
                     depth_units_per_metre=units, **uplink) as session:
        estimates = [session.track(i * FRAME_NS, image(i), depth=depth) for i in range(FRAMES)]
    assert all(estimate.metric_scale for estimate in estimates)
    assert estimates[-1].world_from_camera[:3, 3] == pytest.approx(
        [(FRAMES - 1) * STEP_M, 0, 0], abs=0.005)


@pytest.mark.parametrize("uplink", [{}, {"shrink": 2, "jpeg_quality": 80}])
def test_wrong_depth_is_refused_by_field(client, uplink):
    with client.open(CAMERA, "rgbd", **uplink) as session:
        for depth in (MILLIMETRES[:100], b"no file", cv2.imencode(".png", image(0))[1]):
            with pytest.raises(reckon.Refused) as refused:
                session.track(0, image(0), depth=depth)
            assert refused.value.field.startswith("frame.depth")
    with client.open(CAMERA, **uplink) as session, pytest.raises(reckon.Refused, match="depth"):
        session.track(0, image(0), depth=METRES)
