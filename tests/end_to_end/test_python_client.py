"""The Python package against the real server."""
import cv2
import grpc
import numpy as np
import pytest
import reckon
from fleet import STREET_CAMERA as CAMERA
from fleet import STREET_RIG as RIG
from fleet import Redis, as_bytes
from harness import FRAME_NS, HEIGHT, WIDTH, Server

POINTS = np.random.default_rng(0).uniform((-3, -1, 5), (3, 1, 12), (200, 3))


def project(points):
    return CAMERA.fx * points[:, :2] / points[:, 2:] + (CAMERA.cx, CAMERA.cy)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray,
                                  lambda image: np.dstack([image] * 3),
                                  lambda image: image / 255,
                                  lambda image: cv2.imencode(".png", image)[1],
                                  lambda image: cv2.imencode(".png", image)[1].tobytes()])
def test_images_give_the_same_poses_as_the_raw_protocol(client, pairs, reference, drive, form):
    with client.open(RIG) as session:
        estimates = [session.track(i * FRAME_NS, *map(form, pair)) for i, pair in enumerate(pairs)]
    assert list(map(as_bytes, estimates)) == reference
    assert estimates[-1].world_from_camera[:3].ravel() == pytest.approx(
        np.loadtxt(drive / "poses.txt")[-1], abs=0.2)
    assert estimates[-2].world_from_camera @ estimates[-1].previous_from_current == pytest.approx(
        estimates[-1].world_from_camera)


def test_errors_name_their_cause_and_the_session_goes_on(client, pairs):
    with pytest.raises(reckon.Refused, match="camera_height_m"):
        client.open(CAMERA, "vehicle")
    with pytest.raises(ValueError, match="stereo, mono"):
        client.open(CAMERA, "lidar")
    with client.open(RIG, options={"stereo": {"target_tracks": 200}}, label="mine") as session:
        with pytest.raises(reckon.Refused, match="images"):
            session.track(0, pairs[0][0])
        with pytest.raises(ValueError, match="int64"):
            session.track(0, *(image.astype(int) for image in pairs[0]))
        session.add_imu([0], [[0, 0, 0]], [[0, -9.81, 0]])
        assert "no IMU" in session.track(0, *pairs[0]).warnings["imu_refused"]
        session.reset()
        assert session.track(0, *pairs[1]).epoch == 1
        assert [each.label for each in client.list_sessions()] == ["mine"]
    with pytest.raises(reckon.ReckonError, match="NOT_FOUND"):
        client.get_session(session.id)


def test_features_and_an_imu(client):
    camera_from_imu = np.eye(4)
    camera_from_imu[:3, :3] = cv2.Rodrigues(np.array([0.3, 2.9, -0.5]))[0]
    force = camera_from_imu[:3, :3].T @ (0, -9.81, 0)
    rig = reckon.Rig.rectified(CAMERA, 0.54, reckon.Imu(camera_from_imu))
    with client.open(rig, predict_at_imu_rate=True) as session:
        for i in range(40):
            session.add_imu((i - 1) * FRAME_NS + np.arange(1, 21) * FRAME_NS // 20,
                            np.zeros((20, 3)), [force] * 20)
            estimate = session.track_features(i * FRAME_NS, *(
                (range(200), project(POINTS - (0.02 * i + x, 0, 0))) for x in (0, 0.54)))
        assert not estimate.warnings
        assert estimate.world_from_camera[:3, 3] == pytest.approx([0.78, 0, 0], abs=0.005)
        assert estimate.message.inertial.gravity.y == pytest.approx(9.81, abs=0.05)
        assert session.take_predictions()[-1].velocity == pytest.approx([0.2, 0, 0], abs=0.02)


def test_flow_gives_the_direction_and_maps(client):
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    flow = np.dstack([-4 - 3 * np.sin(y / 17), 0 * x])
    with client.open(CAMERA, "flow", maps=True) as session:
        estimates = [session.track_flow(i * FRAME_NS, flow if i else None) for i in range(5)]
    position = estimates[-1].world_from_camera[:3, 3]
    assert position / np.linalg.norm(position) == pytest.approx([1, 0, 0], abs=0.05)
    assert estimates[-1].depth.shape == estimates[-1].rigidness.shape


def test_a_batch_with_one_bad_problem(client):
    moved = POINTS + (0, 0.3, 0.4)
    pixels, rays, bad = client.solve([
        reckon.Problem(project(POINTS), project(moved), CAMERA, CAMERA),
        reckon.Problem(POINTS, moved, None, None, "cecme"),
        reckon.Problem(project(POINTS), project(moved)[:9], CAMERA, CAMERA)])
    for result in (pixels, rays):
        assert result.verdict == "general" and result.inliers.all()
        assert result.cam2_from_cam1[:3, 3] == pytest.approx([0, 0.6, 0.8], abs=1e-4)
    assert bad.verdict == "error" and "view2" in bad.error


def test_tls_and_tokens(certificates, pairs, tmp_path):
    (tmp_path / "tokens").write_text("0123456789abcdef-token acme\n")
    with Server("--tokens-file", tmp_path / "tokens", "--tls-cert", certificates / "server.pem",
                "--tls-key", certificates / "server.key") as server:
        root = (certificates / "server.pem").read_bytes()
        with reckon.Client(server.address, ca_certificate=root) as client:
            with pytest.raises(reckon.ReckonError) as refused:
                client.open(RIG)
            assert refused.value.code == grpc.StatusCode.UNAUTHENTICATED
        with reckon.Client(server.address, ca_certificate=root,
                           token="0123456789abcdef-token") as client, client.open(RIG) as session:
            assert session.track(0, *pairs[0]).state == "tracking"


def test_resumes_after_its_server_is_killed(pairs, reference):
    redis = Redis()
    flags = ("--store", redis.url, "--checkpoint-frames", 8)
    with redis.running(), Server(*flags) as first, reckon.Client(first.address) as client:
        session = client.open(RIG)
        estimates = [session.track(i * FRAME_NS, *pairs[i]) for i in range(21)]
        first.kill()
        with Server(*flags, port=first.port):
            estimates += [session.track(i * FRAME_NS, *pairs[i]) for i in range(21, 40)]
            assert session.close().frames == 40
    assert list(map(as_bytes, estimates)) == reference
