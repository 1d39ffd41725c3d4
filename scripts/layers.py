"""Checks that each folder includes only itself and the layers beneath it, as docs/architecture.md
lists them."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PIPELINES = [f"core/pipelines/{name}"
             for name in ("stereo", "mono", "mono_inertial", "multicam", "rgbd", "vehicle", "flow")]
# What each layer may use directly. It may also use whatever those may.
USES: dict[str, list[str]] = {
    "core/base": [],
    "core/geometry": ["core/base"],
    "core/sensors": ["core/geometry"],
    "core/solvers": ["core/geometry"],
    "core/vision": ["core/geometry"],
    "core/mapping": ["core/solvers"],
    "core/tracking": ["core/mapping", "core/vision", "core/sensors"],
    "core/estimation": ["core/mapping", "core/inertial"],
    "core/odometry": ["core/estimation", "core/tracking", "core/wheels"],
    "core/wheels": ["core/sensors"],
    "core/inertial": ["core/sensors"],
    "core/checks": ["core/mapping", "core/vision", "core/sensors"],
    "core/places": ["core/solvers", "core/vision", "core/sensors"],
    "core/maps": ["core/places"],
    "core/scan": ["core/maps", "core/tracking"],
    "core/simulation": ["core/vision"],
    # The interface alone, so that core/legacy reaches no estimator.
    "core/pipelines/pipeline.h": ["core/sensors"],
    "core/legacy": ["core/pipelines/pipeline.h", "core/vision"],
    "core/pipelines": ["core/odometry", "core/inertial", "core/checks", "core/maps",
                       "core/legacy"],
    **{pipeline: ["core/pipelines"] for pipeline in PIPELINES},
    "core/pipelines/factory.cc": PIPELINES,
    "proto": ["core/geometry"],
    "images": ["core/sensors"],
    "server": ["proto", "proto/map_pieces.h"],
    "server/wire": ["server", "images", "core/pipelines"],
    "server/store": ["server"],
    "server/maps": ["server/wire", "server/store"],
    "server/sessions": ["server/maps"],
    "server/watch": ["server/sessions"],
    "server/rpc": ["server/watch"],
    "server/server.cc": ["server/rpc"],
    "proto/map_pieces.h": [],
    "client": ["proto/map_pieces.h"],
    "client/depth_unit.h": [],
    "client/raw_pixels.h": ["core/sensors"],
    "client/uplink": ["client", "client/raw_pixels.h", "client/depth_unit.h", "proto", "images"],
    "client/text": ["core/geometry"],
    "client/trajectories": ["client/text"],
    "client/calibration": ["proto", "client/text"],
    "client/recordings": ["client/calibration", "client/depth_unit.h", "client/trajectories",
                          "images"],
    "client/report": ["proto", "client/depth_unit.h", "client/trajectories"],
    "client/live": ["client/recordings"],
    "client/watch": ["client", "client/report"],
    "client/ros": ["proto"],
    "client/scan": ["client", "client/raw_pixels.h", "core/scan", "client/recordings",
                    "client/report"],
    "client/command": ["client/uplink", "client/live", "client/watch", "client/ros",
                       "client/scan", "core/simulation"],
    "client/ros/bridge": ["client/command"],
}


def layer_of(path: str) -> str:
    return max((layer for layer in USES if f"{path}/".startswith(f"{layer}/")), key=len, default="")


def reach(layer: str) -> set[str]:
    return {layer}.union(*map(reach, USES[layer]))


def main() -> int:
    faults = []
    for folder in ("core", "images", "proto", "server", "client"):
        for file in sorted([*(ROOT / folder).rglob("*.h"), *(ROOT / folder).rglob("*.cc")]):
            name = str(file.relative_to(ROOT))
            for header in re.findall(r'#include "reckon/(.*(?<!\.pb)\.h)"', file.read_text()):
                if layer_of(header) not in reach(layer_of(name)):
                    faults.append(f"{name} includes {header}, which is not beneath it")
            if "archive.version()" in file.read_text() and layer_of(name) != "core/legacy":
                faults.append(f"{name} asks for a checkpoint's format, as only core/legacy may")
    print("\n".join(faults) or "layers: each uses only those beneath it")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
