"""Prints Y, the unit of the benchmarks' CPU times, in milliseconds of this machine as it is now.

The job is the front of any odometry, done by OpenCV on one thread: find corners in an image of
KITTI's size, and follow them into the next. It makes its own images, so it needs no data.
"""
import statistics
import time

import cv2
import numpy as np

SIZE = (1242, 375)
CORNERS = 500
REPEATS = 100
# Y is this job on the first frames of kitti-0039, which takes this share of the time.
Y_PER_JOB = 0.98


def views():
    """Blotches of every size, and the same a step closer."""
    random = np.random.default_rng(0)
    texture = sum(cv2.resize(random.random((SIZE[1] // cell, SIZE[0] // cell)), SIZE,
                             interpolation=cv2.INTER_CUBIC) for cell in (2, 4, 8, 16, 32, 64))
    far = cv2.normalize(texture, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    closer = cv2.getRotationMatrix2D((SIZE[0] / 2, SIZE[1] / 2), 0, 1.05)
    return far, cv2.warpAffine(far, closer, SIZE)


def job_ms(far, near):
    began = time.thread_time()
    corners = cv2.goodFeaturesToTrack(far, CORNERS, qualityLevel=0.01, minDistance=10)
    cv2.calcOpticalFlowPyrLK(far, near, corners, None)
    return 1000 * (time.thread_time() - began)


if __name__ == "__main__":
    cv2.setNumThreads(1)
    pair = views()
    print(f"{Y_PER_JOB * statistics.fmean(job_ms(*pair) for _ in range(REPEATS)):.2f}")
