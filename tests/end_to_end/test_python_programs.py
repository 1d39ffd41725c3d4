"""What the Python package does through Reckon's own programs."""
import concurrent.futures
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reckon
import yaml
from fleet import STREET_RIG as RIG
from fleet import track_frames
from harness import HEIGHT, WIDTH, wait_until

pytestmark = pytest.mark.usefixtures("programs_on_path")


@pytest.fixture
def sockets(tmp_path_factory, monkeypatch):
    """Lists the folders of private servers, which go when their server has ended."""
    folder = tmp_path_factory.mktemp("s")
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return lambda: list(Path(folder).glob("reckon-*"))


def test_private_server_lasts_as_long_as_its_client(sockets, frames, reference, monkeypatch):
    monkeypatch.setenv("RECKON_TOKENS_FILE", "meant for another server")
    # The thread that starts it ends first.
    with concurrent.futures.ThreadPoolExecutor() as pool:
        client = pool.submit(reckon.Client.local, "--workers=1").result()
    with client:
        assert len(sockets()) == 1
        assert track_frames(client.open(RIG), frames[:5]) == reference[:5]
    assert not sockets()
    session = reckon.Client.local().open(RIG)
    assert track_frames(session, frames[:2]) == reference[:2]
    del session
    wait_until(lambda: not sockets())


def test_private_server_ends_with_a_killed_program(sockets):
    program = "import reckon; client = reckon.Client.local(); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        assert len(sockets()) == 1
        process.kill()
    wait_until(lambda: not sockets())


def test_private_server_says_why_it_does_not_start(sockets, monkeypatch):
    with pytest.raises(reckon.ReckonError, match="did not start.*--workers"):
        reckon.Client.local("--workers=many")
    assert not sockets()
    monkeypatch.setenv("PATH", "")
    with pytest.raises(FileNotFoundError, match="reckond is not on the PATH"):
        reckon.Client.local()


def test_calibration_is_read_by_the_command(drive):
    rig = reckon.load_calibration(drive / "calib.txt", size=(WIDTH, HEIGHT))
    for camera in rig.cameras:
        assert camera.matrix == pytest.approx(RIG.cameras[0].matrix) and camera.width == WIDTH
    assert rig.cam2_from_cam1 == pytest.approx(RIG.cam2_from_cam1) and rig.imu is None
    with pytest.warns(reckon.Notice, match="no image size"):
        reckon.load_calibration(drive / "calib.txt")
    with pytest.raises(FileNotFoundError):
        reckon.load_calibration(drive / "absent.yaml")
    with pytest.raises(ValueError, match="times.txt"):
        reckon.load_calibration(drive / "times.txt")


@pytest.mark.filterwarnings("ignore::reckon.Notice")
def test_calibration_of_several_files_with_an_imu(data, client):
    files = [data / "euroc-mh01/mav0" / name / "sensor.yaml" for name in ("cam0", "cam1", "imu0")]
    rig = reckon.load_calibration(*files)
    first, _, imu = (yaml.safe_load(file.read_text().removeprefix("%YAML:1.0")) for file in files)
    assert rig.cameras[0].distortion[:4] == pytest.approx(first["distortion_coefficients"])
    assert np.linalg.inv(rig.imu.camera_from_imu).ravel() == pytest.approx(first["T_BS"]["data"],
                                                                           abs=1e-6)
    assert rig.imu.gyroscope_noise_density == pytest.approx(imu["gyroscope_noise_density"])
    client.open(rig).close()
    with pytest.raises(ValueError, match="is for 752x480"):
        reckon.load_calibration(*files, size=(640, 480))
