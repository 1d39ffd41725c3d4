"""Scores `reckon solve` on pair files that hold their true pose."""
import csv

import cv2
import numpy as np
from harness import reckon
from poses import matrix_of

# Each set's inlier threshold in pixels.
SETS = {"eth3d-tracks": 3, "strecha-narrow": 1, "temple": 1, "strecha-wide": 1, "video-orb": 1}


def read_header(path):
    return {words[1]: np.array(words[2:], float)
            for words in map(str.split, path.read_text().splitlines()[:4])}


def pose_error_deg(true_rotation, true_direction, rotation, direction):
    """The larger of the rotation's and the direction's errors."""
    turn = np.linalg.norm(cv2.Rodrigues(rotation.T @ true_rotation)[0])
    swing = np.arctan2(np.linalg.norm(np.cross(direction, true_direction)),
                       direction @ true_direction)
    return np.degrees(max(turn, swing)) if direction.any() else 180


def error_deg(path, rotation, direction):
    truth = read_header(path)
    return pose_error_deg(truth["R"].reshape(3, 3), truth["t"], rotation, direction)


def auc(errors, limit_deg=1):
    return np.clip(1 - np.array(errors) / limit_deg, 0, 1).mean()


def solve_folder(folder, threshold_px, scratch):
    """The AUCs, the mean CPU, the share that is not ambiguous, and how many of those are false."""
    files = sorted(folder.glob("*.txt"))
    reckon("solve", *files, "--threshold-px", threshold_px, "--out", scratch / "poses.csv")
    rows = list(csv.DictReader((scratch / "poses.csv").read_text().splitlines()))
    errors = []
    for path, row in zip(files, rows):
        pose = matrix_of(*([float(row[key] or 0) for key in keys]
                           for keys in (("tx", "ty", "tz"), ("qx", "qy", "qz", "qw"))))
        errors.append(error_deg(path, pose[:3, :3], pose[:3, 3]))
    trusted = np.array([row["status"] in ("general", "planar") and row["ambiguous"] == "0"
                        for row in rows])
    return {"auc1": auc(errors), "auc5": auc(errors, 5), "trusted": trusted.mean(),
            "false": np.sum(np.array(errors)[trusted] > 20),
            "ms": np.mean([float(row["solve_ms"]) for row in rows])}
