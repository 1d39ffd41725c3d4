"""Calibration files, read by the `reckon` command so that there is one set of parsers."""
import json
import os
import subprocess
import warnings
from collections.abc import Sequence

from google.protobuf import json_format
from reckon._errors import Notice
from reckon._programs import find_program
from reckon._rig import Rig, read_rig
from reckon.v1 import geometry_pb2


def load_calibration(*paths: str | os.PathLike[str], rectified: bool = False,
                     size: tuple[int, int] | None = None, cameras: Sequence[int] = ()) -> Rig:
    """The rig that these files describe together, or that a recording holds.

    `rectified` takes the projection, for images that are already rectified. `size` is the images'
    width and height, for formats that lack them. `cameras` picks among more than two, from 0.
    Whatever had to be assumed is a Notice warning.
    """
    if not paths:
        raise TypeError("load_calibration needs at least one path")
    for path in paths:
        os.stat(path)  # Raises the error that Python's users expect.
    done = subprocess.run(
        [find_program("reckon"), "inspect", "--json", *(["--rectified"] if rectified else []),
         *(["--cameras", ",".join(map(str, cameras))] if len(cameras) else []),
         *(os.path.abspath(path) for path in paths)],
        stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode != 0:
        raise ValueError(done.stderr.strip() or f"reckon inspect ended with {done.returncode}")
    found = json.loads(done.stdout)
    notices = found.get("notices", [])
    if "refusal" in found:
        notices.append(found["refusal"])
    rig = json_format.ParseDict(found.get("rig") or {}, geometry_pb2.Rig(),
                                ignore_unknown_fields=True)
    if not rig.cameras:
        raise ValueError("; ".join([f"{os.fspath(paths[0])} describes no camera", *notices]))
    for camera in rig.cameras:
        if size and camera.width and (camera.width, camera.height) != tuple(size):
            raise ValueError(f"the calibration is for {camera.width}x{camera.height}, "
                             f"not for {size[0]}x{size[1]}")
        if size:
            camera.width, camera.height = size
    if not all(camera.width for camera in rig.cameras):
        notices.append("the calibration has no image size; to track with it, give size=(w, h)")
    for notice in notices:
        warnings.warn(notice, Notice, stacklevel=2)
    return read_rig(rig)
