"""One Track call, over a connection of its own."""
import queue
import threading
from collections.abc import Callable
from typing import Any

import grpc
from reckon._connection import SERVICE, Endpoint
from reckon._errors import ReckonError
from reckon.v1.odometry_pb2 import TrackResponse

CODES = {code.value[0]: code for code in grpc.StatusCode}


class TrackCall:
    """Connects and reads on its own thread, so no method waits. `hear` gets each reply there, and
    last the error that says why the call ended."""

    def __init__(self, endpoint: Endpoint, pause_s: float, connect_timeout_s: float,
                 hear: Callable[["TrackCall", TrackResponse | ReckonError], None]) -> None:
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._hung_up = threading.Event()
        self._channel: Any = None

        def run() -> None:
            try:
                if not self._hung_up.wait(pause_s):
                    self._read(endpoint, connect_timeout_s, lambda reply: hear(self, reply))
            except ReckonError as failure:
                hear(self, failure)

        threading.Thread(target=run, name="reckon-call", daemon=True).start()

    @property
    def is_connected(self) -> bool:
        return self._channel is not None

    @property
    def channel(self) -> Any:
        """None until it is connected."""
        return self._channel

    def write(self, request: bytes) -> None:
        self._outbox.put(request)

    def finish_writing(self) -> None:
        self._outbox.put(None)

    def hang_up(self) -> None:
        self.finish_writing()
        with self._lock:
            self._hung_up.set()
            if self._channel is not None:
                self._channel.close()

    def _read(self, endpoint: Endpoint, connect_timeout_s: float,
              hear: Callable[[TrackResponse], None]) -> None:
        channel = endpoint.connect(connect_timeout_s)
        try:
            with self._lock:
                if self._hung_up.is_set():
                    channel.close()
                    return
                self._channel = channel
                track = channel.stream_stream(SERVICE + "Track", None, TrackResponse.FromString)
                # A proxy may lose the status of a stream, so it is asked for in a last reply too.
                replies = track(iter(self._outbox.get, None),
                                metadata=[*endpoint.metadata, ("reckon-ending", "reply")])
            for reply in replies:
                if reply.refusal.status_code:
                    raise ReckonError(CODES.get(reply.refusal.status_code, grpc.StatusCode.UNKNOWN),
                                      reply.refusal.message)
                hear(reply)
        except grpc.RpcError as error:
            raise ReckonError(error.code(), error.details()) from None
        except ValueError:
            # How gRPC refuses to read from a channel that has just been closed.
            if not self._hung_up.is_set():
                raise
        raise ReckonError(grpc.StatusCode.UNAVAILABLE, "the server ended the stream")
