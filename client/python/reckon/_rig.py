"""Calibrations. Transforms are 4x4 matrices in metres, with OpenCV's camera axes."""
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from reckon._geometry import Floats, enum_value, read_transform, shaped, write_transform
from reckon.v1 import geometry_pb2

# The numbers of coefficients that each model takes.
COEFFICIENT_COUNTS = {"radial_tangential": (0, 4, 5, 8), "equidistant": (4,),
                      "double_sphere": (2,), "extended_unified": (2,)}
NOISE_TERMS = ("gyroscope_noise_density", "gyroscope_random_walk", "accelerometer_noise_density",
               "accelerometer_random_walk")


def coefficients(distortion: ArrayLike | None) -> tuple[float, ...]:
    return () if distortion is None else tuple(shaped("distortion", distortion, -1).tolist())


@dataclass(frozen=True)
class Camera:
    """Pixels. `model` is "radial_tangential", with OpenCV's coefficients; "equidistant";
    "double_sphere", with xi and alpha; or "extended_unified", with alpha and beta."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: Sequence[float] = ()
    model: str = "radial_tangential"

    def __post_init__(self) -> None:
        # Arrays can be neither compared nor hashed.
        if not isinstance(self.distortion, (list, tuple)):
            object.__setattr__(self, "distortion", coefficients(self.distortion))

    @staticmethod
    def from_matrix(matrix: ArrayLike, distortion: ArrayLike | None = None, *,
                    size: tuple[int, int] = (0, 0), model: str = "radial_tangential") -> "Camera":
        """From K and the coefficients as cv2.calibrateCamera gives them. `size` is the width and
        the height, which tracking needs and relative poses do not."""
        (fx, skew, cx), (below, fy, cy), last_row = shaped("K", matrix, 3, 3).tolist()
        if not np.allclose([below, *last_row], [0, 0, 0, 1]):
            raise ValueError("K must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]; it may be "
                             "transposed")
        if abs(skew) > 1e-4 * abs(fx):
            raise ValueError(f"K has a skew of {skew:.6g}, which Reckon's cameras lack")
        width, height = size
        return Camera(int(width), int(height), fx, fy, cx, cy, coefficients(distortion), model)

    @property
    def matrix(self) -> Floats:
        """K, as OpenCV takes it."""
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], np.float64)

    def message(self) -> geometry_pb2.Camera:
        model = enum_value(geometry_pb2.DistortionModel, self.model, "DISTORTION_MODEL_")
        distortion = coefficients(self.distortion)
        # OpenCV pads its richer models with zeros to 14, and ROS pads a fisheye's to 5.
        while len(distortion) not in COEFFICIENT_COUNTS[self.model] and distortion[-1:] == (0,):
            distortion = distortion[:-1]
        ideal = self.model == "radial_tangential" and not distortion
        return geometry_pb2.Camera(width=self.width, height=self.height, fx=self.fx, fy=self.fy,
                                   cx=self.cx, cy=self.cy, distortion=distortion,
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
class Wheels:
    """Standard deviations of one sample, in m/s and rad/s; None is the server's default. `planar`
    says that the base moves in one plane."""

    speed_sigma: float | None = None
    sideways_speed_sigma: float | None = None
    yaw_rate_sigma: float | None = None
    planar: bool = False

    def message(self) -> geometry_pb2.Wheels:
        return geometry_pb2.Wheels(**vars(self))


@dataclass(frozen=True)
class Rig:
    cameras: Sequence[Camera]
    cam2_from_cam1: ArrayLike | None = None
    imu: Imu | None = None
    camera_height_m: float | None = None
    # The session refines the focal length and the first radial term, and reports them in `lens`.
    camera_is_guess: bool = False
    # The robot's base has x forward and z up. With this, estimates in metres have a `base`.
    base_from_camera: ArrayLike | None = None
    # From the first camera's frame to the third's, the fourth's and so on.
    extra_from_cam1: Sequence[ArrayLike] = ()
    # They need `base_from_camera`.
    wheels: Wheels | None = None

    @staticmethod
    def on_base(cameras: Sequence[Camera], base_from_cameras: Sequence[ArrayLike],
                imu: Imu | None = None, wheels: Wheels | None = None) -> "Rig":
        """From each camera's pose on the robot's base."""
        mounts = [read_transform(write_transform("base_from_cameras", mount))
                  for mount in base_from_cameras]
        first, *others = shaped("base_from_cameras", mounts, len(cameras), 4, 4)
        from_first = [np.linalg.inv(pose) @ first for pose in others]
        return Rig(cameras, from_first[0] if others else None, imu, base_from_camera=first,
                   extra_from_cam1=from_first[1:], wheels=wheels)

    @staticmethod
    def rectified(camera: Camera, baseline_m: float, imu: Imu | None = None) -> "Rig":
        """Two such cameras, the second to the right of the first."""
        cam2_from_cam1 = np.eye(4)
        cam2_from_cam1[0, 3] = -baseline_m
        return Rig([camera, camera], cam2_from_cam1, imu)

    @staticmethod
    def stereo(camera1: Camera, camera2: Camera, rotation: ArrayLike, translation: ArrayLike,
               imu: Imu | None = None) -> "Rig":
        """From R and T as cv2.stereoCalibrate gives them, with T in metres."""
        cam2_from_cam1 = np.eye(4)
        cam2_from_cam1[:3, :3] = shaped("rotation", rotation, 3, 3)
        cam2_from_cam1[:3, 3] = shaped("translation", translation, 3)
        return Rig([camera1, camera2], cam2_from_cam1, imu)

    def message(self) -> geometry_pb2.Rig:
        rig = geometry_pb2.Rig(cameras=[camera.message() for camera in self.cameras],
                               imu=self.imu.message() if self.imu else None,
                               camera_height_m=self.camera_height_m,
                               camera_is_guess=self.camera_is_guess,
                               extra_from_cam1=[write_transform("extra_from_cam1", pose)
                                                for pose in self.extra_from_cam1],
                               wheels=self.wheels.message() if self.wheels else None)
        if self.cam2_from_cam1 is not None:
            rig.cam2_from_cam1.CopyFrom(write_transform("cam2_from_cam1", self.cam2_from_cam1))
        if self.base_from_camera is not None:
            rig.base_from_camera.CopyFrom(
                write_transform("base_from_camera", self.base_from_camera))
        return rig


def read_camera(camera: geometry_pb2.Camera) -> Camera:
    name = geometry_pb2.DistortionModel.Name(
        camera.distortion_model or geometry_pb2.DISTORTION_MODEL_RADIAL_TANGENTIAL)
    return Camera(camera.width, camera.height, camera.fx, camera.fy, camera.cx, camera.cy,
                  tuple(camera.distortion), name.removeprefix("DISTORTION_MODEL_").lower())


def read_imu(imu: geometry_pb2.Imu) -> Imu:
    return Imu(read_transform(imu.camera_from_imu), time_offset_ns=imu.time_offset_ns,
               **{name: getattr(imu, name) for name in NOISE_TERMS if imu.HasField(name)})


def read_rig(rig: geometry_pb2.Rig) -> Rig:
    return Rig([read_camera(camera) for camera in rig.cameras],
               read_transform(rig.cam2_from_cam1) if rig.HasField("cam2_from_cam1") else None,
               read_imu(rig.imu) if rig.HasField("imu") else None,
               rig.camera_height_m if rig.HasField("camera_height_m") else None,
               rig.camera_is_guess,
               read_transform(rig.base_from_camera) if rig.HasField("base_from_camera") else None,
               tuple(read_transform(pose) for pose in rig.extra_from_cam1))
