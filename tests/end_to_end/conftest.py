import pytest
from harness import DATA, HEIGHT, WIDTH, Server, Stream, pose_bytes, read_frames, reckon


@pytest.fixture(scope="session")
def drive(tmp_path_factory):
    """A short rendered stereo drive in KITTI's layout."""
    folder = tmp_path_factory.mktemp("recordings") / "drive"
    reckon("render", folder, "--frames", 40, "--width", WIDTH, "--height", HEIGHT)
    return folder


@pytest.fixture(scope="session")
def frames(drive):
    return read_frames(drive)


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


@pytest.fixture(scope="module")
def reference(server, frames):
    """The estimates of an undisturbed session."""
    stream = Stream(server.stub).open()
    poses = [pose_bytes(stream.ask(frame=frame)) for frame in frames]
    stream.ask(close={})
    return poses


@pytest.fixture
def data():
    if not DATA.exists():
        pytest.skip("needs RECKON_DATA")
    return DATA
