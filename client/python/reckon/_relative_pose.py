"""Two-view problems and their results."""
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from reckon._geometry import Floats, enum_value, read_transform, shaped, short_name, write_rotation
from reckon._rig import Camera
from reckon.v1 import relative_pose_pb2


@dataclass(frozen=True)
class Problem:
    """N x 2 pixels of a Camera or a K matrix, or N x 3 bearings where the camera is None."""

    points1: ArrayLike
    points2: ArrayLike
    camera1: Camera | ArrayLike | None
    camera2: Camera | ArrayLike | None
    method: str = "auto"
    threshold_px: float | None = None
    noise_px: float | None = None
    rotation_guess: ArrayLike | None = None
    scores: ArrayLike = ()
    seed: int = 0

    def message(self) -> relative_pose_pb2.RelativePoseProblem:
        guess = self.rotation_guess
        return relative_pose_pb2.RelativePoseProblem(
            view1=write_view("points1", self.points1, self.camera1),
            view2=write_view("points2", self.points2, self.camera2),
            method=enum_value(relative_pose_pb2.RelativePoseMethod, self.method,
                              "RELATIVE_POSE_METHOD_"),
            threshold_px=self.threshold_px, noise_px=self.noise_px, seed=self.seed,
            rotation_guess=None if guess is None else write_rotation("rotation_guess", guess),
            scores=shaped("scores", self.scores, -1).tolist())


@dataclass(frozen=True, eq=False)
class RelativePose:
    # "general", "planar", "rotation_only", "no_solution", or "error" for an invalid problem.
    verdict: str
    error: str | None
    # The translation has length 1, or 0 for a pure rotation. None without a solution.
    cam2_from_cam1: Floats | None
    inliers: NDArray[np.bool_] = field(repr=False)
    # All of the result, with the covariance and a plane's second solution.
    message: relative_pose_pb2.RelativePoseResult = field(repr=False)

    @property
    def ambiguous(self) -> bool:
        """Whether the matches leave the pose open: it has a rival, or is too uncertain."""
        return bool(self.message.ambiguous)


def write_view(name: str, points: ArrayLike,
               camera: Camera | ArrayLike | None) -> relative_pose_pb2.View:
    if camera is None:
        return relative_pose_pb2.View(bearings=shaped(name, points, -1, 3).ravel().tolist())
    if not isinstance(camera, Camera):
        camera = Camera.from_matrix(camera)
    return relative_pose_pb2.View(camera=camera.message(),
                                  pixels=shaped(name, points, -1, 2).ravel().tolist())


def read_result(message: relative_pose_pb2.RelativePoseResult) -> RelativePose:
    failed = message.HasField("error")
    return RelativePose(
        "error" if failed else short_name(relative_pose_pb2.Verdict, message.verdict, "VERDICT_"),
        message.error.message if failed else None,
        read_transform(message.cam2_from_cam1) if message.HasField("cam2_from_cam1") else None,
        np.array(message.inlier_mask, bool), message)
