"""Two-view problems and their results."""
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from reckon._geometry import Floats, enum_value, read_transform, shaped, short_name, write_rotation
from reckon._images import Image, Levels, as_image, write_image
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
    # Which focal lengths are only guesses: "shared" by both views, "each", "first" or "second".
    guess_focal: str | None = None

    def message(self) -> relative_pose_pb2.RelativePoseProblem:
        guess = self.rotation_guess
        message = relative_pose_pb2.RelativePoseProblem(
            view1=write_view("points1", self.points1, self.camera1),
            view2=write_view("points2", self.points2, self.camera2),
            method=enum_value(relative_pose_pb2.RelativePoseMethod, self.method,
                              "RELATIVE_POSE_METHOD_"),
            threshold_px=self.threshold_px, noise_px=self.noise_px, seed=self.seed,
            rotation_guess=None if guess is None else write_rotation("rotation_guess", guess),
            scores=shaped("scores", self.scores, -1).tolist())
        mark_guesses(self.guess_focal, message)
        return message


@dataclass(frozen=True, eq=False)
class ImagePair:
    """Two images for the server to match, as arrays or the bytes of JPEG or PNG files."""

    image1: Image
    image2: Image
    camera1: Camera | ArrayLike
    camera2: Camera | ArrayLike
    # As in Problem.
    guess_focal: str | None = None
    return_matches: bool = False
    bgr: bool = False
    threshold_px: float | None = None
    seed: int = 0

    def message(self) -> relative_pose_pb2.RelativePoseProblem:
        view1, view2 = (
            relative_pose_pb2.View(
                camera=as_camera(camera).message(),
                image=write_image(Levels().whole(as_image(name, image)), self.bgr))
            for name, image, camera in (("image1", self.image1, self.camera1),
                                        ("image2", self.image2, self.camera2)))
        message = relative_pose_pb2.RelativePoseProblem(
            view1=view1, view2=view2, return_matches=self.return_matches,
            threshold_px=self.threshold_px, seed=self.seed)
        mark_guesses(self.guess_focal, message)
        return message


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
        """Whether the matches leave the pose open: it has an alternative, or is too uncertain."""
        return bool(self.message.ambiguous)

    @property
    def focal_verdict(self) -> str | None:
        """For guessed focal lengths "estimated", or why not: "parallel_axes", "axes_meet", "planar"
        or "undetermined". For stated ones "contradicted", or None."""
        if not (verdict := self.message.focal_verdict):
            return None
        return short_name(relative_pose_pb2.FocalVerdict, verdict, "FOCAL_VERDICT_")

    @property
    def focals(self) -> list[tuple[float, float] | None]:
        """For each view: its estimated fx and the standard deviation of that, in pixels."""
        return [(focal.focal_px, focal.sigma_px) if focal.focal_px else None
                for focal in (self.message.focal1, self.message.focal2)]

    @property
    def matches(self) -> tuple[Floats, Floats]:
        """The N x 2 pixels in each image of a pair with `return_matches`."""
        return np.reshape(self.message.pixels1, (-1, 2)), np.reshape(self.message.pixels2, (-1, 2))


def as_camera(camera: Camera | ArrayLike) -> Camera:
    return camera if isinstance(camera, Camera) else Camera.from_matrix(camera)


def mark_guesses(which: str | None, message: relative_pose_pb2.RelativePoseProblem) -> None:
    if which not in (None, "shared", "each", "first", "second"):
        raise ValueError(f"guess_focal is {which!r}, not 'shared', 'each', 'first' or 'second'")
    message.shared_focal_guess = which == "shared"
    message.view1.camera_is_guess = which in ("each", "first")
    message.view2.camera_is_guess = which in ("each", "second")


def write_view(name: str, points: ArrayLike,
               camera: Camera | ArrayLike | None) -> relative_pose_pb2.View:
    if camera is None:
        return relative_pose_pb2.View(bearings=shaped(name, points, -1, 3).ravel().tolist())
    return relative_pose_pb2.View(camera=as_camera(camera).message(),
                                  pixels=shaped(name, points, -1, 2).ravel().tolist())


def read_verdict(message: Any) -> tuple[str, str | None]:
    """A relative or an absolute result's, and its error."""
    if message.HasField("error"):
        return "error", message.error.message
    return short_name(relative_pose_pb2.Verdict, message.verdict, "VERDICT_"), None


def read_result(message: relative_pose_pb2.RelativePoseResult) -> RelativePose:
    return RelativePose(
        *read_verdict(message),
        read_transform(message.cam2_from_cam1) if message.HasField("cam2_from_cam1") else None,
        np.array(message.inlier_mask, bool), message)
