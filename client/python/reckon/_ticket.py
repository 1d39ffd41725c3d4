"""The outcome of a request, handed from the stream's thread to the caller's."""
import contextlib
import queue
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from typing import Generic, TypeVar

from reckon._errors import Overdue, ReckonError
from reckon.v1.odometry_pb2 import TrackResponse

T = TypeVar("T")


class Ticket(Generic[T]):
    """One thread may wait for it. It does so without a lock, which Ctrl-C could leave taken."""

    def __init__(self, read: Callable[[TrackResponse], T],
                 future: "Future[T] | None" = None) -> None:
        """`read` makes the result of the reply, or raises. `future` gets the outcome too."""
        self._read: Callable[[TrackResponse], T] | None = read
        self._future = future
        self._outcomes: list[T | ReckonError] = []
        self._bell: queue.SimpleQueue[None] = queue.SimpleQueue()

    @property
    def is_settled(self) -> bool:
        return bool(self._outcomes)

    def answer(self, reply: TrackResponse) -> None:
        if read := self._read:
            try:
                outcome: T | ReckonError = read(reply)
            except ReckonError as error:
                outcome = error
            self.settle(outcome)

    def settle(self, outcome: T | ReckonError) -> None:
        """The first outcome counts."""
        self._outcomes.append(outcome)
        self._read, first = None, self._outcomes[0]
        self._bell.put(None)
        if self._future:
            with contextlib.suppress(InvalidStateError):
                if isinstance(first, ReckonError):
                    self._future.set_exception(first)
                else:
                    self._future.set_result(first)

    def wait(self, timeout_s: float | None = None) -> bool:
        if not self.is_settled:
            with contextlib.suppress(queue.Empty):
                self._bell.get(timeout=None if timeout_s is None else max(timeout_s, 0))
        return self.is_settled

    def result(self, timeout_s: float | None = None) -> T:
        if not self.wait(timeout_s):
            raise Overdue("the reply did not come in time")
        if isinstance(self._outcomes[0], ReckonError):
            raise self._outcomes[0]
        return self._outcomes[0]
