"""Closing is safe to repeat, for a client whose link drops and for its caller."""
import json
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
import reckon
from fleet import STREET_RIG, Tracker, track_frames
from harness import HEIGHT, WIDTH, Server, wait_until
from relay import Relay


@pytest.fixture
def link():
    with Server("--checkpoint-frames", 2) as server, Relay([server]) as relay:
        def cut_once_closed():
            wait_until(lambda: server.events("session_ended"))
            assert server.events("session_ended")[0]["cause"] == "closed"
            relay.cut()
        yield relay, cut_once_closed


def test_python_gets_the_replies_that_were_lost_with_its_close(link, frames):
    relay, cut_once_closed = link
    with reckon.Client(relay.address, reply_timeout_s=0) as client, ThreadPoolExecutor() as pool:
        session = client.open(STREET_RIG)
        track_frames(session, frames[:20])
        relay.replying.clear()
        # A small frame, since the server's flow control is held back too.
        blank = cv2.imencode(".png", np.zeros((HEIGHT, WIDTH), np.uint8))[1].tobytes()
        last = session.submit(frames[20].timestamp_ns, blank, blank)
        closing = pool.submit(session.close)
        cut_once_closed()
        assert closing.result().frames == 21
        assert last.result().timestamp_ns == frames[20].timestamp_ns


def test_the_command_gets_the_reply_that_was_lost_with_its_close(link, gated_drive, tmp_path):
    relay, cut_once_closed = link
    tracker = Tracker(gated_drive.folder, tmp_path / "out", "--server", relay.address, "--stats",
                      tmp_path / "stats")
    tracker.wait_for(40)
    relay.replying.clear()
    gated_drive.release()
    cut_once_closed()
    assert tracker.output().count(b"\n") == 40
    assert json.loads((tmp_path / "stats").read_text())["cpu_ms_per_frame"] > 0


def test_python_may_close_twice(client, frames):
    with client.open(STREET_RIG) as session:
        track_frames(session, frames[:2])
    assert session.close().frames == 2 and session.close() == session.close()
    with pytest.raises(reckon.ReckonError, match="the session is closed"):
        session.reset()
