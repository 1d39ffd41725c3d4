"""`reckon eval`, `sessions`, `bench`, and the help."""
import json

import numpy as np
import pytest
from harness import Stream, reckon, stereo_open


def straight_line(path, step):
    rows = np.tile(np.eye(4)[:3].ravel(), (1000, 1))
    rows[:, 11] = step * np.arange(1000)
    np.savetxt(path, rows)
    return path


def test_eval_gives_kittis_drift_and_the_ate(tmp_path):
    truth, long = straight_line(tmp_path / "truth", 1), straight_line(tmp_path / "long", 1.02)
    figures = json.loads(reckon("eval", long, truth, "--json").stdout)
    assert figures["kitti_drift_pct"] == pytest.approx(2, abs=0.02)
    assert figures["ate_m"] == pytest.approx(0.02 * np.arange(1000).std())
    assert json.loads(reckon("eval", long, truth, "--json", "--scale").stdout)["ate_m"] < 1e-6

    tum = np.array([(i / 10, 0, 0, 1.02 * i, 0, 0, 0, 1) for i in range(1000)])
    np.savetxt(tmp_path / "tum", tum)
    mixed = json.loads(reckon("eval", tmp_path / "tum", truth, "--json").stdout)
    assert mixed["trans_m_per_s"] == pytest.approx(0.2)
    np.savetxt(tmp_path / "tum", tum[:500])
    assert "500 and 1000" in reckon("eval", tmp_path / "tum", truth, check=False).stderr


def test_sessions_lists_and_deletes(server):
    stream = Stream(server.stub).open(stereo_open(label="rover\x1b[2J"))
    listed = reckon("sessions", "--server", server.address).stdout
    assert stream.id in listed and "rover" in listed and "\x1b" not in listed
    delete = ("sessions", "--server", server.address, "--delete", stream.id)
    reckon(*delete)
    assert stream.id not in reckon("sessions", "--server", server.address).stdout
    assert reckon(*delete, check=False).returncode == 1


def test_bench_loads_a_server_with_streams_and_batches(server, drive, tmp_path):
    def bench(*arguments):
        return json.loads(reckon("bench", *arguments, "--streams", 2, "--server", server.address,
                                 "--json").stdout)
    before = server.metric("reckon_frames_total")
    figures = bench(drive, "--frames", 50)
    assert figures["frames"] == server.metric("reckon_frames_total") - before == 100
    assert 0 < figures["latency_ms_p50"] <= figures["latency_ms_p99"]

    points = np.random.default_rng(0).uniform((-1, -1, 3), (1, 1, 8), (50, 3))
    views = [500 * seen[:, :2] / seen[:, 2:] for seen in (points, points + (0.3, 0, 0))]
    np.savetxt(tmp_path / "pair.txt", np.hstack(views), header="K1 500 500 0 0\nK2 500 500 0 0")
    assert bench(tmp_path / "pair.txt", "--batches", 3)["problems"] == 6


@pytest.mark.parametrize("command", ["track", "inspect", "replay", "solve", "eval", "sessions",
                                     "bench", "render"])
def test_help_has_an_example(command):
    assert f"  reckon {command} " in reckon(command, "--help").stdout
