"""A Track stream that resumes on any replica. docs/api.md describes the protocol."""
import collections
import contextlib
import queue
import random
import time
import weakref
from dataclasses import dataclass
from typing import Any

import grpc
from reckon._connection import SERVICE, Endpoint, serialize
from reckon._errors import ReckonError, Refused
from reckon._watchdog import Watchdog
from reckon.v1.estimate_pb2 import WARNING_CODE_STORE_UNAVAILABLE
from reckon.v1.odometry_pb2 import OpenSession, ResumeSession, TrackRequest, TrackResponse

# How a stream ends when its replica, or a proxy before it, goes away, or when it was idle.
BROKEN = {grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED, grpc.StatusCode.INTERNAL,
          grpc.StatusCode.UNKNOWN, grpc.StatusCode.DEADLINE_EXCEEDED}
CODES = {code.value[0]: code for code in grpc.StatusCode}
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.01, 0.5
# A frozen replica's kernel still accepts connections, so the first tries do not wait long.
FIRST_CONNECT_TIMEOUT_S = 1.0


@dataclass(frozen=True)
class Patience:
    """Client describes these."""

    timeout_s: float
    reconnect_timeout_s: float
    reply_timeout_s: float
    max_resend_bytes: int


class ResumingStream:
    """Keeps each request until a checkpoint includes it, and hands out each reply once."""

    def __init__(self, endpoint: Endpoint, opening: OpenSession, patience: Patience) -> None:
        self._endpoint = endpoint
        self._opening = opening
        self._patience = patience
        self._watchdog = Watchdog(patience.reply_timeout_s if patience.reconnect_timeout_s else 0)
        weakref.finalize(self, self._watchdog.stop)
        self._channel: Any = None
        self._call: Any = None
        self._outbox: queue.SimpleQueue[TrackRequest | None] = queue.SimpleQueue()
        # The requests from number `_first_kept` on.
        self._kept: collections.deque[TrackRequest] = collections.deque()
        self._first_kept = 1
        self._kept_bytes = 0
        self._received = 0
        self._max_message_bytes = 0
        self._broken_since: float | None = None
        self._pause_s = FIRST_PAUSE_S
        self._connect_timeout_s = 0.0
        self.session_id = ""
        self.failure: ReckonError | None = None
        self.replies: collections.deque[TrackResponse] = collections.deque()
        self._establish(None)

    def send(self, request: TrackRequest) -> None:
        if self.failure:
            raise self.failure
        size = request.ByteSize()
        if 0 < self._max_message_bytes < size:
            raise Refused("request", "request: is larger than the limit of "
                          f"{self._max_message_bytes >> 20} MiB")
        while self._kept and self._kept_bytes > self._patience.max_resend_bytes:
            self._release()
        self._kept.append(request)
        self._kept_bytes += size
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
        self._watchdog.stop()
        self._hang_up()

    def _hang_up(self) -> None:
        self._outbox.put(None)
        if self._channel is not None:
            self._channel.close()

    def _release(self) -> None:
        self._kept_bytes -= self._kept.popleft().ByteSize()
        self._first_kept += 1

    def _transmit(self, request: TrackRequest) -> None:
        # A copy, since gRPC reads it on another thread.
        numbered = TrackRequest()
        numbered.CopyFrom(request)
        numbered.received_sequence = self._received
        self._outbox.put(numbered)
        # A proxy resets a call that ends while its request is open, and may drop the last reply.
        if request.HasField("close"):
            self._outbox.put(None)

    def _next(self) -> TrackResponse:
        try:
            with self._watchdog.watching(self._call):
                reply = next(self._call)
        except StopIteration:
            raise ReckonError(grpc.StatusCode.UNAVAILABLE, "the server ended the stream") from None
        except grpc.RpcError as error:
            if self._watchdog.has_expired:
                raise ReckonError(grpc.StatusCode.UNAVAILABLE,
                                  "the server did not reply in time") from None
            raise ReckonError(error.code(), error.details()) from None
        if reply.refusal.status_code:
            raise ReckonError(CODES.get(reply.refusal.status_code, grpc.StatusCode.UNKNOWN),
                              reply.refusal.message)
        return reply

    def _warn_if_unresumable(self, reply: TrackResponse) -> None:
        """The server knows that its store is away, but not that the requests since are gone too."""
        for warning in reply.estimate.warnings:
            if (warning.code == WARNING_CODE_STORE_UNAVAILABLE
                    and reply.checkpoint_sequence + 1 < self._first_kept):
                warning.message = ("the checkpoint store is unavailable and max_resend_bytes is "
                                   "used up, so this session cannot be resumed until the store is "
                                   "back")

    def _read(self) -> None:
        reply = self._next()
        while self._kept and self._first_kept <= reply.checkpoint_sequence:
            self._release()
        if reply.sequence > self._received:
            self._received = reply.sequence
            self._broken_since, self._pause_s = None, FIRST_PAUSE_S
            self._watchdog.progressed()
            self._warn_if_unresumable(reply)
            self.replies.append(reply)

    def _attach(self, opens: bool) -> None:
        self._hang_up()
        try:
            self._channel = self._endpoint.connect(self._connect_timeout_s)
        except ReckonError:
            self._connect_timeout_s *= 1.5
            raise
        self._watchdog.has_expired = False
        self._outbox = queue.SimpleQueue()
        self._transmit(TrackRequest(open=self._opening) if opens
                       else TrackRequest(resume=ResumeSession(session_id=self.session_id)))
        track = self._channel.stream_stream(SERVICE + "Track", serialize, TrackResponse.FromString)
        # A proxy may lose the status of a stream, so it is asked for in a last reply too.
        self._call = track(iter(self._outbox.get, None),
                           metadata=[*self._endpoint.metadata, ("reckon-ending", "reply")])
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
                              "the oldest request that the client still holds: the store was away "
                              "for longer than max_resend_bytes lasts")
        self.session_id = greeting.opened.session.id
        self._max_message_bytes = greeting.opened.max_message_bytes
        for request in list(self._kept)[greeting.sequence + 1 - self._first_kept:]:
            self._transmit(request)

    def _may_retry(self, failure: ReckonError) -> bool:
        # Counted from the last progress, so that a request which breaks every replica gives up.
        self._broken_since = self._broken_since or time.monotonic()
        full = bool(self.session_id) and failure.code == grpc.StatusCode.RESOURCE_EXHAUSTED
        return (self.failure is None and (failure.code in BROKEN or full)
                and time.monotonic() - self._broken_since < self._patience.reconnect_timeout_s)

    def _establish(self, failure: ReckonError | None) -> None:
        self._connect_timeout_s = (FIRST_CONNECT_TIMEOUT_S if self.session_id
                                   else self._patience.timeout_s)
        while failure is None or self._may_retry(failure):
            if failure:
                time.sleep(self._pause_s * random.uniform(0.5, 1.5))
                self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S)
            try:
                return self._attach(not self.session_id)
            except ReckonError as error:
                failure = error
        self.end(failure)
        raise failure
