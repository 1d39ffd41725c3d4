"""Connections to a server."""
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import grpc
from reckon._errors import ReckonError

SERVICE = "/reckon.v1.Odometry/"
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
