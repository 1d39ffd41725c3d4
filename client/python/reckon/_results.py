"""What a session gives back."""
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from reckon._geometry import Floats, read_transform, read_vector, short_name
from reckon._localisation import Localisation, read_localisation
from reckon._rig import Camera, read_camera
from reckon.v1 import estimate_pb2


@dataclass(frozen=True)
class Lens:
    """What a session has learned of a guessed camera. Once settled, it can serve as calibrated."""

    camera: Camera
    focal_sigma: float
    k1_sigma: float
    settled: bool


@dataclass(frozen=True, eq=False)
class MapCorrection:
    """Where a session with `places` believes its odometry to lie. It jumps when a loop closes."""

    map_from_camera: Floats
    # A point x of the world is at map_from_world @ (scale * x) in the map.
    map_from_world: Floats
    scale: float
    # The oldest epoch that this one is tied to by known places.
    map_epoch: int
    # All that have been closed.
    loops: int
    # On the first estimate after a loop was closed: the time of the place that was recognised.
    closed_with_ns: int | None


@dataclass(frozen=True, eq=False)
class Landmarks:
    ids: NDArray[np.uint64]
    # N x 2 in their cameras, and N x 3 in the world, which is NaN while the depth is unknown.
    pixels: Floats
    positions: Floats
    # Each one's index in the rig.
    cameras: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))


@dataclass(frozen=True, eq=False)
class Base:
    """The robot's base in a frame with z up. Covariances are 6x6 in ROS's order, lengths first."""

    odom_from_base: Floats
    pose_covariance: Floats = field(repr=False)
    # m/s and then rad/s in the base's frame. None at the start and after a break.
    twist: Floats | None
    twist_covariance: Floats | None = field(repr=False)


@dataclass(frozen=True, eq=False)
class Estimate:
    timestamp_ns: int
    # "tracking", "rotation_only", "coasting" or "lost". Only the first two are measured.
    state: str
    world_from_camera: Floats
    # The motion since the last estimate and its 6x6 covariance; None at a break and while lost.
    previous_from_current: Floats | None
    covariance: Floats | None
    metric_scale: bool
    epoch: int
    # Messages by name, such as "cameras_swapped".
    warnings: dict[str, str]
    depth: Floats | None = field(repr=False)
    rigidness: Floats | None = field(repr=False)
    # All of the reply, with track counts, timings, landmarks and the inertial state.
    message: estimate_pb2.Estimate = field(repr=False)
    # Where the rig's camera is a guess.
    lens: Lens | None = None
    # A stereo rig's, as refined so far.
    cam2_from_cam1: Floats | None = field(default=None, repr=False)
    # On the frame whose lengths have become metres: what the earlier ones are to be multiplied by.
    length_factor: float | None = None
    # In a session with `places`.
    map: MapCorrection | None = field(default=None, repr=False)
    # Where the rig has `base_from_camera` and lengths are metres.
    base: Base | None = field(default=None, repr=False)

    @property
    def velocity(self) -> Floats | None:
        """Of the first camera, m/s in the world, once an IMU has given it."""
        inertial = self.message.inertial
        return read_vector(inertial.velocity) if inertial.HasField("velocity") else None

    @property
    def gravity(self) -> Floats | None:
        """m/s^2 in the world, pointing down, once an IMU has given it."""
        inertial = self.message.inertial
        return read_vector(inertial.gravity) if inertial.HasField("gravity") else None

    @property
    def gravity_sigma(self) -> float | None:
        """The standard deviation of gravity's direction, in radians."""
        inertial = self.message.inertial
        return inertial.gravity_sigma if inertial.HasField("gravity_sigma") else None

    @property
    def twist(self) -> Floats | None:
        """That of `base`."""
        return self.base.twist if self.base else None

    @property
    def wheel_scale(self) -> float | None:
        """The true distance for each metre that the wheels report, once that is measured."""
        return self.message.wheel_scale if self.message.HasField("wheel_scale") else None

    @property
    def localisation(self) -> Localisation | None:
        """In a session with a map."""
        found = self.message.HasField("localisation")
        return read_localisation(self.message.localisation) if found else None

    @property
    def landmarks(self) -> Landmarks:
        """Empty unless Client.open asked for them."""
        seen = self.message.landmarks
        return Landmarks(
            np.array([each.id for each in seen], np.uint64),
            np.reshape([(each.x, each.y) for each in seen], (-1, 2)),
            np.reshape([read_vector(each.position) if each.HasField("position")
                        else np.full(3, np.nan) for each in seen], (-1, 3)),
            np.array([each.camera for each in seen], np.int64))


@dataclass(frozen=True, eq=False)
class PredictedPose:
    timestamp_ns: int
    world_from_camera: Floats
    velocity: Floats


def read_map(grid: estimate_pb2.Map) -> Floats | None:
    return np.array(grid.values).reshape(grid.height, grid.width) if grid.values else None


def read_lens(message: estimate_pb2.LensEstimate) -> Lens:
    return Lens(read_camera(message.camera), message.focal_sigma, message.k1_sigma, message.settled)


def read_correction(estimate: estimate_pb2.Estimate) -> MapCorrection:
    message = estimate.map
    map_from_world = read_transform(message.map_from_world)
    scaled = read_transform(estimate.world_from_camera)
    scaled[:3, 3] *= message.scale
    return MapCorrection(map_from_world @ scaled, map_from_world, message.scale, message.map_epoch,
                         message.loops,
                         message.closed_with_ns if message.HasField("closed_with_ns") else None)


def read_base(message: estimate_pb2.BaseState) -> Base:
    has_twist = message.HasField("linear_velocity")
    twist = [*read_vector(message.linear_velocity), *read_vector(message.angular_velocity)]
    return Base(read_transform(message.odom_from_base),
                np.array(message.pose_covariance).reshape(6, 6),
                np.array(twist) if has_twist else None,
                np.array(message.twist_covariance).reshape(6, 6) if has_twist else None)


def read_estimate(message: estimate_pb2.Estimate) -> Estimate:
    motion = message.motion if message.HasField("motion") else None
    return Estimate(
        message.timestamp_ns,
        short_name(estimate_pb2.TrackingState, message.state, "TRACKING_STATE_"),
        read_transform(message.world_from_camera),
        read_transform(motion.previous_from_current) if motion else None,
        np.array(motion.covariance).reshape(6, 6) if motion else None,
        message.metric_scale, message.epoch,
        {short_name(estimate_pb2.WarningCode, warning.code, "WARNING_CODE_"): warning.message
         for warning in message.warnings},
        read_map(message.depth), read_map(message.rigidness), message,
        read_lens(message.lens) if message.HasField("lens") else None,
        read_transform(message.cam2_from_cam1) if message.HasField("cam2_from_cam1") else None,
        message.length_factor if message.HasField("length_factor") else None,
        read_correction(message) if message.HasField("map") else None,
        read_base(message.base) if message.HasField("base") else None)


def read_prediction(message: estimate_pb2.PredictedPose) -> PredictedPose:
    return PredictedPose(message.timestamp_ns, read_transform(message.world_from_camera),
                         read_vector(message.velocity))
