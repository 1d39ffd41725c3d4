"""The connection."""
import os
import warnings
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import grpc
import numpy as np
from reckon._absolute_pose import AbsolutePose, AbsoluteProblem, read_absolute_result
from reckon._connection import GONE, Connection, Endpoint
from reckon._errors import Notice, ReckonError
from reckon._geometry import enum_value
from reckon._images import Image
from reckon._localisation import ImageQuery, Localisation, MapGuess, read_image_result
from reckon._map import Map, fetch_map
from reckon._messenger import Messenger
from reckon._programs import LocalServer
from reckon._relative_pose import ImagePair, Problem, RelativePose, read_result
from reckon._rig import Camera, Rig
from reckon._saved_maps import MapInfo, export_file, import_file, read_info, write_name
from reckon._session import Session
from reckon._stream import Patience, ResumingStream
from reckon._watch import Watched, watch
from reckon.v1 import (absolute_pose_pb2, geometry_pb2, input_pb2, maps_pb2, odometry_pb2,
                       options_pb2)

if TYPE_CHECKING:
    from reckon._uplink import Uplink


def make_uplink(rig: geometry_pb2.Rig, shrink: float, jpeg_quality: int | None,
                bgr: bool) -> "Uplink | None":
    """Shrinks `rig`. OpenCV is loaded only if it is needed."""
    if shrink == 1 and jpeg_quality is None:
        return None
    from reckon._uplink import Uplink
    return Uplink(rig, shrink, jpeg_quality, bgr)


