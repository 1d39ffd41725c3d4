"""A Track stream that resumes on any replica. docs/api.md describes the protocol."""
import collections
import contextlib
import itertools
import queue
import random
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import grpc
from reckon._connection import FIRST_CONNECT_TIMEOUT_S, Endpoint, serialize
from reckon._errors import ReckonError, Refused
from reckon._ticket import Ticket
from reckon._track_call import TrackCall
from reckon._watchdog import TICK_S, Watchdog
from reckon.v1.estimate_pb2 import WARNING_CODE_STORE_UNAVAILABLE
from reckon.v1.odometry_pb2 import OpenSession, ResumeSession, TrackRequest, TrackResponse

# How a stream ends when its replica, or a proxy before it, goes away, or when it was idle.
BROKEN = {grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED, grpc.StatusCode.INTERNAL,
          grpc.StatusCode.UNKNOWN, grpc.StatusCode.DEADLINE_EXCEEDED}
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.01, 0.5
CLOSE = serialize(TrackRequest(close={}))


@dataclass(frozen=True)
class Patience:
    """Client describes these."""

    timeout_s: float
    reconnect_timeout_s: float
    reply_timeout_s: float
    max_resend_bytes: int


def unless_refused(reply: TrackResponse) -> TrackResponse:
    if reply.HasField("refusal"):
        raise Refused(reply.refusal.field, reply.refusal.message)
    return reply


