"""Accuracy and honesty on hard recordings, and on degraded copies of the others."""
import shutil

from common import heading, is_present, row, spread
from degradations import KINDS, degrade
from harness import DATA
from starts import FEW_STARTS, judge_starts

VEHICLE = "vehicle --camera-height 1.65"
FLOW = "flow --camera-height 1.65"
HARD = [("tum-xyz", "flow"), ("arkit-room", "flow"), ("hololens", "flow"),
        ("kitti-00-small", VEHICLE), ("kitti-00-small", FLOW)]
DEGRADED = {"kitti-0039": ["stereo", VEHICLE], "euroc-mh01": ["stereo --no-imu"],
            "tsukuba": ["mono"], "tum-xyz": ["rgbd"], "arkit-room": ["rgbd --depth-scale 1000"]}


def cell(recording, pipeline, scratch):
    runs = judge_starts(recording, scratch, "--pipeline", *pipeline.split(), starts=FEW_STARTS)
    error = (f"{spread(runs['drift_pct'])}%" if runs["path_m"][0] > 100
             else f"{spread(runs['ate_m'], 1000)} mm")
    measured, false, breaks = min(runs["measured"]), max(runs["false"]), max(runs["breaks"])
    return "; ".join([error] + [text for text, shown in (
        (f"{measured:.0%} measured", measured < 0.995), (f"{false:.1%} false", false),
        (f"{breaks + 1} epochs", breaks)) if shown])


def footage(scratch):
    heading("Hard recordings: drift or ATE, the median and the worst of the starts", "Recording",
            "Pipeline", "Result")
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
