"""A trajectory does not change by a bit when its replica dies or drains."""
import json
import signal
import urllib.parse

import pytest
import yaml
from fleet import Fleet, Tracker, daemon, free_port
from harness import HEIGHT, ROOT, WIDTH, fetch, reckon, wait_until

ARGUMENTS = {"stereo": [], "mono": [], "vehicle": ["--camera-height", 1.65],
             "flow": ["--camera-height", 1.65]}


@pytest.fixture(scope="module")
def long_drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings") / "drive"
    reckon("render", folder, "--frames", 300, "--width", WIDTH, "--height", HEIGHT)
    return folder


@pytest.fixture(scope="module")
def fleet():
    with Fleet() as running:
        yield running


def check_failover(fleet, recording, arguments, folder):
    expected = Tracker(recording, folder / "alone.txt", *arguments).output()
    tracker = Tracker(recording, folder / "fleet.txt", *arguments, "--server", fleet.address)
    # The client is paused while a replica restarts, or it would finish before the next one does.
    for step, (victim, gently) in enumerate([(None, False), (0, True), (1, True), (2, True),
                                             (None, False)]):
        tracker.wait_for(tracker.poses() + 20 + 7 * step)
        tracker.process.send_signal(signal.SIGSTOP)
        try:
            fleet.restart(fleet.serving() if victim is None else victim, gently)
        finally:
            tracker.process.send_signal(signal.SIGCONT)
    assert tracker.output() == expected
    resumed = [event for replica in fleet.replicas for event in replica.events("session_started")]
    assert any(int(event["sequence"]) > 100 for event in resumed)


@pytest.mark.parametrize("pipeline", ARGUMENTS)
def test_kill_and_rolling_restart_change_nothing(fleet, long_drive, tmp_path, pipeline):
    check_failover(fleet, long_drive, ["--pipeline", pipeline, *ARGUMENTS[pipeline]], tmp_path)


def test_the_same_with_an_imu(fleet, data, tmp_path):
    check_failover(fleet, data / "euroc-mh01", [], tmp_path)


def test_prometheus_scrapes_the_fleet_and_answers_the_dashboard(fleet, drive, tmp_path):
    Tracker(drive, tmp_path / "poses.txt", "--server", fleet.address).output()
    config = yaml.safe_load((ROOT / "deploy/prometheus.yaml").read_text())
    config["global"]["scrape_interval"] = "1s"
    config["rule_files"] = [str(ROOT / "deploy" / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [
        f"127.0.0.1:{replica.metrics_port}" for replica in fleet.replicas]
    (tmp_path / "prometheus.yaml").write_text(yaml.safe_dump(config))
    port = free_port()

    def query(expression):
        try:
            reply = fetch(f"http://127.0.0.1:{port}/api/v1/query?"
                          + urllib.parse.urlencode({"query": expression}))
        except OSError:
            return None
        return json.loads(reply)["data"]["result"]

    with daemon(["prometheus", f"--config.file={tmp_path}/prometheus.yaml", "--log.level=error",
                 f"--storage.tsdb.path={tmp_path}", f"--web.listen-address=127.0.0.1:{port}"],
                port):
        wait_until(lambda: query("sum(up) == 3 and sum(reckon_frames_total) >= 40"), 60)
        for panel in json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]:
            assert query(panel["targets"][0]["expr"]) is not None, panel["title"]
