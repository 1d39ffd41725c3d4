"""Holds what each frame of `reckon track --frames` claimed against the recording's truth."""
import csv
import json

import cv2
import numpy as np
import yaml
from harness import reckon, track
from poses import matrix_of

POSITION, QUATERNION = ("x", "y", "z"), ("qx", "qy", "qz", "qw")
MEASURED = ("tracking", "rotation_only")
DOUBTS = {"pose_uncertain", "unconstrained", "few_tracks"}


def true_poses(folder, seconds):
    """Of the first camera."""
    if (folder / "poses.txt").exists():
        nearest = np.abs(np.loadtxt(folder / "times.txt") - seconds[:, None]).argmin(axis=1)
        return [np.vstack([row.reshape(3, 4), [0, 0, 0, 1]])
                for row in np.loadtxt(folder / "poses.txt")[nearest]]
    body_from_camera = np.eye(4)
    if (folder / "mav0").exists():
        rows = np.loadtxt(folder / "mav0/state_groundtruth_estimate0/data.csv", delimiter=",")
        rows = np.c_[rows[:, 0] / 1e9, rows[:, [1, 2, 3, 5, 6, 7, 4]]]
        sensor = (folder / "mav0/cam0/sensor.yaml").read_text().replace("%YAML", "#")
        body_from_camera = np.reshape(yaml.safe_load(sensor)["T_BS"]["data"], (4, 4))
    else:
        rows = np.loadtxt(folder / "groundtruth.txt")
    # Neighbouring quaternions need the same sign to be interpolated.
    flips = np.sign(np.sum(rows[1:, 4:] * rows[:-1, 4:], axis=1))
    rows[1:, 4:] *= np.cumprod(flips)[:, None]
    columns = [np.interp(seconds, rows[:, 0], column) for column in rows[:, 1:].T]
    return [matrix_of(row[:3], row[3:]) @ body_from_camera for row in np.transpose(columns)]


def last_second(rows, seconds, last):
    first = last
    while rows[first]["rotation_sigma_deg"] and seconds[last] - seconds[first] < 0.999:
        first -= 1
    return first


def is_warned(row):
    return bool(DOUBTS & set(row["warnings"].split()))


def is_silently_wrong(rows, poses, truth, first, last, unit):
    """Whether a motion is off by 5°, or by 0.1 m and half its length, with no warning."""
    if any(is_warned(row) or row["state"] not in MEASURED for row in rows[first:last + 1]):
        return False
    moved, seen = (np.linalg.solve(path[first], path[last]) for path in (truth, poses))
    turn = np.linalg.norm(cv2.Rodrigues(seen[:3, :3].T @ moved[:3, :3])[0])
    shift = np.linalg.norm(unit * seen[:3, 3] - moved[:3, 3])
    return np.degrees(turn) > 5 or shift > 0.1 + 0.5 * np.linalg.norm(moved[:3, 3])


def unit_of(poses, truth, spans):
    """The true length of these motions over the estimated."""
    true, estimated = (sum(np.linalg.norm(path[last][:3, 3] - path[first][:3, 3])
                           for first, last in spans) for path in (truth, poses))
    return true / max(estimated, 1e-12)


def is_false(rows, poses, truth, first, last):
    """Whether a motion is far off, by its own sigmas and in fact."""
    steps = rows[first + 1:last + 1]
    moved = np.linalg.solve(truth[first], truth[last])
    error = np.linalg.solve(np.linalg.solve(poses[first], poses[last]), moved)

    def five_sigmas(column):
        return 5 * np.linalg.norm([float(row[column]) for row in steps])
    turn_deg = np.degrees(np.linalg.norm(cv2.Rodrigues(error[:3, :3])[0]))
    shift_limit = max(five_sigmas("translation_sigma"), 0.1 + 0.15 * np.linalg.norm(moved[:3, 3]))
    metric = all(row["metric"] == "1" for row in rows[first:last + 1])
    return (turn_deg > max(five_sigmas("rotation_sigma_deg"), 5)
            or (metric and np.linalg.norm(error[:3, 3]) > shift_limit))


def judge(recording, scratch, *arguments):
    """The run's statistics with its measured frames' errors, and the shares of frames that
    are measured, false, silently wrong and warned."""
    stats = track(recording, scratch, "--frames", scratch / "frames.csv", *arguments)
    with open(scratch / "frames.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    seconds = np.array([int(row["timestamp_ns"]) / 1e9 for row in rows])
    poses = [matrix_of(*([float(row[key]) for key in keys] for keys in (POSITION, QUATERNION)))
             for row in rows]
    truth = true_poses(recording, seconds)
    measured = [i for i, row in enumerate(rows) if row["state"] in MEASURED]
    for name, chosen in (("measured.txt", poses), ("truth.txt", truth)):
        np.savetxt(scratch / name, [chosen[i][:3].ravel() for i in measured])
    scale = [] if any(row["metric"] == "1" for row in rows) else ["--scale"]
    errors = reckon("eval", scratch / "measured.txt", scratch / "truth.txt", "--json", *scale)
    spans = [(last_second(rows, seconds, last), last) for last in measured]
    false = sum(is_false(rows, poses, truth, *span) for span in spans)
    silent = 0
    for epoch in {row["epoch"] for row in rows}:
        within = [span for span in spans if rows[span[1]]["epoch"] == epoch]
        unit = unit_of(poses, truth, within) if scale else 1
        silent += sum(is_silently_wrong(rows, poses, truth, *span, unit) for span in within)
    return stats | json.loads(errors.stdout) | {
        "reported_ate_m": stats.get("ate_m"),
        "measured": len(measured) / len(rows), "false": false / len(rows),
        "silent": silent / len(rows), "warned": np.mean([is_warned(row) for row in rows]),
        "warnings": {code for row in rows for code in row["warnings"].split()}}
