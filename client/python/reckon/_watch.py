"""Watching a session that another client streams."""
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import grpc
from reckon._connection import FIRST_CONNECT_TIMEOUT_S, SERVICE, Endpoint, serialize
from reckon._errors import ReckonError
from reckon._results import Estimate, read_estimate
from reckon._stream import BROKEN
from reckon.v1.odometry_pb2 import WatchRequest, WatchResponse

PAUSE_S = 0.1


@dataclass(frozen=True, eq=False)
class Watched:
    estimate: Estimate
    # How many estimates before this one the watcher has missed.
    missed: int
    # On request and a few times a second: a small JPEG file. Then the estimate has its landmarks,
    # in the pixels of the image that the server got.
    thumbnail: bytes | None = field(repr=False)


def watch_once(endpoint: Endpoint, request: WatchRequest) -> Iterator[WatchResponse]:
    with endpoint.connect(FIRST_CONNECT_TIMEOUT_S) as channel:
        call = channel.unary_stream(SERVICE + "Watch", serialize, WatchResponse.FromString)
        try:
            yield from call(request, metadata=endpoint.metadata)
        except grpc.RpcError as error:
            raise ReckonError(error.code(), error.details()) from None


def watch(endpoint: Endpoint, request: WatchRequest, patience_s: float) -> Iterator[Watched]:
    heard, has_begun, sequence, frames = time.monotonic(), False, 0, 0
    while True:
        is_repeated = has_begun
        try:
            for response in watch_once(endpoint, request):
                has_begun = True
                if response.sequence > sequence:
                    missed = max(0, response.frames - frames - 1) if frames else 0
                    sequence, frames = response.sequence, response.frames
                    yield Watched(read_estimate(response.estimate), missed,
                                  response.thumbnail.jpeg or None)
                heard = time.monotonic()
            return
        except ReckonError as error:
            # It may have been closed in between.
            if is_repeated and error.code == grpc.StatusCode.NOT_FOUND:
                return
            if error.code not in BROKEN or time.monotonic() - heard >= patience_s:
                raise
        time.sleep(PAUSE_S)
