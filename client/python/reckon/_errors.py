"""What the client raises."""
import grpc


class ReckonError(Exception):
    """A call failed. `code` is gRPC's status."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(f"{code.name}: {message}")
        self.code = code


class Refused(ReckonError):
    """The server turned one message down, and the session goes on as if it had not come."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(grpc.StatusCode.INVALID_ARGUMENT, message)
        self.field = field
