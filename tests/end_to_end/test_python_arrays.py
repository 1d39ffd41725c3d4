"""The Python package takes what NumPy and OpenCV hand out."""
import cv2
import numpy as np
import pytest
import reckon
from fleet import STREET_CAMERA as CAMERA
from fleet import STREET_RIG as RIG
from fleet import as_bytes
from harness import FRAME_NS, HEIGHT, WIDTH

LENS = [-0.2, 0.05, 0.001, -0.002, 0.01]
POINTS = np.random.default_rng(0).uniform((-3, -1, 5), (3, 1, 12), (200, 3))


def seen_from(x, distortion=LENS):
    """N x 1 x 2."""
    return cv2.projectPoints(POINTS, np.zeros(3), np.array([-x, 0.0, 0]), CAMERA.matrix,
                             np.array(distortion, float))[0]


@pytest.mark.parametrize("distortion", [np.array([LENS]), np.array([LENS]).T, LENS + [0],
                                        np.pad(LENS, (0, 7)), np.pad([LENS], ((0, 0), (0, 9)))])
def test_matrix_distortion_and_points_as_opencv_shapes_them(client, distortion):
    camera = reckon.Camera.from_matrix(CAMERA.matrix, distortion, size=(WIDTH, HEIGHT))
    assert hash(camera) and camera.distortion[:5] == tuple(LENS)
    rig = reckon.Rig.stereo(camera, camera, np.eye(3), [[-0.54], [0], [0]])
    with client.open(rig, landmarks=True) as session:
        for i in range(5):
            estimate = session.track_features(np.int64(i * FRAME_NS), *(
                (np.arange(200.0)[:, None], seen_from(0.1 * i + x)) for x in (0, 0.54)))
    assert estimate.world_from_camera[:3, 3] == pytest.approx([0.4, 0, 0], abs=0.002)
    assert len(estimate.landmarks.ids) > 100
    assert estimate.landmarks.positions == pytest.approx(POINTS[estimate.landmarks.ids], abs=0.05)


def test_a_problem_takes_matrices(client):
    result, = client.solve([reckon.Problem(seen_from(0, []), np.float32(seen_from(1, [])),
                                           CAMERA.matrix, CAMERA.matrix, scores=np.ones((200, 1)))])
    assert result.cam2_from_cam1[:3, 3] == pytest.approx([-1, 0, 0], abs=1e-3)


def test_what_cannot_be_meant_is_named(client, pairs):
    with pytest.raises(ValueError, match="transposed"):
        reckon.Camera.from_matrix(CAMERA.matrix.T)
    with pytest.raises(ValueError, match="skew"):
        reckon.Camera.from_matrix(CAMERA.matrix + np.diag([3, 0], 1))
    with pytest.raises(ValueError, match="transposed"):
        client.open(reckon.Rig(RIG.cameras, RIG.cam2_from_cam1.T))
    with pytest.raises(TypeError, match="from_matrix"):
        client.open(CAMERA.matrix)
    with pytest.raises(reckon.Refused, match="4, 5 or 8 coefficients, but there are 12"):
        client.open(reckon.Camera.from_matrix(CAMERA.matrix, [0.01] * 12, size=(WIDTH, HEIGHT)))
    image = pairs[0][0]
    with client.open(CAMERA) as session:
        for wrong, error, words in [(None, TypeError, "imread"),
                                    (image / 128 - 1, ValueError, "between -"),
                                    (image * np.nan, ValueError, "nan"),
                                    (np.stack([image] * 3), ValueError, "H x W")]:
            with pytest.raises(error, match=words):
                session.track(0, wrong)
        with pytest.raises(ValueError, match="IMREAD_UNCHANGED"):
            session.track(0, image, depth=image)
        assert session.close().frames == 0


def test_a_dark_float_frame_keeps_the_range_of_the_others(client, pairs):
    images = [pairs[0], pairs[1], [image // 128 for image in pairs[2]]]

    def run(form):
        with client.open(RIG) as session:
            return [as_bytes(session.track(i * FRAME_NS, *map(form, pair)))
                    for i, pair in enumerate(images)]
    assert run(np.float32) == run(np.uint8)


def test_deep_colour_is_weighted_in_its_order(client, pairs):
    def run(form, **options):
        with client.open(RIG, **options) as session:
            return [as_bytes(session.track(i * FRAME_NS, *(
                form(np.dstack([image, image // 2, image // 4]) * np.uint16(257))
                for image in pairs[i]))) for i in range(3)]
    assert run(np.asarray) == run(lambda image: image[:, :, ::-1], bgr=True) != run(
        np.asarray, bgr=True)


@pytest.mark.parametrize("form", [lambda mask: mask, lambda mask: [mask.astype(int)],
                                  lambda mask: [mask.astype(np.uint8)]])
def test_masks(client, pairs, form):
    right_half = np.mgrid[:HEIGHT, :WIDTH][1] >= WIDTH // 2
    with client.open(CAMERA, masks=form(right_half), landmarks=True) as session:
        pixels = [session.track(i * FRAME_NS, pairs[i][0]) for i in range(3)][-1].landmarks.pixels
    assert len(pixels) > 50 and pixels[:, 0].min() >= WIDTH // 2


def test_seconds_are_refused_or_converted(client, pairs):
    assert reckon.seconds_to_ns(1_700_000_000.25) == 1_700_000_000_250_000_000
    assert reckon.seconds_to_ns([-0.1, 0.005]).tolist() == [-100_000_000, 5_000_000]
    for wrong in (1.7e18, np.nan, np.float32(1.7e9)):
        with pytest.raises(ValueError):
            reckon.seconds_to_ns(wrong)
    still = np.zeros((2, 3)), [[0, -9.81, 0]] * 2
    with client.open(reckon.Rig.rectified(CAMERA, 0.54, reckon.Imu(np.eye(4)[:3]))) as session:
        with pytest.raises(TypeError, match="seconds_to_ns"):
            session.track(0.1, *pairs[0])
        for seconds in ([0, 0.005], [1.7e9, 1.7e9 + 0.005]):
            with pytest.raises(TypeError, match="seconds_to_ns"):
                session.add_imu(seconds, *still)
        session.add_imu(np.array([-0.01, -0.005]) * 1e9 + 0.3, *still)
        session.add_imu(0, [0, 0, 0], [0, -9.81, 0])
        assert not session.track(0, *pairs[0]).warnings
