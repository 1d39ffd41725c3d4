"""The final map survives its replica, behind a balancer of connections."""
import contextlib

import pytest
from fleet import Tracker, frozen
from harness import Server
from relay import Relay


@pytest.fixture
def replicas(redis):
    """The client's own connection goes to the first, and its session to the second."""
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(Server("--store", redis.url)) for _ in range(3)]


def track_places(drive, folder, *arguments):
    folder.mkdir()
    return Tracker(drive, folder / "out", "--places", "--final", folder / "final", "--cloud",
                   folder / "cloud", *arguments)


def maps_of(tracker):
    tracker.output()
    return [(tracker.out.parent / name).read_bytes() for name in ("final", "cloud")]


@pytest.fixture(scope="module")
def expected(drive, tmp_path_factory):
    return maps_of(track_places(drive, tmp_path_factory.mktemp("runs") / "alone"))


def test_the_command_outlasts_a_frozen_first_replica(replicas, gated_drive, expected, tmp_path):
    with Relay(replicas) as relay:
        tracker = track_places(gated_drive.folder, tmp_path / "run", "--server", relay.address)
        tracker.wait_for(1)
        with frozen(replicas[0].process):
            gated_drive.release()
            assert maps_of(tracker) == expected


def test_the_command_outlasts_a_holder_that_dies_after_the_last_frame(replicas, gated_drive,
                                                                      expected, tmp_path):
    with Relay(replicas) as relay:
        tracker = track_places(gated_drive.folder, tmp_path / "run", "--server", relay.address)
        tracker.wait_for(40)
        replicas[1].kill()
        gated_drive.release()
        assert maps_of(tracker) == expected
