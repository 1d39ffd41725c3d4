"""One tracking session."""
import collections
import contextlib
import time
import weakref
from concurrent.futures import Future

import grpc
from numpy.typing import ArrayLike
from reckon._connection import Connection
from reckon._errors import Overdue, ReckonError, Skipped
from reckon._images import Image
from reckon._map import Map, fetch_map_up_to
from reckon._messenger import Messenger, write_imu, write_wheels
from reckon._results import Estimate, PredictedPose
from reckon._saved_maps import MapInfo, save
from reckon._stream import ResumingStream, unless_refused
from reckon._ticket import Ticket
from reckon.v1.odometry_pb2 import (DeleteSessionRequest, SessionStatistics, TrackRequest,
                                    TrackResponse)

# How long each of the two steps of leaving may take while an exception is on its way up.
HURRY_S = 0.5


class Session:
    """Made by Client.open or Client.resume. Not thread-safe. It goes on after Refused, Skipped,
    Overdue and Ctrl-C.

    Each `track` method waits for the frame's estimate. Past `timeout_s` it raises Overdue, and
    the estimate is dropped when it comes. Each `submit` method returns a future of the estimate, so
    that several frames are in flight. Their callbacks run on the session's thread, in the order of
    the frames, and must not wait for the session.
    """

    def __init__(self, connection: Connection, stream: ResumingStream, messenger: Messenger,
                 max_in_flight: int) -> None:
        self._connection = connection
        self._stream = stream
        self._messenger = messenger
        self._max_in_flight = max_in_flight
        self._in_flight: collections.deque[Ticket[Estimate]] = collections.deque()
        self._closing: Ticket[TrackResponse] | None = None
        dropped = ReckonError(grpc.StatusCode.CANCELLED, "the session was dropped")
        weakref.finalize(self, stream.end, dropped).atexit = False

    @property
    def id(self) -> str:
        return str(self._stream.session_id)

    @property
    def needs_key_frame(self) -> bool:
        """Whether each camera's next H.264 unit should be a key frame."""
        return self._messenger.key_frames.is_needed

    def track(self, timestamp_ns: int, *images: Image | None, depth: Image | None = None,
              timeout_s: float | None = None) -> Estimate:
        """Takes one image for each camera, or None for one that gave none this time. `depth` is
        for "rgbd": H x W of uint16 or floats, or a 16-bit PNG file."""
        return self._track(self._messenger.write_images(timestamp_ns, images, depth), timeout_s)

    def track_features(self, timestamp_ns: int, *cameras: tuple[ArrayLike, ArrayLike],
                       timeout_s: float | None = None) -> Estimate:
        """Takes N ids and N x 2 pixels for each camera."""
        return self._track(self._messenger.write_features(timestamp_ns, cameras), timeout_s)

    def track_flow(self, timestamp_ns: int, flow: ArrayLike | None, *,
                   timeout_s: float | None = None) -> Estimate:
        """Takes H x W x 2 flow from the previous frame to this one; None for the first frame."""
        return self._track(self._messenger.write_flow(timestamp_ns, flow), timeout_s)

    def submit(self, timestamp_ns: int, *images: Image | None,
               depth: Image | None = None) -> Future[Estimate]:
        return self._submit(self._messenger.write_images(timestamp_ns, images, depth))

    def submit_features(self, timestamp_ns: int,
                        *cameras: tuple[ArrayLike, ArrayLike]) -> Future[Estimate]:
        return self._submit(self._messenger.write_features(timestamp_ns, cameras))

    def submit_flow(self, timestamp_ns: int, flow: ArrayLike | None) -> Future[Estimate]:
        return self._submit(self._messenger.write_flow(timestamp_ns, flow))

    def add_imu(self, timestamps_ns: ArrayLike, angular_velocities: ArrayLike,
                accelerations: ArrayLike) -> None:
        """Takes N times, and N x 3 values in rad/s and m/s^2; or one sample. It does not wait, so
        a refusal of the samples comes as the next estimate's warning "imu_refused"."""
        self._stream.send(write_imu(timestamps_ns, angular_velocities, accelerations))

    def add_wheels(self, timestamps_ns: ArrayLike, speeds: ArrayLike,
                   yaw_rates: ArrayLike | None = None,
                   sideways_speeds: ArrayLike | None = None) -> None:
        """Takes N times and N values each, or one sample: m/s forward, and rad/s and m/s to the
        left. A refusal comes as the next estimate's warning "wheels_refused"."""
        self._stream.send(write_wheels(timestamps_ns, speeds, yaw_rates, sideways_speeds))

    def take_predictions(self) -> list[PredictedPose]:
        """The poses at the IMU's rate that have come since the last call, if Client.open asked."""
        predictions = self._messenger.predictions
        return [predictions.popleft() for _ in range(len(predictions))]

    def get_map(self) -> Map:
        """What a session with `places` knows once the frames in flight are answered. If its
        replica is gone, it resumes on another first."""
        if self._in_flight:
            self._in_flight[-1].wait()
        return fetch_map_up_to(self._connection, self._stream, self._messenger.last_posed)

    def save_map(self, name: str) -> MapInfo:
        """Saves the places of a session with `mapping` or `places` as the next version of `name`,
        and waits for that. What the map lacks is given as Notice warnings. The session goes on."""
        # After this, every replica has the last frames.
        self.get_map()
        return save(self._connection, self._stream, name)

    def reset(self) -> None:
        """Forgets the map and the motion. The next frame starts a new epoch."""
        self._ask(TrackRequest(reset={}))

    def detach(self) -> None:
        """Waits for the frames in flight, and leaves the session on the server for Client.resume,
        until it expires."""
        if self._in_flight:
            self._in_flight[-1].wait()
        self._stream.detach()

    def close(self) -> SessionStatistics:
        """Waits for the frames in flight. Repeated, it gives the same statistics."""
        try:
            reply = self._send_close().result()
            # The server ends the stream once its store has forgotten the session.
            self._stream.ended.wait()
            return reply.closed.session.statistics
        except KeyboardInterrupt:
            self._leave()
            raise

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, raised: type[BaseException] | None = None, *_: object) -> None:
        if self._stream.failure:
            return
        if raised is None:
            self.close()
            return
        with contextlib.suppress(ReckonError):
            self._send_close()
        self._leave()

    def _send_close(self) -> Ticket[TrackResponse]:
        if self._closing is None:
            ticket = Ticket(unless_refused)
            self._stream.send(TrackRequest(close={}), ticket)
            self._closing = ticket
        return self._closing

    def _leave(self) -> None:
        """After `close` was sent: does not wait long for a server that is slow or away."""
        if self._stream.ended.wait(HURRY_S):
            return
        self._stream.end(ReckonError(grpc.StatusCode.FAILED_PRECONDITION, "the session is closed"))
        with contextlib.suppress(ReckonError):
            self._connection.call("DeleteSession", DeleteSessionRequest(session_id=self.id),
                                  HURRY_S, repeat_on=())

    def _ask(self, request: TrackRequest) -> TrackResponse:
        ticket = Ticket(unless_refused)
        self._stream.send(request, ticket)
        return ticket.result()

    def _read(self, reply: TrackResponse) -> Estimate:
        """A method, so that a frame in flight keeps its session alive."""
        return self._messenger.read_frame_reply(reply)

    def _has_room(self, timeout_s: float | None) -> bool:
        while self._in_flight and self._in_flight[0].is_settled:
            self._in_flight.popleft()
        return len(self._in_flight) < self._max_in_flight or self._in_flight[0].wait(timeout_s)

    def _send(self, request: TrackRequest, ticket: Ticket[Estimate]) -> None:
        self._stream.send(request, ticket)
        self._in_flight.append(ticket)

    def _track(self, request: TrackRequest, timeout_s: float | None) -> Estimate:
        start = time.monotonic()
        if not self._has_room(timeout_s):
            self._messenger.key_frames.note_dropped(request.frame)
            raise Overdue("the frame was not sent, since earlier ones are still unanswered")
        if not self._messenger.key_frames.admit(request.frame):
            raise Skipped(request.frame.timestamp_ns)
        ticket = Ticket(self._read)
        self._send(request, ticket)
        return ticket.result(None if timeout_s is None else start + timeout_s - time.monotonic())

    def _submit(self, request: TrackRequest) -> Future[Estimate]:
        future: Future[Estimate] = Future()
        # A frame that is on its way cannot be cancelled.
        future.set_running_or_notify_cancel()
        key_frames = self._messenger.key_frames
        patience_s = 0 if self._stream.is_live else None
        if self._has_room(patience_s) and key_frames.admit(request.frame):
            self._send(request, Ticket(self._read, future))
        else:
            key_frames.note_dropped(request.frame)
            future.set_exception(Skipped(request.frame.timestamp_ns))
        return future
