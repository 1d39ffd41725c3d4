"""The final map survives its replica, behind a balancer of connections."""
import contextlib
import signal

import pytest
import reckon
from fleet import STREET_RIG, Tracker, frozen, track_frames
from harness import Server, wait_until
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


@pytest.mark.filterwarnings("error::reckon.Notice")
@pytest.mark.parametrize("victim, number", [(0, signal.SIGSTOP), (1, signal.SIGKILL),
                                            (1, signal.SIGSTOP)])
def test_python_gets_the_whole_map(replicas, frames, victim, number):
    with (Relay(replicas) as relay, reckon.Client(relay.address, timeout_s=3) as client,
          client.open(STREET_RIG, places=True) as session):
        track_frames(session, frames[:15])
        replicas[victim].process.send_signal(number)
        try:
            assert session.get_map().timestamps_ns[-1] == frames[14].timestamp_ns
        finally:
            replicas[victim].kill()


def test_other_calls_leave_a_frozen_replica_too(replicas):
    with (Relay(replicas) as relay, reckon.Client(relay.address, timeout_s=2) as client,
          client.open(STREET_RIG) as session):
        wait_until(client.list_sessions)
        with frozen(replicas[0].process):
            assert client.get_session(session.id).id == session.id
