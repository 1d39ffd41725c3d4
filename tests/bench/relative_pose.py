"""`auto` on the real pairs, beside OpenCV's USAC and OpenGV."""
import subprocess
import time

import cv2
import numpy as np
from common import cpu, heading, row
from harness import BUILD, DATA
from pairs import SETS, auc, error_deg, read_header, solve_folder


def opencv(path, threshold_px):
    header, matches = read_header(path), np.loadtxt(path)
    first = (matches[:, :2] - header["K1"][2:]) / header["K1"][:2]
    second = (matches[:, 2:] - header["K2"][2:]) / header["K2"][:2]
    start = time.process_time()
    essential, mask = cv2.findEssentialMat(first, second, np.eye(3), cv2.USAC_ACCURATE, 0.9999,
                                           threshold_px / header["K1"][0], 10_000)
    if essential is None:
        return 180, 1000 * (time.process_time() - start)
    _, rotation, direction, _ = cv2.recoverPose(essential[:3], first, second, np.eye(3), mask=mask)
    milliseconds = 1000 * (time.process_time() - start)
    return error_deg(path, rotation, direction.ravel()), milliseconds


def opengv(files, threshold_px):
    printed = subprocess.check_output([BUILD / "bin/two_view_bench", str(threshold_px), *files])
    rows = np.array(printed.split(), float).reshape(-1, 13)
    return [(error_deg(path, numbers[:9].reshape(3, 3).T, numbers[9:12]), numbers[12])
            for path, numbers in zip(files, rows)]


def real(scratch):
    cv2.setNumThreads(1)
    heading("Relative pose: AUC1 and mean CPU", "Set", "Reckon", "OpenCV USAC", "OpenGV",
            "Reckon's AUC5, share trusted, false")
    for name, threshold_px in SETS.items():
        files = sorted((DATA / "pairs" / name).glob("*.txt"))
        ours = solve_folder(DATA / "pairs" / name, threshold_px, scratch)
        scores = [(ours["auc1"], ours["ms"])]
        for results in ([opencv(path, threshold_px) for path in files],
                        opengv(files, threshold_px)):
            errors, times = zip(*results)
            scores.append((auc(errors), np.mean(times)))
        row(f"{name} ({threshold_px} px)", *(f"{area:.3f}, {cpu(ms)}" for area, ms in scores),
            f"{ours['auc5']:.3f}, {ours['trusted']:.2f}, {ours['false']}")


def simulations(_):
    subprocess.run([BUILD / "bin/two_view_bench"], check=True)
