"""Accuracy and honesty on hard recordings, and on degraded copies of the others."""
import shutil

from claims import judge
from common import heading, is_present, row
from degradations import KINDS, degrade
from harness import DATA

VEHICLE = "vehicle --camera-height 1.65"
FLOW = "flow --camera-height 1.65"
HARD = [(name, pipeline) for name in ("tum-xyz", "arkit-room", "hololens")
        for pipeline in ("mono", "flow")]
HARD += [("kitti-00-small", pipeline) for pipeline in ("mono", VEHICLE, FLOW)]
DEGRADED = {"kitti-0039": ["stereo", VEHICLE], "euroc-mh01": ["stereo --no-imu"],
            "tsukuba": ["mono"], "tum-xyz": ["rgbd"], "arkit-room": ["rgbd --depth-scale 1000"]}


def cell(recording, pipeline, scratch):
    seen = judge(recording, scratch, "--pipeline", *pipeline.split())
    error = (f"{seen['drift_pct']:.2f}%" if seen["path_m"] > 100
             else f"{1000 * seen['ate_m']:.1f} mm")
    return ", ".join([error] + [text for text, shown in (
        (f"{100 * seen['measured']:.0f}% measured", seen["measured"] < 1),
        (f"{100 * seen['false']:.1f}% false", seen["false"]),
        (f"{seen['breaks']} breaks", seen["breaks"])) if shown])


def footage(scratch):
    heading("Hard recordings: drift or ATE", "Recording", "Pipeline", "Result")
    for name, pipeline in HARD:
        if is_present(name):
            row(name, f"`{pipeline.split()[0]}`", cell(DATA / name, pipeline, scratch))
    degraded = {name: pipelines for name, pipelines in DEGRADED.items() if is_present(name)}
    heading("Degraded recordings", "Kind", *(f"`{pipeline.split()[0]}`, {name}"
                                             for name in degraded for pipeline in degraded[name]))
    for kind in KINDS:
        cells = []
        for name, pipelines in degraded.items():
            copy = degrade(DATA / name, kind, scratch / "copy")
            cells += [cell(copy, pipeline, scratch) for pipeline in pipelines]
            shutil.rmtree(copy)
        row(kind, *cells)
