"""Poses from pixels of known points."""
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from reckon._geometry import Floats, read_transform, shaped, write_transform
from reckon._relative_pose import as_camera, read_verdict
from reckon._rig import Camera
from reckon.v1 import absolute_pose_pb2


@dataclass(frozen=True, eq=False)
class PointMatches:
    """N x 2 pixels of a Camera or a K matrix, and the N x 3 points of the world that they show."""

    pixels: ArrayLike
    points: ArrayLike
    camera: Camera | ArrayLike
    camera_from_rig: ArrayLike | None = None

    def message(self) -> absolute_pose_pb2.PointMatches:
        mount = self.camera_from_rig
        return absolute_pose_pb2.PointMatches(
            camera=as_camera(self.camera).message(),
            camera_from_rig=None if mount is None else write_transform("camera_from_rig", mount),
            pixels=shaped("pixels", self.pixels, -1, 2).ravel().tolist(),
            points=shaped("points", self.points, -1, 3).ravel().tolist())


@dataclass(frozen=True, eq=False)
class AbsoluteProblem:
    """The matches of one camera, or of each camera of a rig."""

    cameras: PointMatches | Sequence[PointMatches]
    threshold_px: float | None = None
    noise_px: float | None = None
    seed: int = 0

    def message(self) -> absolute_pose_pb2.AbsolutePoseProblem:
        cameras = [self.cameras] if isinstance(self.cameras, PointMatches) else self.cameras
        return absolute_pose_pb2.AbsolutePoseProblem(
            cameras=[each.message() for each in cameras], threshold_px=self.threshold_px,
            noise_px=self.noise_px, seed=self.seed)


@dataclass(frozen=True, eq=False)
class AbsolutePose:
    # "general", "planar", "no_solution", or "error" for an invalid problem.
    verdict: str
    error: str | None
    # With one camera, the rig is that camera. None without a solution.
    world_from_rig: Floats | None
    # Whether the matches leave the pose open: it has an alternative, or is too uncertain.
    ambiguous: bool
    # 6x6, in the order and the frame of Estimate.covariance.
    covariance: Floats | None = field(repr=False)
    inliers: NDArray[np.bool_] = field(repr=False)
    message: absolute_pose_pb2.AbsolutePoseResult = field(repr=False)


def read_absolute_result(message: absolute_pose_pb2.AbsolutePoseResult) -> AbsolutePose:
    is_solved = message.HasField("world_from_rig")
    return AbsolutePose(
        *read_verdict(message), read_transform(message.world_from_rig) if is_solved else None,
        message.ambiguous, np.reshape(message.covariance, (6, 6)) if is_solved else None,
        np.array(message.inlier_mask, bool), message)
