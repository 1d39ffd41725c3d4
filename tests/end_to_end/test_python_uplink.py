"""Python sessions that shrink and compress their frames."""
import cv2
import numpy as np
import pytest
import reckon
from fleet import STREET_CAMERA as CAMERA
from fleet import STREET_RIG as RIG
from fleet import as_bytes
from harness import CX, CY, FOCAL, FRAME_NS, HEIGHT, WIDTH
from relay import Relay


@pytest.mark.parametrize("options, most_bits_a_pixel", [
    ({"shrink": 2}, 2.1), ({"jpeg_quality": 50}, 2), ({"shrink": 1.5, "jpeg_quality": 70}, 1.2)])
def test_less_is_sent_and_results_are_at_full_size(server, pairs, drive, options,
                                                   most_bits_a_pixel):
    right_part = np.mgrid[:HEIGHT, :WIDTH][1] > 100
    with (Relay([server]) as relay, reckon.Client(relay.address) as client,
          client.open(RIG, landmarks=True, masks=[right_part, None], **options) as session):
        estimate = [session.track(i * FRAME_NS, *pair) for i, pair in enumerate(pairs)][-1]
    assert 8 * sum(relay.sizes_sent) < most_bits_a_pixel * 2 * len(pairs) * WIDTH * HEIGHT
    assert estimate.world_from_camera[:3].ravel() == pytest.approx(
        np.loadtxt(drive / "poses.txt")[-1], abs=0.4)
    landmarks = estimate.landmarks
    assert landmarks.pixels[:, 0].min() > 100
    seen = cv2.perspectiveTransform(landmarks.positions[None],
                                    np.linalg.inv(estimate.world_from_camera))[0]
    misses = FOCAL * seen[:, :2] / seen[:, 2:] + (CX, CY) - landmarks.pixels
    assert np.nanmedian(misses, axis=0) == pytest.approx([0, 0], abs=0.15)


def test_it_equals_small_images_with_their_own_calibration(client, pairs, frames):
    half = reckon.Camera(WIDTH // 2, HEIGHT // 2, FOCAL / 2, FOCAL / 2, (WIDTH / 2 - 1) / 2,
                         (HEIGHT / 2 - 1) / 2)

    def run(rig, images, **options):
        with client.open(rig, **options) as session:
            return [as_bytes(session.track(i * FRAME_NS, *images(i))) for i in range(4)]
    expected = run(reckon.Rig.rectified(half, 0.54), lambda i: (
        cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        for image in pairs[i]))
    assert run(RIG, lambda i: (image.encoded for image in frames[i].images), shrink=2) == expected
    assert run(RIG, lambda i: (np.dstack([image] * 4) for image in pairs[i]), shrink=2) == expected


def test_a_guessed_lens_is_reported_at_full_size(client, pairs):
    with client.open(reckon.Rig([CAMERA], camera_is_guess=True), shrink=3) as session:
        lens = session.track(0, pairs[0][0]).lens
    assert (lens.camera.width, lens.camera.height) == (WIDTH, HEIGHT)
    assert lens.camera.matrix == pytest.approx(CAMERA.matrix, rel=0.01)


def test_shrinking_hides_no_mistake(client, pairs):
    for wrong in ({"shrink": 0.5}, {"jpeg_quality": 0}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            client.open(RIG, **wrong)
    with client.open(CAMERA, shrink=2) as session:
        for images, words in [([pairs[0][0][1:]], "620x199, but its camera is 620x200"),
                              ([b"no image"], "cannot be decoded"), (pairs[0], "no such camera")]:
            with pytest.raises(reckon.Refused, match=words):
                session.track(0, *images)
        with pytest.raises(ValueError, match="takes images"):
            session.track_features(0, ([1], [[2, 3]]))
