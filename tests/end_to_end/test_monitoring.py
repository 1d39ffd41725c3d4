"""The Prometheus configuration, alerts and dashboard of deploy/."""
import json
import re
import subprocess
import time
import urllib.parse

import yaml
from fleet import Tracker, daemon, free_port
from harness import ROOT, Server, fetch, wait_until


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


def test_debians_compose_accepts_the_file():
    subprocess.run(["/usr/bin/docker-compose", "-f", ROOT / "deploy/compose.yaml", "config", "-q"],
                   env={"REDIS_PASSWORD": "for-the-test"}, check=True)


def test_alert_rules_pass_their_tests():
    subprocess.run(["promtool", "test", "rules", ROOT / "deploy/alerts_test.yaml"], check=True)


def test_dashboard_alerts_and_docs_name_the_servers_metrics():
    def names(path):
        found = re.findall(r"reckon_[a-z_]+", (ROOT / path).read_text())
        return {re.sub("_(bucket|sum|count)$", "", name) for name in found}
    exported = names("server/metrics.cc")
    assert names("docs/operations.md") == exported
    assert names("deploy/grafana/dashboard.json") | names("deploy/alerts.yaml") <= exported


def test_docs_name_the_alerts():
    def names(path):
        return set(re.findall(r"Reckon[A-Z]\w+", (ROOT / path).read_text()))
    assert names("docs/operations.md") == names("deploy/alerts.yaml")


def test_start_time_shows_a_restart():
    before = time.time()
    with Server() as server:
        assert before <= server.metric("reckon_start_time_seconds") <= time.time()
