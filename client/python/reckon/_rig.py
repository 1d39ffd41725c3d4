"""Calibrations. Transforms are 4x4 matrices in metres, with OpenCV's camera axes."""
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from reckon._geometry import enum_value, write_transform
from reckon.v1 import geometry_pb2


@dataclass(frozen=True)
class Camera:
    """Pixels. `model` is "radial_tangential", with OpenCV's coefficients, or "equidistant"."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: Sequence[float] = ()
    model: str = "radial_tangential"

    def message(self) -> geometry_pb2.Camera:
        model = enum_value(geometry_pb2.DistortionModel, self.model, "DISTORTION_MODEL_")
        ideal = self.model == "radial_tangential" and len(self.distortion) == 0
        return geometry_pb2.Camera(width=self.width, height=self.height, fx=self.fx, fy=self.fy,
                                   cx=self.cx, cy=self.cy, distortion=list(self.distortion),
                                   distortion_model=None if ideal else model)


@dataclass(frozen=True)
class Imu:
    """The noise terms are Kalibr's, and None is the server's default."""

    camera_from_imu: ArrayLike
    gyroscope_noise_density: float | None = None
    gyroscope_random_walk: float | None = None
    accelerometer_noise_density: float | None = None
    accelerometer_random_walk: float | None = None
    time_offset_ns: int = 0

    def message(self) -> geometry_pb2.Imu:
        pose = write_transform("camera_from_imu", self.camera_from_imu)
        return geometry_pb2.Imu(**{**vars(self), "camera_from_imu": pose})


@dataclass(frozen=True)
class Rig:
    cameras: Sequence[Camera]
    cam2_from_cam1: ArrayLike | None = None
    imu: Imu | None = None
    camera_height_m: float | None = None
    # The session refines the focal length and the first radial term, and reports them in `lens`.
    camera_is_guess: bool = False

    @staticmethod
    def rectified(camera: Camera, baseline_m: float, imu: Imu | None = None) -> "Rig":
        """Two such cameras, the second to the right of the first."""
        cam2_from_cam1 = np.eye(4)
        cam2_from_cam1[0, 3] = -baseline_m
        return Rig([camera, camera], cam2_from_cam1, imu)

    def message(self) -> geometry_pb2.Rig:
        rig = geometry_pb2.Rig(cameras=[camera.message() for camera in self.cameras],
                               imu=self.imu.message() if self.imu else None,
                               camera_height_m=self.camera_height_m,
                               camera_is_guess=self.camera_is_guess)
        if self.cam2_from_cam1 is not None:
            rig.cam2_from_cam1.CopyFrom(write_transform("cam2_from_cam1", self.cam2_from_cam1))
        return rig
