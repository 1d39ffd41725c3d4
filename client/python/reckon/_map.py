"""What a session with place memory knows of its whole way."""
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from reckon._connection import Connection
from reckon._geometry import Floats, read_transform
from reckon.v1.odometry_pb2 import GetMapRequest


@dataclass(frozen=True, eq=False)
class Map:
    """N remembered poses, in the order of their frames, and what lies around them."""

    timestamps_ns: NDArray[np.int64] = field(repr=False)
    # N x 4 x 4: as corrected, and as each frame's estimate gave it.
    map_from_camera: Floats = field(repr=False)
    world_from_camera: Floats = field(repr=False)
    # The map's lengths for one of the world's, around each pose.
    scales: Floats = field(repr=False)
    epochs: NDArray[np.int64] = field(repr=False)
    # Poses with the same number are tied by known places.
    map_epochs: NDArray[np.int64] = field(repr=False)
    # M x 3, in the map.
    landmarks: Floats = field(repr=False)
    # The times of the earlier and the later visit to each place that was recognised.
    loops: list[tuple[int, int]]


def fetch_map(connection: Connection, session_id: str) -> Map:
    pages = list(connection.pages("GetMap", GetMapRequest(session_id=session_id)))
    poses = [pose for page in pages for pose in page.poses]
    return Map(
        np.array([pose.timestamp_ns for pose in poses], np.int64),
        np.reshape([read_transform(pose.map_from_camera) for pose in poses], (-1, 4, 4)),
        np.reshape([read_transform(pose.world_from_camera) for pose in poses], (-1, 4, 4)),
        np.array([pose.scale for pose in poses]),
        np.array([pose.epoch for pose in poses], np.int64),
        np.array([pose.map_epoch for pose in poses], np.int64),
        np.concatenate([list(page.landmarks) for page in pages]).reshape(-1, 3),
        [(loop.earlier_ns, loop.later_ns) for page in pages for loop in page.loops])
