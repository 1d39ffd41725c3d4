"""What the client raises. Each can be pickled, so that it comes back from a worker process."""
from typing import Any

import grpc


class ReckonError(Exception):
    """A call failed. `code` is gRPC's status."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(f"{code.name}: {message}")
        self.code = code

    def __reduce__(self) -> tuple[Any, ...]:
        # By default the constructor would be called with `args`, which it does not take.
        return type(self).__new__, (type(self), *self.args), vars(self)


class Refused(ReckonError):
    """The server turned one message down, and the session goes on as if it had not come."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(grpc.StatusCode.INVALID_ARGUMENT, message)
        self.field = field


class Skipped(ReckonError):
    """A live session left this frame out in order to keep up, and goes on."""

    def __init__(self, timestamp_ns: int) -> None:
        super().__init__(grpc.StatusCode.ABORTED, f"the frame at {timestamp_ns} ns was skipped")
        self.timestamp_ns = timestamp_ns


class Overdue(ReckonError):
    """The reply did not come within `timeout_s`. The session goes on."""

    def __init__(self, message: str) -> None:
        super().__init__(grpc.StatusCode.DEADLINE_EXCEEDED, message)


class Notice(UserWarning):
    """Something was assumed, changed or left out of a calibration, a map or a problem."""
