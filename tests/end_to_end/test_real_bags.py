"""Bags as robots wrote them."""
import json
import re

from harness import reckon


def test_listed_counts_and_refusals(data, tmp_path):
    rows = [[cell.strip() for cell in line.split("|")]
            for line in (data / "bags/README.md").read_text().splitlines() if " @ " in line]
    assert len(rows) == len(list((data / "bags").iterdir())) - 1
    for _, name, _, _, topics, *_ in rows:
        listed = {topic: int(count) for topic, count in re.findall(r"(\S+) \w+ x(\d+)", topics)}
        found = json.loads(reckon("inspect", "--json", data / "bags" / name).stdout)
        assert {stream["name"]: stream["count"] for stream in found["streams"]
                if re.search("/(Image|CompressedImage|CameraInfo|Imu)$", stream["type"])
                and stream["count"] > 0} == listed, name
        assert not re.search("damaged|cut short|metadata.yaml", " ".join(found["notices"])), name
        if "Image" not in topics or "compressedDepth" in name:
            done = reckon("track", data / "bags" / name, "--out", tmp_path / "out", check=False)
            assert done.returncode == 1 and "has no camera" in done.stderr, name
