"""The flow paper's other result: the error of its depths against their rigidness."""
import cv2
import numpy as np
import reckon
from common import heading, row
from harness import DATA, Server

TUM = DATA / "tum-xyz"
UNITS_PER_METRE = 5000
BINS = (0, 0.5, 0.9, 0.99, 1.001)


def listed(name):
    return [(round(float(time) * 1e9), TUM / file) for time, file in np.loadtxt(TUM / name, str)]


def errors_of(estimate, file):
    """Each cell's rigidness and relative error. One camera has no unit, so one scale is fitted."""
    truth = cv2.resize(cv2.imread(str(file), cv2.IMREAD_UNCHANGED), estimate.depth.shape[::-1],
                       interpolation=cv2.INTER_NEAREST_EXACT) / UNITS_PER_METRE
    known = (truth > 0) & (estimate.depth > 0)
    ratios = estimate.depth[known] / truth[known]
    if not known.any():
        return np.empty((0, 2))
    return np.c_[estimate.rigidness[known], np.abs(ratios / np.median(ratios) - 1)]


def rigidness(_):
    cells = []
    with Server() as server, reckon.Client(server.address) as client, client.open(
            reckon.load_calibration(TUM / "camera.yaml"), "flow", maps=True) as session:
        # A reply's maps are of the frame before.
        for (time_ns, image), before in zip(listed("rgb.txt"), [None, *listed("depth.txt")]):
            estimate = session.track(time_ns, cv2.imread(str(image), cv2.IMREAD_GRAYSCALE))
            if before and estimate.rigidness is not None:
                cells.append(errors_of(estimate, before[1]))
    rigid, errors = np.concatenate(cells).T
    heading("`flow` on tum-xyz", "Rigidness", "Cells", "Median depth error")
    for low, high in zip(BINS, BINS[1:]):
        chosen = (low <= rigid) & (rigid < high)
        row(f"{low} to {high:.2g}", f"{100 * chosen.mean():.0f}%",
            f"{100 * np.median(errors[chosen]):.1f}%")
