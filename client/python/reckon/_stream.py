"""A Track stream that resumes on any replica. docs/api.md describes the protocol."""
import collections
import contextlib
import queue
import random
import time
from collections.abc import Callable, Iterator
from typing import Any

import grpc
from reckon._errors import ReckonError, Refused
from reckon.v1.odometry_pb2 import OpenSession, ResumeSession, TrackRequest, TrackResponse

# How a stream ends when its replica, or a proxy before it, goes away.
BROKEN = {grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED, grpc.StatusCode.INTERNAL,
          grpc.StatusCode.UNKNOWN}


class ResumingStream:
    """Keeps each request until a checkpoint includes it, and hands out each reply once."""

    def __init__(self, start_call: Callable[[Iterator[TrackRequest]], Any], opening: OpenSession,
                 reconnect_timeout_s: float, max_resend_bytes: int) -> None:
        self._start_call = start_call
        self._opening = opening
        self._reconnect_timeout_s = reconnect_timeout_s
        self._max_resend_bytes = max_resend_bytes
        self._call: Any = None
        self._outbox: queue.SimpleQueue[TrackRequest | None] = queue.SimpleQueue()
        # The requests from number `_first_kept` on.
        self._kept: collections.deque[TrackRequest] = collections.deque()
        self._first_kept = 1
        self._kept_bytes = 0
        self._received = 0
        self._broken_since: float | None = None
        self.session_id = ""
        self.failure: ReckonError | None = None
        self.replies: collections.deque[TrackResponse] = collections.deque()
        self._establish(None)

    def send(self, request: TrackRequest) -> None:
        if self.failure:
            raise self.failure
        while self._kept and self._kept_bytes > self._max_resend_bytes:
            self._release()
        self._kept.append(request)
        self._kept_bytes += request.ByteSize()
        self._transmit(request)

    def ask(self, request: TrackRequest) -> TrackResponse:
        """Returns this request's reply. Those to earlier ones stay in `replies`."""
        self.send(request)
        wanted = self._first_kept + len(self._kept) - 1
        while self._received < wanted:
            try:
                self._read()
            except ReckonError as failure:
                self._establish(failure)
        return self.replies.pop()

    def await_end(self) -> None:
        with contextlib.suppress(ReckonError):
            while True:
                self._next()

    def end(self, reason: ReckonError) -> None:
        self.failure = self.failure or reason
        self._hang_up()

    def _hang_up(self) -> None:
        self._outbox.put(None)
        if self._call is not None:
            self._call.cancel()

    def _release(self) -> None:
        self._kept_bytes -= self._kept.popleft().ByteSize()
        self._first_kept += 1

    def _transmit(self, request: TrackRequest) -> None:
        # A copy, since gRPC reads it on another thread.
        numbered = TrackRequest()
        numbered.CopyFrom(request)
        numbered.received_sequence = self._received
        self._outbox.put(numbered)

    def _next(self) -> TrackResponse:
        try:
            return next(self._call)
        except StopIteration:
            raise ReckonError(grpc.StatusCode.UNAVAILABLE, "the server ended the stream") from None
        except grpc.RpcError as error:
            raise ReckonError(error.code(), error.details()) from None

    def _read(self) -> None:
        reply = self._next()
        while self._kept and self._first_kept <= reply.checkpoint_sequence:
            self._release()
        if reply.sequence > self._received:
            self._received = reply.sequence
            self._broken_since = None
            self.replies.append(reply)

    def _attach(self, opens: bool) -> None:
        self._hang_up()
        self._outbox = queue.SimpleQueue()
        self._transmit(TrackRequest(open=self._opening) if opens
                       else TrackRequest(resume=ResumeSession(session_id=self.session_id)))
        self._call = self._start_call(iter(self._outbox.get, None))
        try:
            greeting = self._next()
        except ReckonError as failure:
            # Nothing was stored, but nothing was let go of: starting again gives the same poses.
            if opens or failure.code != grpc.StatusCode.NOT_FOUND or self._first_kept > 1:
                raise
            return self._attach(True)
        if greeting.HasField("refusal"):
            raise Refused(greeting.refusal.field, greeting.refusal.message)
        if greeting.sequence + 1 < self._first_kept:
            raise ReckonError(grpc.StatusCode.DATA_LOSS, "the session's checkpoint is older than "
                              "the oldest request that the client still holds")
        self.session_id = greeting.opened.session.id
        for request in list(self._kept)[greeting.sequence + 1 - self._first_kept:]:
            self._transmit(request)

    def _may_retry(self, failure: ReckonError) -> bool:
        # Counted from the last progress, so that a request which breaks every replica gives up.
        self._broken_since = self._broken_since or time.monotonic()
        full = bool(self.session_id) and failure.code == grpc.StatusCode.RESOURCE_EXHAUSTED
        return ((failure.code in BROKEN or full)
                and time.monotonic() - self._broken_since < self._reconnect_timeout_s)

    def _establish(self, failure: ReckonError | None) -> None:
        pause_s = 0.01
        while failure is None or self._may_retry(failure):
            if failure:
                time.sleep(pause_s * random.uniform(0.5, 1.5))
                pause_s = min(2 * pause_s, 0.5)
            try:
                return self._attach(not self.session_id)
            except ReckonError as error:
                failure = error
        self.end(failure)
        raise failure