class Client:
    """A connection to a server or a fleet. Thread-safe.

    TLS is on if `tls` or any of the three PEM texts is given. A broken session tries to resume for
    `reconnect_timeout_s`, from up to `max_resend_bytes` of requests that no checkpoint holds yet.
    It also resumes when it has waited `reply_timeout_s` for a reply; 0 waits for ever. Any other
    call whose replica is gone or frozen is repeated over a new connection.
    """

    def __init__(self, address: str = "127.0.0.1:50051", *, token: str | None = None,
                 tls: bool = False, ca_certificate: bytes | None = None,
                 client_certificate: bytes | None = None, client_key: bytes | None = None,
                 timeout_s: float = 10, reconnect_timeout_s: float = 30,
                 max_resend_bytes: int = 256 << 20, reply_timeout_s: float = 6) -> None:
        if token and not all(" " < character <= "~" for character in token):
            raise ValueError("a token is one word of printable ASCII")
        if bool(client_certificate) != bool(client_key):
            raise ValueError("a client certificate and its key go together")
        tls = bool(tls or ca_certificate or client_certificate)
        credentials = grpc.ssl_channel_credentials(ca_certificate, client_key, client_certificate)
        endpoint = Endpoint(address, credentials if tls else None,
                            [("authorization", f"Bearer {token}")] if token else [])
        self._patience = Patience(timeout_s, reconnect_timeout_s, reply_timeout_s, max_resend_bytes)
        self._streams: weakref.WeakValueDictionary[int, ResumingStream] = (
            weakref.WeakValueDictionary())
        self._is_closed = False
        self._connection = Connection(endpoint, timeout_s, reconnect_timeout_s > 0)

    @classmethod
    def local(cls, *flags: str) -> "Client":
        """Starts a private `reckond` from the PATH with these flags, such as "--workers=2". It
        stops when the client is closed, or at the latest with this process."""
        server = LocalServer(flags)
        # There is no other replica to resume on.
        client = cls(server.address, reconnect_timeout_s=0, max_resend_bytes=0)
        client._connection.server = server
        return client

    def open(self, rig: Rig | Camera, pipeline: str | None = None, *,
             options: Mapping[str, Any] | None = None,
             masks: Sequence[Image | None] | Image = (), bgr: bool = False,
             landmarks: bool = False, maps: bool = False, predict_at_imu_rate: bool = False,
             label: str = "", depth_units_per_metre: float | None = None, places: bool = False,
             live: bool = False, max_in_flight: int = 16, shrink: float = 1,
             jpeg_quality: int | None = None, mapping: bool = False,
             map: str | MapInfo | None = None, map_guess: MapGuess | None = None,
             h264: bool = False) -> Session:
        """`pipeline` is "stereo", "mono", "mono_inertial", "multicam", "rgbd", "vehicle" or "flow";
        by default the rig decides, and never on "mono_inertial" or "rgbd".
        `options` is a PipelineOptions, such as {"stereo": {"target_tracks": 300}}.
        `masks` has one for each camera, or None; pixels that are 0 or False are ignored.
        `bgr` says that colour images are in OpenCV's order. `maps` asks for depth and rigidness.
        `depth_units_per_metre` is by default 1000 for integers and PNG files, and 1 for floats.
        `places` remembers places and closes loops. `mapping` also keeps all of them for
        Session.save_map. `map` is a saved one to localise in: "NAME", "NAME@VERSION" or a MapInfo.
        `map_guess` is of the first frame.
        With `max_in_flight` frames unanswered, the next one waits. In a `live` session it is
        skipped instead, and the server skips a queued frame for a newer one.
        `shrink` divides the images' width and height before they are sent, and `jpeg_quality`
        compresses them. Arguments and results stay in the pixels of the full size.
        With `h264`, an image may be an H264 unit from your own encoder."""
        if not isinstance(rig, (Rig, Camera)):
            raise TypeError(f"rig is a Rig or a Camera, not {type(rig).__name__}; "
                            "Camera.from_matrix takes a K matrix")
        opening = odometry_pb2.OpenSession(
            rig=(Rig([rig]) if isinstance(rig, Camera) else rig).message(),
            pipeline=enum_value(options_pb2.Pipeline, pipeline, "PIPELINE_") if pipeline else None,
            options=options, predict_at_imu_rate=predict_at_imu_rate, label=label, live=live,
            h264=h264, places=places, mapping=mapping,
            map=None if map is None else write_name(map),
            map_guess=map_guess.message() if map_guess else None)
        messenger = Messenger(input_pb2.Outputs(landmarks=landmarks, depth=maps, rigidness=maps),
                              bgr, depth_units_per_metre,
                              make_uplink(opening.rig, shrink, jpeg_quality, bgr))
        is_one = isinstance(masks, bytes) or (isinstance(masks, np.ndarray)
                                              and (masks.ndim < 3 or masks.shape[2] <= 4))
        each_mask: Any = [masks] if is_one else masks
        opening.masks.extend(messenger.write_mask(*numbered) for numbered in enumerate(each_mask))
        return self._start(opening, messenger, max_in_flight)

    def resume(self, session_id: str, *, bgr: bool = False, landmarks: bool = False,
               maps: bool = False, depth_units_per_metre: float | None = None,
               max_in_flight: int = 16, rig: Rig | Camera | None = None, shrink: float = 1,
               jpeg_quality: int | None = None) -> Session:
        """Takes over a session that another client or process opened, and ends any stream that it
        still has. After a replica's crash it goes on from its checkpoint. The arguments are those
        of `open` that only the client knows; `shrink` and `jpeg_quality` need the full `rig`."""
        full = (Rig([rig]) if isinstance(rig, Camera) else rig).message() if rig else None
        messenger = Messenger(input_pb2.Outputs(landmarks=landmarks, depth=maps, rigidness=maps),
                              bgr, depth_units_per_metre,
                              make_uplink(full or geometry_pb2.Rig(), shrink, jpeg_quality, bgr))
        if not session_id:
            raise ValueError("session_id is empty")
        return self._start(odometry_pb2.ResumeSession(session_id=session_id), messenger,
                           max_in_flight)

    def watch(self, session_id: str, *, thumbnails: bool = False) -> Iterator[Watched]:
        """A session's estimates from the first `next` on, until it is closed, through any replica
        and across failovers. A slow reader misses some, and never slows the session."""
        request = odometry_pb2.WatchRequest(session_id=session_id, thumbnails=thumbnails)
        return watch(self._connection.endpoint, request, self._patience.reconnect_timeout_s)

    def _start(self, opening: odometry_pb2.OpenSession | odometry_pb2.ResumeSession,
               messenger: Messenger, max_in_flight: int) -> Session:
        if max_in_flight < 1:
            raise ValueError("max_in_flight is at least 1")
        if self._is_closed:
            raise ValueError("the client is closed")
        stream = ResumingStream(self._connection.endpoint, opening, self._patience,
                                messenger.read_samples_reply)
        self._streams[id(stream)] = stream
        # First, so that the stream ends with it if the wait is interrupted.
        session = Session(self._connection, stream, messenger, max_in_flight)
        stream.start()
        stream.opened.result()
        return session

    def solve(self, problems: Iterable[Problem | ImagePair],
              timeout_s: float | None = None) -> list[RelativePose]:
        """One result for each problem. An invalid problem fails alone."""
        request = odometry_pb2.SolveRelativePosesRequest(
            problems=[problem.message() for problem in problems])
        # The timeout is the caller's own, and a batch may well take that long.
        reply = self._connection.call("SolveRelativePoses", request, timeout_s, GONE)
        for notice in sorted({notice for result in reply.results for notice in result.notices}):
            warnings.warn(notice, Notice, stacklevel=2)
        return [read_result(result) for result in reply.results]

    def solve_absolute(self, problems: Iterable[AbsoluteProblem],
                       timeout_s: float | None = None) -> list[AbsolutePose]:
        """Likewise for pixels of known points."""
        request = absolute_pose_pb2.SolveAbsolutePosesRequest(
            problems=[problem.message() for problem in problems])
        reply = self._connection.call("SolveAbsolutePoses", request, timeout_s, GONE)
        return [read_absolute_result(result) for result in reply.results]

    def get_session(self, session_id: str) -> odometry_pb2.Session:
        request = odometry_pb2.GetSessionRequest(session_id=session_id)
        return self._connection.call("GetSession", request, self._connection.timeout_s)

    def list_sessions(self) -> list[odometry_pb2.Session]:
        pages = self._connection.pages("ListSessions", odometry_pb2.ListSessionsRequest())
        return [session for page in pages for session in page.sessions]

    def delete_session(self, session_id: str) -> None:
        request = odometry_pb2.DeleteSessionRequest(session_id=session_id)
        self._connection.call("DeleteSession", request, self._connection.timeout_s)

    def get_map(self, session_id: str) -> Map:
        """The corrected trajectory and the landmarks of an open session that has `places`. In a
        fleet they may be those of its last checkpoint; Session.get_map waits for the newest."""
        return fetch_map(self._connection, session_id)

    def localise(self, map: str | MapInfo, queries: Iterable[ImageQuery], *, bgr: bool = False,
                 timeout_s: float | None = None) -> list[Localisation]:
        """Finds each image in a saved map, by itself. An invalid query fails alone."""
        request = maps_pb2.LocaliseImagesRequest(
            map=write_name(map), queries=[query.message(bgr) for query in queries])
        reply = self._connection.call("LocaliseImages", request, timeout_s, GONE)
        return [read_image_result(result) for result in reply.results]

    def list_maps(self) -> list[MapInfo]:
        """Every version of the tenant's saved maps."""
        pages = self._connection.pages("ListMaps", maps_pb2.ListMapsRequest())
        return [read_info(info) for page in pages for info in page.maps]

    def export_map(self, map: str | MapInfo, path: str | os.PathLike[str]) -> MapInfo:
        """The file is replaced only once the new one is whole."""
        return export_file(self._connection, write_name(map), Path(path))

    def import_map(self, name: str, path: str | os.PathLike[str]) -> MapInfo:
        """The file becomes the next version of `name`."""
        return import_file(self._connection, name, Path(path))

    def delete_map(self, map: str | MapInfo) -> list[int]:
        """A bare name means every version. Returns those that were deleted."""
        request = maps_pb2.DeleteMapRequest(map=write_name(map))
        reply = self._connection.call("DeleteMap", request, self._connection.timeout_s)
        return list(reply.versions)

    def close(self) -> None:
        self._is_closed = True
        for stream in [reference() for reference in self._streams.valuerefs()]:
            if stream:
                stream.end(ReckonError(grpc.StatusCode.CANCELLED, "the client is closed"))
                stream.await_hang_up()
        self._connection.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
