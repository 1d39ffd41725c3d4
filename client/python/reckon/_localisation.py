"""Poses in a saved map."""
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from reckon._geometry import (Floats, read_transform, shaped, short_name, write_rotation,
                              write_vector)
from reckon._images import Image, Levels, as_image, write_image
from reckon._rig import Camera
from reckon.v1 import maps_pb2


@dataclass(frozen=True, eq=False)
class MapGuess:
    """Roughly where a camera is. It chooses among places that look alike."""

    position: ArrayLike
    # How far off that may be, in the map's lengths.
    radius: float
    # That of map_from_camera, to 45 degrees.
    rotation: ArrayLike | None = None

    def message(self) -> maps_pb2.MapGuess:
        return maps_pb2.MapGuess(
            position=write_vector(shaped("position", self.position, 3)), radius=self.radius,
            rotation=None if self.rotation is None else write_rotation("rotation", self.rotation))


@dataclass(frozen=True, eq=False)
class ImageQuery:
    image: Image
    camera: Camera
    guess: MapGuess | None = None

    def message(self, bgr: bool) -> maps_pb2.ImageQuery:
        return maps_pb2.ImageQuery(
            camera=self.camera.message(), guess=self.guess.message() if self.guess else None,
            image=write_image(Levels().whole(as_image("image", self.image)), bgr))


@dataclass(frozen=True, eq=False)
class Localisation:
    # "localised", "searching", "ambiguous" or "left_map"; for a query that is invalid, "error".
    state: str
    # Where it is localised, and where odometry has carried it out of the map.
    map_from_camera: Floats | None = None
    # 6x6, in the order and the frame of Estimate.covariance.
    covariance: Floats | None = field(default=None, repr=False)
    # Whether the map's lengths are metres.
    metric: bool = False
    # A session's: a point x of the world is at map_from_world @ (scale * x) in the map.
    map_from_world: Floats | None = field(default=None, repr=False)
    scale: float | None = None
    inliers: int = 0
    error: str | None = None

    @property
    def localised(self) -> bool:
        return self.state == "localised"


def read_localisation(message: maps_pb2.Localisation) -> Localisation:
    has_pose, has_world = (message.HasField(name) for name in ("map_from_camera", "map_from_world"))
    return Localisation(
        short_name(maps_pb2.LocalisationState, message.state, "LOCALISATION_STATE_"),
        read_transform(message.map_from_camera) if has_pose else None,
        np.array(message.covariance).reshape(6, 6) if has_pose else None, message.metric,
        read_transform(message.map_from_world) if has_world else None,
        message.scale if has_world else None, message.inliers)


def read_image_result(message: maps_pb2.ImageResult) -> Localisation:
    if message.HasField("error"):
        return Localisation("error", error=message.error.message)
    return read_localisation(message.localisation)
