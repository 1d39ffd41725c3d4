"""Batch problems with less than calibrated matches, beside OpenCV and OpenGV."""
import subprocess
import time

import cv2
import numpy as np
from common import heading, is_present, row
from harness import BUILD, DATA, Server
from pairs import SETS, auc, pose_error_deg
from real_queries import (absolute_errors, depth_matches, image_pairs, judge_pairs, orb_matches,
                          solve_images, solve_set)
from reckon import AbsoluteProblem, Client, PointMatches, Problem

PAIRS = 78
THRESHOLD_PX = 3


def focal(_):
    heading("Focal lengths 30% too short and too long", "Set",
            "Calibrated: AUC5, trusted, contradicted",
            "Guessed: AUC5", "Trusted", "Of those, over 5° worse", "CPU, ms",
            "Stated: contradicted; trusted yet over 5° worse")
    with Server() as server, Client(server.address) as client:
        for name, threshold_px in SETS.items():
            right = solve_set(client, DATA / "pairs" / name, threshold_px)
            guessed, stated = (
                [solve_set(client, DATA / "pairs" / name, threshold_px, factor, guess)
                 for factor in (0.7, 1.3)] for guess in ("shared", None))

            def worse(runs):
                return sum(np.sum(run.trusted & (run.errors > right.errors + 5)) for run in runs)

            row(name, f"{right.auc5:.3f}, {right.trusted.mean():.0%}, {right.contradicted:.0%}",
                ", ".join(f"{run.auc5:.3f}" for run in guessed),
                ", ".join(f"{run.trusted.mean():.0%}" for run in guessed),
                f"{worse(guessed)} of {sum(run.trusted.sum() for run in guessed)}",
                f"{np.mean([run.ms for run in guessed]):.1f}",
                f"{np.mean([run.contradicted for run in stated]):.0%}; "
                f"{worse(stated)} of {2 * len(right.errors)}")


def opencv_error_deg(matches, matrix, truth):
    essential, mask = (None, None) if len(matches[0]) < 6 else cv2.findEssentialMat(
        *matches, matrix, cv2.USAC_ACCURATE, 0.9999, 1.0)
    if essential is None:
        return 180
    _, rotation, direction, _ = cv2.recoverPose(essential[:3], *matches, matrix, mask=mask)
    return pose_error_deg(truth[:3, :3], truth[:3, 3], rotation, direction.ravel())


def images(_):
    cv2.setNumThreads(1)
    heading(f"{PAIRS} pairs of images, 1 to 10 frames apart", "Recording", "AUC5, CPU",
            "Trusted, false",
            "OpenCV's ORB and USAC", "Reckon on those matches: AUC5, trusted, false")
    with Server() as server, Client(server.address) as client:
        for name in filter(is_present, ("kitti-00", "hololens")):
            camera, pairs = image_pairs(DATA / name, PAIRS)
            ours = solve_images(client, camera, pairs)
            start = time.process_time()
            matches = [orb_matches(first, second) for first, second, _ in pairs]
            errors = [opencv_error_deg(each, camera.matrix, pair[2])
                      for each, pair in zip(matches, pairs)]
            opencv_ms = 1000 * (time.process_time() - start) / PAIRS
            on_orb = judge_pairs(
                client.solve(Problem(*each, camera, camera) for each in matches), pairs)
            row(name, f"{ours.auc5:.3f}, {ours.ms:.1f} ms", f"{ours.trusted:.0%}, {ours.false}",
                f"{auc(errors, 5):.3f}, {opencv_ms:.1f} ms",
                f"{on_orb.auc5:.3f}, {on_orb.trusted:.0%}, {on_orb.false}")


def opencv_absolute(matrix, pixels, points):
    start = time.process_time()
    _, turn, shift, _ = cv2.solvePnPRansac(points, pixels, matrix, None,
                                           reprojectionError=THRESHOLD_PX)
    milliseconds = 1000 * (time.process_time() - start)
    return np.linalg.inv(np.block([[cv2.Rodrigues(turn)[0], shift], [0, 0, 0, 1]])), milliseconds


def opengv_absolute(matrix, problems, scratch):
    files = [scratch / f"{index}.txt" for index in range(len(problems))]
    for file, (pixels, points, _) in zip(files, problems):
        np.savetxt(file, np.hstack([pixels, points]),
                   header="K {} {} {} {}".format(*matrix[[0, 1, 0, 1], [0, 1, 2, 2]]))
    printed = subprocess.check_output([BUILD / "bin/absolute_bench", str(THRESHOLD_PX), *files])
    return [(np.vstack([numbers[:12].reshape(4, 3).T, [0, 0, 0, 1]]), numbers[12])
            for numbers in np.array(printed.split(), float).reshape(-1, 13)]


def absolute(scratch):
    cv2.setNumThreads(1)
    matrix, problems = depth_matches(DATA / "tum-xyz", 2 * PAIRS)
    with Server() as server, Client(server.address) as client:
        ours = client.solve_absolute(
            AbsoluteProblem(PointMatches(pixels, points, matrix), THRESHOLD_PX)
            for pixels, points, _ in problems)
    heading(f"Absolute pose from {len(problems)} sets of tum-xyz's ORB matches with depth",
            "Solver", "Median error", "Mean CPU, ms")
    for name, answers in (
            ("Reckon", [(each.world_from_rig, each.message.solve_cpu_ms) for each in ours]),
            ("OpenCV", [opencv_absolute(matrix, *each[:2]) for each in problems]),
            ("OpenGV", opengv_absolute(matrix, problems, scratch))):
        poses, times = zip(*answers)
        row(name, "{:.3f}°, {:.2f} mm".format(*absolute_errors(poses, problems)),
            f"{np.mean(times):.3f}")