class ResumingStream:
    """Keeps each request until a checkpoint includes it, and hands out each reply once.

    Its state belongs to a thread of its own. The public methods only put an event on that thread's
    queue, in one step, so Ctrl-C finds a request either sent or not.
    """

    def __init__(self, endpoint: Endpoint, opening: OpenSession | ResumeSession,
                 patience: Patience, hear_unasked: Callable[[TrackResponse], None]) -> None:
        """`hear_unasked` gets the replies to requests that were sent without a ticket."""
        self._endpoint = endpoint
        # None for a session that another client opened.
        self._opening = opening if isinstance(opening, OpenSession) else None
        self._patience = patience
        self._hear_unasked = hear_unasked
        self._watchdog = Watchdog(patience.reply_timeout_s if patience.reconnect_timeout_s else 0)
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        # None after a break, until there is something to send.
        self._call: TrackCall | None = None
        self._is_opening = self._is_greeted = self._is_closed = self._is_detaching = False
        # The requests from number `_first_kept` on.
        self._kept: collections.deque[bytes] = collections.deque()
        self._first_kept = 1
        self._kept_bytes = 0
        self._due: collections.deque[tuple[int, Ticket[Any]]] = collections.deque()
        self._received = 0
        # These wait for a replica to reach the last request that any has answered.
        self._catching_up: list[Ticket[Any]] = []
        self._max_message_bytes = 0
        self._broken_since: float | None = None
        self._pause_s = FIRST_PAUSE_S
        self._connect_timeout_s = patience.timeout_s
        self._thread = threading.Thread(target=self._run, name="reckon-stream", daemon=True)
        self.session_id = "" if isinstance(opening, OpenSession) else opening.session_id
        self.is_live = False
        self.failure: ReckonError | None = None
        self.opened = Ticket(unless_refused)
        self.ended = Ticket(unless_refused)

    @property
    def channel(self) -> Any:
        """The connection to the session's replica, or None. It may be closed at any moment."""
        call = self._call
        return call.channel if call else None

    @property
    def received(self) -> int:
        """The last request whose reply has come."""
        return self._received

    def start(self) -> None:
        self._thread.start()

    def send(self, request: TrackRequest, ticket: Ticket[Any] | None = None) -> None:
        is_running = self._thread.is_alive()
        if self.failure:
            raise self.failure
        if not is_running:
            raise RuntimeError("a session cannot be used in a forked process; open one there")
        data = serialize(request)
        if 0 < self._max_message_bytes < len(data):
            raise Refused("request", "request: is larger than the limit of "
                          f"{self._max_message_bytes >> 20} MiB")
        self._events.put(lambda: self._accept(data, ticket))
        # The thread may have ended meanwhile.
        if self.failure and ticket:
            ticket.settle(self.failure)

    def catch_up(self, afresh: bool) -> bool:
        """Waits until a replica holds the session with all that was answered, and says whether one
        does. `afresh` first leaves the stream, which is never found frozen while it is idle."""
        if self.failure or not self._thread.is_alive():
            return False
        ticket = Ticket(unless_refused)
        self._events.put(lambda: self._catch_up(ticket, afresh))
        if not self.failure:
            ticket.wait()
        return not self.failure

    def detach(self) -> None:
        """Ends the stream so that the server stores all that was sent, and waits for that."""
        if not self.catch_up(afresh=False):
            assert self.failure
            raise self.failure
        self._events.put(self._half_close)
        self.ended.wait()

    def end(self, reason: ReckonError) -> None:
        """Does not wait, so a finalizer may call it."""
        self.failure = self.failure or reason
        self._events.put(lambda: None)

    def await_hang_up(self) -> None:
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()

    def _run(self) -> None:
        try:
            self._attach(opens=not self.session_id)
            while not self.failure:
                with contextlib.suppress(queue.Empty):
                    self._events.get(timeout=TICK_S)()
                if self._watchdog.has_expired(self._is_reply_due()):
                    self._recover(ReckonError(grpc.StatusCode.UNAVAILABLE,
                                              "the server did not reply in time"))
        finally:
            self.failure = self.failure or ReckonError(grpc.StatusCode.INTERNAL,
                                                       "the session's thread has failed")
            self._hang_up()
            while not self._events.empty():
                self._events.get()()
            for ticket in (self.opened, *(ticket for _, ticket in self._due), *self._catching_up,
                           self.ended):
                ticket.settle(self.failure)

    def _half_close(self) -> None:
        self._is_detaching = True
        if self._call:
            self._call.finish_writing()
        else:
            self._recover(ReckonError(grpc.StatusCode.UNAVAILABLE, "the stream has broken"))

    def _is_reply_due(self) -> bool:
        # Connecting has a limit of its own.
        return (self._call is not None and self._call.is_connected
                and (self._is_awaited() or self._is_closed or self._is_detaching
                     or not self._is_greeted))

    def _is_adopting(self) -> bool:
        """Whether it has yet to learn how far another client took the session."""
        return self._opening is None and not self.opened.is_settled

    def _is_awaited(self) -> bool:
        return bool(self._due or self._catching_up)

    def _catch_up(self, ticket: Ticket[Any], afresh: bool) -> None:
        if self._is_greeted and not (afresh and self._patience.reconnect_timeout_s):
            return ticket.answer(TrackResponse())
        self._catching_up.append(ticket)
        if not self.failure:
            self._hang_up()
            self._attach(opens=False)

    def _note_reached(self, reply: TrackResponse) -> None:
        if self._catching_up and reply.sequence >= self._received:
            self._broken_since = None
            while self._catching_up:
                self._catching_up.pop().answer(TrackResponse())

    def _accept(self, request: bytes, ticket: Ticket[Any] | None) -> None:
        while self._is_greeted and self._kept_bytes > self._patience.max_resend_bytes:
            self._release()
        self._kept.append(request)
        self._kept_bytes += len(request)
        if ticket:
            self._due.append((self._first_kept + len(self._kept) - 1, ticket))
        if self._is_greeted:
            self._transmit(request)
        elif not self._call and not self.failure:
            self._attach(opens=False)

    def _release(self) -> None:
        self._kept_bytes -= len(self._kept.popleft())
        self._first_kept += 1

    def _transmit(self, request: bytes) -> None:
        assert self._call
        # Messages merge when their bytes are joined.
        received = None if self._is_adopting() else self._received
        self._call.write(request + serialize(TrackRequest(received_sequence=received)))
        # A proxy resets a call that ends while its request is open, and may drop the last reply.
        if request == CLOSE:
            self._call.finish_writing()

    def _hear(self, call: TrackCall, news: TrackResponse | ReckonError) -> None:
        if call is not self._call:
            return
        if isinstance(news, ReckonError):
            return self._recover(news)
        self._watchdog.heard()
        if self._is_greeted:
            self._take(news)
        else:
            self._take_greeting(news)
        self._note_reached(news)

    def _take_greeting(self, greeting: TrackResponse) -> None:
        if greeting.HasField("refusal"):
            return self.end(Refused(greeting.refusal.field, greeting.refusal.message))
        if self._is_adopting():
            if not greeting.opened.session.attached:
                return self.end(ReckonError(grpc.StatusCode.NOT_FOUND, "the session is closed"))
            self._received, self._first_kept = greeting.sequence, greeting.sequence + 1
        if greeting.sequence + 1 < self._first_kept:
            return self.end(ReckonError(
                grpc.StatusCode.DATA_LOSS, "the session's checkpoint is older than the oldest "
                "request that the client still holds: the store was away for longer than "
                "max_resend_bytes lasts"))
        self.session_id, self.is_live = greeting.opened.session.id, greeting.opened.session.live
        self._max_message_bytes = greeting.opened.max_message_bytes
        self._is_greeted, self._connect_timeout_s = True, FIRST_CONNECT_TIMEOUT_S
        for request in itertools.islice(self._kept, greeting.sequence + 1 - self._first_kept, None):
            self._transmit(request)
        if not self._is_awaited():
            self._broken_since = None
        self.opened.answer(greeting)

    def _take(self, reply: TrackResponse) -> None:
        while self._kept and self._first_kept <= reply.checkpoint_sequence:
            self._release()
        if reply.sequence <= self._received:
            return
        self._received = reply.sequence
        self._broken_since, self._pause_s = None, FIRST_PAUSE_S
        self._is_closed = reply.HasField("closed")
        self._watchdog.progressed()
        self._warn_if_unresumable(reply)
        if self._due and self._due[0][0] == reply.sequence:
            self._due[0][1].answer(reply)
            self._due.popleft()
        else:
            self._hear_unasked(reply)

    def _warn_if_unresumable(self, reply: TrackResponse) -> None:
        """The server knows that its store is away, but not that the requests since are gone too."""
        for warning in reply.estimate.warnings:
            if (warning.code == WARNING_CODE_STORE_UNAVAILABLE
                    and reply.checkpoint_sequence + 1 < self._first_kept):
                warning.message = ("the checkpoint store is unavailable and max_resend_bytes is "
                                   "used up, so this session cannot be resumed until the store is "
                                   "back")

    def _hang_up(self) -> None:
        if self._call:
            self._call.hang_up()
        self._call, self._is_greeted = None, False

    def _attach(self, opens: bool, pause_s: float = 0) -> None:
        self._is_opening = opens
        self._call = TrackCall(self._endpoint, pause_s, self._connect_timeout_s,
                               lambda call, news: self._events.put(lambda: self._hear(call, news)))
        self._transmit(serialize(TrackRequest(open=self._opening) if opens else
                                 TrackRequest(resume=ResumeSession(session_id=self.session_id))))

    def _may_retry(self, failure: ReckonError) -> bool:
        # Counted from the last progress, so that a request which breaks every replica gives up.
        self._broken_since = self._broken_since or time.monotonic()
        full = bool(self.session_id) and failure.code == grpc.StatusCode.RESOURCE_EXHAUSTED
        return ((failure.code in BROKEN or full)
                and time.monotonic() - self._broken_since < self._patience.reconnect_timeout_s)

    def _recover(self, failure: ReckonError) -> None:
        was_resuming = not (self._is_greeted or self._is_opening)
        was_idle = self._is_greeted and not self._is_awaited()
        if self._call and not self._call.is_connected:
            self._connect_timeout_s *= 1.5
        self._hang_up()
        if self._is_closed or self._is_detaching:
            self.end(ReckonError(grpc.StatusCode.FAILED_PRECONDITION,
                                 f"the session is {'closed' if self._is_closed else 'detached'}"))
        elif (was_resuming and failure.code == grpc.StatusCode.NOT_FOUND and self._first_kept == 1
              and self._opening is not None):
            # Nothing was stored, but nothing was let go of: starting again gives the same poses.
            self._attach(opens=True)
        elif not self._may_retry(failure):
            self.end(failure)
        elif was_idle:
            # An idle session takes no room on a server.
            self._broken_since = None
        else:
            self._attach(not self.session_id, self._pause_s * random.uniform(0.5, 1.5))
            self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S)
