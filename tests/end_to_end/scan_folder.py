"""Reads what `reckon scan` writes, and has COLMAP judge it."""
import json
import os
import re
import subprocess

import numpy as np
from harness import reckon
from poses import matrix_of


def colmap(command, **options):
    flags = [word for name, value in options.items() for word in (f"--{name}", str(value))]
    done = subprocess.run(["colmap", command, *flags], capture_output=True, text=True,
                          env={**os.environ, "QT_QPA_PLATFORM": "offscreen"})
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def colmap_figures(model, scratch):
    """The analyser repeats the errors that a model states, so the filter works them out first."""
    (fresh := scratch / "filtered").mkdir(exist_ok=True)
    colmap("point_filtering", input_path=model, output_path=fresh, max_reproj_error=1000,
           min_tri_angle=0, min_track_len=2)
    return {name: float(value) for name, value in
            re.findall(r"([A-Z][a-z ]+): ([\d.]+)", colmap("model_analyzer", path=fresh))}


def colmap_errors_px(folder, scratch):
    """The mean reprojection error, before and after COLMAP's own bundle adjustment."""
    (adjusted := scratch / "adjusted").mkdir(exist_ok=True)
    colmap("bundle_adjuster", input_path=folder / "sparse/0", output_path=adjusted,
           **{"BundleAdjustment.max_num_iterations": 20})
    return [colmap_figures(model, scratch)["Mean reprojection error"]
            for model in (folder / "sparse/0", adjusted)]


def rows_of(file):
    return [line.split() for line in file.read_text().splitlines() if not line.startswith("#")]


def measurements_of(folder):
    """For each image's name: its pixels, and their points."""
    points = {row[0]: row[1:4] for row in rows_of(folder / "sparse/0/points3D.txt")}
    rows = rows_of(folder / "sparse/0/images.txt")
    return {head[9]: (np.array([seen[0::3], seen[1::3]], float).T,
                      np.array([points[name] for name in seen[2::3]], float))
            for head, seen in zip(rows[0::2], rows[1::2])}


def poses_of(folder):
    return np.array([matrix_of(row[1:4], row[4:]) for row in np.loadtxt(folder / "poses.txt")])


def cloud_of(folder):
    head, body = (folder / "points.ply").read_bytes().split(b"end_header\n", 1)
    cloud = np.frombuffer(body, [("position", "<f4", 3), ("colour", "u1", 3)])
    assert f"element vertex {len(cloud)}\n".encode() in head
    return cloud


def ate_m(folder, truth, *flags):
    return json.loads(reckon("eval", folder / "poses.txt", truth, "--json", *flags).stdout)["ate_m"]
