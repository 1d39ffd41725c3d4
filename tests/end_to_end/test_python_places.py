"""Place memory from Python."""
import numpy as np
import pytest
import reckon
from fleet import STREET_RIG as RIG
from harness import FRAME_NS, Server
from relay import Relay


def test_back_in_the_map_after_a_reset(redis, pairs, drive, monkeypatch):
    """The replica that is asked for the map is not the one that holds the session."""
    monkeypatch.setattr("reckon._map.PAGE_SIZE", 500)
    truth = np.loadtxt(drive / "poses.txt")[:, 3::4]
    order = [*range(40), *range(5, 30)]
    with (Server("--store", redis.url) as one, Server("--store", redis.url) as other,
          Relay([other, one]) as relay, reckon.Client(relay.address) as client,
          client.open(RIG, places=True) as session):
        futures = []
        for i, view in enumerate(order):
            if i == 40:
                session.reset()
            futures.append(session.submit(i * FRAME_NS, *pairs[view]))
        found = session.get_map()
    estimates = [future.result() for future in futures]

    last = estimates[-1]
    assert (last.epoch, last.map.map_epoch) == (1, 0) and last.map.loops > 0
    assert np.linalg.norm(last.world_from_camera[:3, 3] - truth[29]) > 10
    assert last.map.map_from_camera[:3, 3] == pytest.approx(truth[29], abs=0.3)
    assert any(estimate.map.closed_with_ns is not None for estimate in estimates)

    assert found.timestamps_ns[-1] == last.timestamp_ns and not found.map_epochs.any()
    assert found.map_from_camera[:, :3, 3] == pytest.approx(
        truth[np.take(order, found.timestamps_ns // FRAME_NS)], abs=0.3)
    assert found.loops[0][0] < 40 * FRAME_NS <= found.loops[0][1]
    assert len(found.landmarks) > 500 and 5 < np.median(found.landmarks[:, 2]) < 80


def test_a_session_without_places_has_no_map(client, pairs):
    with client.open(RIG) as session:
        assert session.track(0, *pairs[0]).map is None
        with pytest.raises(reckon.ReckonError, match="places"):
            session.get_map()
