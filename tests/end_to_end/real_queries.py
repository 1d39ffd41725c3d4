"""Batch problems made of real data, with their true answers."""
from types import SimpleNamespace

import cv2
import numpy as np
from pairs import auc, error_deg, pose_error_deg, read_header
from poses import matrix_of
from reckon import Camera, ImagePair, Problem, load_calibration
from scan_folder import rows_of

# How many frames apart the two of a pair are.
GAPS = (1, 2, 3, 5, 7, 10)


def is_trusted(result):
    return result.verdict in ("general", "planar") and not result.ambiguous


def parts_of(result):
    pose = np.eye(4) if result.cam2_from_cam1 is None else result.cam2_from_cam1
    return pose[:3, :3], pose[:3, 3]


def solve_set(client, folder, threshold_px, factor=1, guess_focal=None):
    """With each focal length `factor` times the true one."""
    files, problems = sorted(folder.glob("*.txt")), []
    for path in files:
        header, matches = read_header(path), np.loadtxt(path)
        cameras = [Camera(0, 0, *header[name] * [factor, factor, 1, 1]) for name in ("K1", "K2")]
        problems.append(Problem(matches[:, :2], matches[:, 2:4], *cameras,
                                threshold_px=threshold_px, guess_focal=guess_focal))
    results = client.solve(problems)
    errors = np.array([error_deg(path, *parts_of(result)) for path, result in zip(files, results)])
    return SimpleNamespace(
        errors=errors, auc5=auc(errors, 5), trusted=np.array(list(map(is_trusted, results))),
        contradicted=np.mean([result.focal_verdict == "contradicted" for result in results]),
        ms=np.mean([result.message.solve_cpu_ms for result in results]))


def nearest_rows(file, stamps):
    rows = rows_of(file)
    times = np.array([row[0] for row in rows], float)
    return [rows[np.abs(times - float(stamp)).argmin()][1:] for stamp in stamps]


def posed_images(folder):
    """The camera, the image files, and each one's true pose."""
    if (folder / "image_0").exists():
        fx, _, cx, _, _, fy, cy = np.array(rows_of(folder / "calib.txt")[0][1:8], float)
        poses = [np.vstack([row.reshape(3, 4), [0, 0, 0, 1]])
                 for row in np.loadtxt(folder / "poses.txt")]
        return Camera(0, 0, fx, fy, cx, cy), sorted((folder / "image_0").iterdir()), poses
    stamps, files = zip(*rows_of(folder / "rgb.txt"))
    truth = np.array(nearest_rows(folder / "groundtruth.txt", stamps), float)
    return (load_calibration(folder / "camera.yaml").cameras[0], [folder / file for file in files],
            [matrix_of(row[:3], row[3:]) for row in truth])


def image_pairs(folder, count):
    """The camera, and so many pairs of grey images with their true cam2_from_cam1."""
    camera, files, poses = posed_images(folder)
    firsts = np.linspace(0, len(files) - 1 - max(GAPS), count).astype(int)
    indices = [(first, first + GAPS[k % len(GAPS)]) for k, first in enumerate(firsts)]
    return camera, [(cv2.imread(str(files[a]), 0), cv2.imread(str(files[b]), 0),
                     np.linalg.inv(poses[b]) @ poses[a]) for a, b in indices]


def judge_pairs(results, pairs):
    errors = np.array([pose_error_deg(truth[:3, :3], truth[:3, 3], *parts_of(result))
                       for result, (*_, truth) in zip(results, pairs)])
    trusted = np.array(list(map(is_trusted, results)))
    return SimpleNamespace(auc5=auc(errors, 5), trusted=trusted.mean(), errors=errors,
                           false=np.sum(errors[trusted] > 20),
                           ms=np.mean([result.message.solve_cpu_ms for result in results]))


def solve_images(client, camera, pairs):
    return judge_pairs([client.solve([ImagePair(first, second, camera, camera)])[0]
                        for first, second, _ in pairs], pairs)


def orb_matches(first, second):
    """By OpenCV: 2,000 features and Lowe's ratio."""
    orb = cv2.ORB_create(2000)
    (corners1, bits1), (corners2, bits2) = (orb.detectAndCompute(image, None)
                                            for image in (first, second))
    nearest = cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(bits1, bits2, 2)
    kept = [best for best, second in nearest if best.distance < 0.8 * second.distance]
    return (np.reshape([corners1[match.queryIdx].pt for match in kept], (-1, 2)),
            np.reshape([corners2[match.trainIdx].pt for match in kept], (-1, 2)))


def depth_matches(folder, count):
    """A pinhole camera, and for so many pairs: the second frame's undistorted pixels, their points
    by the first one's depth, and the second's true pose in the first."""
    camera, files, poses = posed_images(folder)
    depths = nearest_rows(folder / "depth.txt", [row[0] for row in rows_of(folder / "rgb.txt")])
    lens, problems = (camera.matrix, np.array(camera.distortion or [0.0] * 4)), []
    for k, a in enumerate(np.linspace(0, len(files) - 1 - max(GAPS), count).astype(int)):
        b = a + GAPS[k % len(GAPS)]
        first, second = orb_matches(cv2.imread(str(files[a]), 0), cv2.imread(str(files[b]), 0))
        metres = cv2.imread(str(folder / depths[a][0]), cv2.IMREAD_ANYDEPTH) / 5000
        metres = cv2.resize(metres, (camera.width, camera.height), interpolation=cv2.INTER_NEAREST)
        depth = metres[tuple(first.round().astype(int).T[::-1])]
        rays = np.insert(cv2.undistortPoints(first[:, None], *lens)[:, 0], 2, 1, 1)
        pixels = cv2.undistortPoints(second[:, None], *lens, P=camera.matrix)[:, 0]
        problems.append((pixels[depth > 0], (rays * depth[:, None])[depth > 0],
                         np.linalg.inv(poses[a]) @ poses[b]))
    return camera.matrix, problems


def absolute_errors(poses, problems):
    """The median errors, in degrees and millimetres."""
    gaps = [np.linalg.inv(truth) @ pose for pose, (*_, truth) in zip(poses, problems)]
    return np.median([(np.degrees(np.linalg.norm(cv2.Rodrigues(gap[:3, :3])[0])),
                       1000 * np.linalg.norm(gap[:3, 3])) for gap in gaps], 0)
