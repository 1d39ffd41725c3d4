"""What a session with place memory knows of its whole way."""
import time
import warnings
from dataclasses import dataclass, field

import grpc
import numpy as np
from numpy.typing import NDArray
from reckon._connection import Connection
from reckon._errors import Notice, ReckonError
from reckon._geometry import Floats, read_transform
from reckon.v1.odometry_pb2 import GetMapRequest

# The largest that a server gives.
PAGE_SIZE = 50_000
# A replica that does not hold the session answers from its checkpoint, which a quiet session
# renews within a few seconds.
ATTEMPTS, PAUSE_S = 20, 0.3
PASSING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.RESOURCE_EXHAUSTED)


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
    request = GetMapRequest(session_id=session_id, page_size=PAGE_SIZE)
    pages = list(connection.pages("GetMap", request))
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


def fetch_map_up_to(connection: Connection, session_id: str, last: tuple[int, int] | None) -> Map:
    """`last` is the epoch and the time of the newest frame that had a pose."""
    def is_whole(found: Map) -> bool:
        return last is None or any(moment >= last
                                   for moment in zip(found.epochs[-1:], found.timestamps_ns[-1:]))

    for _ in range(ATTEMPTS - 1):
        try:
            if is_whole(found := fetch_map(connection, session_id)):
                return found
        except ReckonError as error:
            if error.code not in PASSING:
                raise
        time.sleep(PAUSE_S)
    if not is_whole(found := fetch_map(connection, session_id)):
        warnings.warn("the map lacks the last frames, and any loop in them", Notice, stacklevel=3)
    return found
