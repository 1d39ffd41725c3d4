"""What a session with place memory knows of its whole way."""
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import grpc
import numpy as np
from numpy.typing import NDArray
from reckon._connection import Connection
from reckon._errors import Notice, ReckonError
from reckon._geometry import Floats, read_transform
from reckon._stream import ResumingStream
from reckon.v1.odometry_pb2 import GetMapRequest

# The largest that a server gives.
PAGE_SIZE = 50_000
# A replica that does not hold the session answers from its checkpoint, which a quiet session
# renews within these attempts, as long as its own replica lives.
ATTEMPTS, PAUSE_S = 10, 0.3
RESUMES = 2
# A store that has lost the session gets it again from the replica that holds it.
PASSING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.RESOURCE_EXHAUSTED,
           grpc.StatusCode.NOT_FOUND, grpc.StatusCode.CANCELLED, grpc.StatusCode.UNKNOWN,
           grpc.StatusCode.DEADLINE_EXCEEDED)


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


def fetch_map(connection: Connection, session_id: str, channel: Any = None) -> Map:
    request = GetMapRequest(session_id=session_id, page_size=PAGE_SIZE)
    pages = list(connection.pages("GetMap", request, channel))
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


def ask_holder(connection: Connection, stream: ResumingStream) -> Map | ReckonError:
    """Returns an error that may pass, and raises any other."""
    try:
        return fetch_map(connection, stream.session_id, stream.channel)
    except ReckonError as error:
        if error.code not in PASSING:
            raise
        return error
    except ValueError:
        # How gRPC refuses a channel that has just been closed.
        return ReckonError(grpc.StatusCode.UNAVAILABLE, "the session's connection has closed")


def answers(connection: Connection, stream: ResumingStream) -> Iterator[Map | ReckonError]:
    """Asks again and again, and moves the session when its replica does not answer."""
    for resumes in range(1 + RESUMES):
        for attempt in range(ATTEMPTS):
            is_running = stream.catch_up(afresh=resumes > 0 and attempt == 0)
            yield (answer := ask_holder(connection, stream))
            # A session that has failed may have left a checkpoint, but will not renew it.
            if not is_running:
                return
            if isinstance(answer, ReckonError) and answer.code == grpc.StatusCode.DEADLINE_EXCEEDED:
                break
            time.sleep(PAUSE_S)


def fetch_map_up_to(connection: Connection, stream: ResumingStream,
                    last: tuple[int, int] | None) -> Map:
    """`last` is the epoch and the time of the newest frame that had a pose."""
    def is_whole(found: Map) -> bool:
        return last is None or any(moment >= last
                                   for moment in zip(found.epochs[-1:], found.timestamps_ns[-1:]))

    partial: Map | None = None
    for answer in answers(connection, stream):
        if isinstance(answer, ReckonError):
            failure = answer
        elif is_whole(partial := answer):
            return answer
    if partial is None:
        raise failure
    warnings.warn("the map lacks the last frames, and any loop in them", Notice, stacklevel=3)
    return partial
