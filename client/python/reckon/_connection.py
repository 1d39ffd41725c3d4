"""Connections to a server."""
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import grpc
from reckon._errors import ReckonError
from reckon._programs import LocalServer
from reckon.v1 import odometry_pb2

SERVICE = "/reckon.v1.Odometry/"
METHODS = odometry_pb2.DESCRIPTOR.services_by_name["Odometry"].methods_by_name
CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1), ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000), ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000), ("grpc.http2.max_pings_without_data", 0),
    # Otherwise all channels to one address share a connection.
    ("grpc.use_local_subchannel_pool", 1)]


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


class Connection:
    """Carries the calls that are no streams. Thread-safe."""

    def __init__(self, endpoint: Endpoint, timeout_s: float) -> None:
        self.endpoint = endpoint
        self.timeout_s = timeout_s
        # Whatever holds the connection keeps its private server running.
        self.server: LocalServer | None = None
        self._channel = endpoint.connect(timeout_s)

    def call(self, method: str, request: Any, timeout_s: float | None) -> Any:
        reply_type = getattr(odometry_pb2, METHODS[method].output_type.name)
        call = self._channel.unary_unary(SERVICE + method, serialize, reply_type.FromString)
        try:
            return call(request, timeout=timeout_s, metadata=self.endpoint.metadata)
        except grpc.RpcError as error:
            raise ReckonError(error.code(), error.details()) from None

    def pages(self, method: str, request: Any) -> Iterator[Any]:
        while True:
            page = self.call(method, request, self.timeout_s)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def close(self) -> None:
        self._channel.close()
        if self.server:
            self.server.stop()
