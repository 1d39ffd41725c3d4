"""How soon and how well a session finds itself in the map of another recording."""
import csv
import shutil

import cv2
import numpy as np
from claims import POSITION, QUATERNION, true_poses
from common import heading, is_present, row, spread
from harness import DATA, track
from poses import matrix_of
from starts import FEW_STARTS, without_first_frames, without_frames

MILLIMETRES = ("--depth-scale", 1000)
MISPLACED_M, MISPLACED_DEG = 0.3, 10


def truth_from_map(recording, final):
    """The similarity that puts the mapping pass on its truth, as a function of a pose."""
    rows = np.loadtxt(final)
    poses = np.array([matrix_of(each[1:4], each[4:]) for each in rows])
    truth = np.array(true_poses(recording, rows[:, 0]))
    left, _, right = np.linalg.svd(np.einsum("nij,nkj->ik", truth[:, :3, :3], poses[:, :3, :3]))
    turn = left @ right
    mapped, true = poses[:, :3, 3] @ turn.T, truth[:, :3, 3]
    offsets = mapped - mapped.mean(axis=0)
    scale = np.sum(offsets * true) / np.sum(offsets ** 2)
    shift = true.mean(axis=0) - scale * mapped.mean(axis=0)
    return lambda pose: (turn @ pose[:3, :3], scale * turn @ pose[:3, 3] + shift)


def localise(recording, flags, to_truth, scratch):
    """Whether each frame is localised, and the errors in metres and degrees of those that are."""
    track(recording, scratch, *flags, "--map", scratch / "map", "--frames", scratch / "frames.csv")
    with open(scratch / "frames.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    truth = true_poses(recording, np.array([int(each["timestamp_ns"]) / 1e9 for each in rows]))
    errors = []
    for each, true in zip(rows, truth):
        if each["localised"] == "1":
            turn, position = to_truth(matrix_of(*([float(each["map_" + key]) for key in keys]
                                                  for keys in (POSITION, QUATERNION))))
            errors.append((np.linalg.norm(position - true[:3, 3]),
                           np.degrees(np.linalg.norm(cv2.Rodrigues(turn.T @ true[:3, :3])[0]))))
    return np.array([each["localised"] == "1" for each in rows]), np.reshape(errors, (-1, 2))


def measure(name, first, second, flags, scratch):
    track(first, scratch, *flags, "--places", "--final", scratch / "final.txt",
          "--save-map", scratch / "map")
    to_truth = truth_from_map(first, scratch / "final.txt")
    runs = []
    for start in FEW_STARTS:
        copy = without_first_frames(second, start, scratch / "start")
        runs.append(localise(copy, [*flags, "--option", f"seed={start}"], to_truth, scratch))
        shutil.rmtree(copy)
    found = [(frames, errors) for frames, errors in runs if frames.any()]
    row(name, f"{len(found)} of {len(runs)}", *([] if not found else [
        spread([frames.argmax() for frames, _ in found]),
        spread([1 - frames.mean() for frames, _ in found], 100) + "%",
        spread([np.median(errors[:, 0]) for _, errors in found], 1000) + " mm",
        sum(np.any(errors > (MISPLACED_M, MISPLACED_DEG), axis=1).sum() for _, errors in found)]))


def second_pass(scratch):
    heading("A session in a map: the median and the worst of its starts", "Map and session",
            "Starts localised", "Frames until then", "Not localised", "Median error", "Misplaced")
    for first, second in (("tum-xyz", "tum-rpy"), ("tsukuba", "tsukuba-dark"),
                          ("hololens", "arkit-room")):
        if is_present(first) and is_present(second):
            flags = ["--pipeline", "mono"] if first == "hololens" else []
            measure(f"{first}, {second}", DATA / first, DATA / second, flags, scratch)
    if is_present("arkit-room"):
        even = without_frames(DATA / "arkit-room", lambda files: files[1::2], scratch / "even")
        odd = without_frames(DATA / "arkit-room", lambda files: files[:281] + files[::2],
                             scratch / "odd")
        for copy in (even, odd):
            forget_missing_frames(copy)
        measure("arkit-room's even frames, its odd ones from halfway", even, odd, MILLIMETRES,
                scratch)


def forget_missing_frames(recording):
    """So that a later start counts from the first frame that is there."""
    listing = recording / "rgb.txt"
    rows = [each for each in np.loadtxt(listing, str) if (recording / each[1]).exists()]
    listing.unlink()
    np.savetxt(listing, rows, "%s")
