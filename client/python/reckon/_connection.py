"""Connections to a server."""
import contextlib
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import grpc
from reckon._errors import ReckonError
from reckon._programs import LocalServer
from reckon.v1 import absolute_pose_pb2, maps_pb2, odometry_pb2

SERVICE = "/reckon.v1.Odometry/"
MESSAGE_MODULES = (odometry_pb2, maps_pb2, absolute_pose_pb2)
METHODS = odometry_pb2.DESCRIPTOR.services_by_name["Odometry"].methods_by_name
CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1), ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000), ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000), ("grpc.http2.max_pings_without_data", 0),
    # Otherwise all channels to one address share a connection.
    ("grpc.use_local_subchannel_pool", 1)]
# A frozen replica's kernel still accepts connections, so the first tries do not wait long.
FIRST_CONNECT_TIMEOUT_S = 1.0
# Enough to get past a balancer's dead replicas, and soon over when there is no other.
NEW_CONNECTIONS = 3
GONE = (grpc.StatusCode.UNAVAILABLE,)
GONE_OR_FROZEN = (*GONE, grpc.StatusCode.DEADLINE_EXCEEDED)


def serialize(message: Any) -> bytes:
    return bytes(message.SerializeToString())


@dataclass(frozen=True)
class Endpoint:
    address: str
    # None for no TLS.
    credentials: Any
    metadata: Sequence[tuple[str, str]]

    def connect(self, timeout_s: float) -> Any:
        """A new connection that a server has answered. Through a balancer of connections it may
        lead to another replica, and it shares no proxy's limit of streams."""
        channel = (grpc.secure_channel(self.address, self.credentials, CHANNEL_OPTIONS)
                   if self.credentials else grpc.insecure_channel(self.address, CHANNEL_OPTIONS))
        # Any answer will do. Watching the channel's state would leave a thread that outlives it.
        try:
            channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout_s, wait_for_ready=True)
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
                channel.close()
                raise ReckonError(grpc.StatusCode.UNAVAILABLE,
                                  f"cannot connect to a server at {self.address} "
                                  f"{'with' if self.credentials else 'without'} TLS") from None
        return channel

    def call(self, channel: Any, method: str, request: Any, timeout_s: float | None) -> Any:
        name = METHODS[method].output_type.name
        reply_type = next(getattr(part, name) for part in MESSAGE_MODULES if hasattr(part, name))
        try:
            call = channel.unary_unary(SERVICE + method, serialize, reply_type.FromString)
            return call(request, timeout=timeout_s, metadata=self.metadata)
        except grpc.RpcError as error:
            raise ReckonError(error.code(), error.details()) from None


class Connection:
    """Carries the calls that are no streams. Thread-safe."""

    def __init__(self, endpoint: Endpoint, timeout_s: float, reconnects: bool) -> None:
        self.endpoint = endpoint
        self.timeout_s = timeout_s
        # Whatever holds the connection keeps its private server running.
        self.server: LocalServer | None = None
        self._reconnects = reconnects
        self._channel = endpoint.connect(timeout_s)
        # Other threads may still have calls on those that were replaced.
        self._replaced: weakref.WeakSet[Any] = weakref.WeakSet()

    def call(self, method: str, request: Any, timeout_s: float | None,
             repeat_on: Sequence[Any] = GONE_OR_FROZEN) -> Any:
        """After a status in `repeat_on`, a new connection takes the place of this one, and the
        call is repeated."""
        tries = iter(range(NEW_CONNECTIONS if self._reconnects else 0))
        while True:
            try:
                return self.endpoint.call(self._channel, method, request, timeout_s)
            except ReckonError as error:
                if error.code not in repeat_on or not any(self._reconnect() for _ in tries):
                    raise

    def _reconnect(self) -> bool:
        with contextlib.suppress(ReckonError):
            channel = self.endpoint.connect(FIRST_CONNECT_TIMEOUT_S)
            self._replaced.add(self._channel)
            self._channel = channel
            return True
        return False

    def pages(self, method: str, request: Any, channel: Any = None) -> Iterator[Any]:
        """With `channel`, each page is asked for once, over that."""
        while True:
            page = (self.endpoint.call(channel, method, request, self.timeout_s) if channel
                    else self.call(method, request, self.timeout_s))
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def close(self) -> None:
        self._reconnects = False
        for channel in (self._channel, *self._replaced):
            channel.close()
        if self.server:
            self.server.stop()
