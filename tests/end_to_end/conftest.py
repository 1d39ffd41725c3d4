import os
import shutil
import subprocess
from pathlib import Path, PosixPath
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from fleet import Fleet, Redis
from harness import BUILD, DATA, HEIGHT, WIDTH, Server, Stream, pose_bytes, read_frames, reckon
from reckon import Client


def pytest_addoption(parser):
    parser.addoption("--skip-exit-code", type=int, default=0,
                     help="the exit code of a run in which a test was skipped and none failed")


def pytest_sessionfinish(session, exitstatus):
    if exitstatus == 0 and session.config.pluginmanager.get_plugin("terminalreporter").stats.get(
            "skipped"):
        session.exitstatus = session.config.getoption("--skip-exit-code")


@pytest.fixture(scope="session")
def drive(tmp_path_factory):
    """A short rendered stereo drive in KITTI's layout."""
    folder = tmp_path_factory.mktemp("recordings") / "drive"
    reckon("render", folder, "--frames", 40, "--width", WIDTH, "--height", HEIGHT)
    return folder


@pytest.fixture
def gated_drive(drive, tmp_path):
    """The drive and one more frame: a pipe, which holds the command back until `release` gives it
    an image. By default that is empty, and the frame is left out."""
    folder = shutil.copytree(drive, tmp_path / "gated")
    (folder / "poses.txt").unlink()
    (folder / "times.txt").write_text((drive / "times.txt").read_text() + "4.0\n")
    os.mkfifo(gate := folder / "image_0/000040.png")
    shutil.copy(folder / "image_1/000039.png", folder / "image_1/000040.png")
    return SimpleNamespace(folder=folder, release=lambda image=b"": gate.write_bytes(image))


@pytest.fixture(scope="session")
def frames(drive):
    return read_frames(drive)


@pytest.fixture(scope="session")
def pairs(frames):
    """The drive's images as arrays."""
    return [[cv2.imdecode(np.frombuffer(image.encoded, np.uint8), cv2.IMREAD_GRAYSCALE)
             for image in frame.images] for frame in frames]


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


@pytest.fixture(scope="module")
def client(server):
    with Client(server.address) as connected:
        yield connected


@pytest.fixture
def programs_on_path(monkeypatch):
    monkeypatch.setenv("PATH", str(BUILD / "bin"), prepend=":")


@pytest.fixture(scope="module")
def fleet():
    with Fleet() as running:
        yield running


@pytest.fixture(scope="module")
def reference(server, frames):
    """The estimates of an undisturbed session."""
    stream = Stream(server.stub).open()
    poses = [pose_bytes(stream.ask(frame=frame)) for frame in frames]
    stream.ask(close={})
    return poses


@pytest.fixture
def redis():
    store = Redis()
    with store.running() as store.process:
        yield store


class DataFolder(PosixPath):
    """Skips a test that asks for an absent recording: the public downloads give only some."""

    def __truediv__(self, name):
        if not Path(self, Path(name).parts[0]).exists():
            pytest.skip(f"needs {name} in RECKON_DATA")
        return Path(self, name)


@pytest.fixture
def data():
    if not DATA.exists():
        pytest.skip("needs RECKON_DATA")
    return DataFolder(DATA)


@pytest.fixture
def certificates(tmp_path):
    """A folder with server.pem and client.pem, both self-signed, and their .key files."""
    for name in ("server", "client"):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:prime256v1", "-nodes", "-subj", f"/CN={name}",
                        "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key",
                        "-out", f"{name}.pem"], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path
