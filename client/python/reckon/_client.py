"""The connection."""
import weakref
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import grpc
from reckon._connection import SERVICE, Endpoint, serialize
from reckon._errors import ReckonError
from reckon._geometry import enum_value
from reckon._relative_pose import Problem, RelativePose, read_result
from reckon._rig import Camera, Rig
from reckon._session import Image, Session, write_image
from reckon._stream import Patience, ResumingStream
from reckon.v1 import input_pb2, odometry_pb2, options_pb2


class Client:
    """A connection to a server or a fleet. Thread-safe.

    TLS is on if `tls` or any of the three PEM texts is given. A broken session tries to resume for
    `reconnect_timeout_s`, from up to `max_resend_bytes` of requests that no checkpoint holds yet.
    It also resumes when it has waited `reply_timeout_s` for a reply; 0 waits for ever.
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
        self._endpoint = Endpoint(address, credentials if tls else None,
                                  [("authorization", f"Bearer {token}")] if token else [])
        self._patience = Patience(timeout_s, reconnect_timeout_s, reply_timeout_s, max_resend_bytes)
        self._timeout_s = timeout_s
        self._streams: weakref.WeakValueDictionary[int, ResumingStream] = (
            weakref.WeakValueDictionary())
        self._is_closed = False
        self._channel = self._endpoint.connect(timeout_s)

    def open(self, rig: Rig | Camera, pipeline: str | None = None, *,
             options: Mapping[str, Any] | None = None, masks: Sequence[Image] = (),
             bgr: bool = False, landmarks: bool = False, maps: bool = False,
             predict_at_imu_rate: bool = False, label: str = "") -> Session:
        """`pipeline` is "stereo", "mono", "mono_inertial", "vehicle" or "flow"; by default the
        rig decides, and never on "mono_inertial".
        `options` is a PipelineOptions, such as {"stereo": {"target_tracks": 300}}.
        `bgr` says that colour images are in OpenCV's order. `maps` asks for depth and rigidness."""
        opening = odometry_pb2.OpenSession(
            rig=(Rig([rig]) if isinstance(rig, Camera) else rig).message(),
            pipeline=enum_value(options_pb2.Pipeline, pipeline, "PIPELINE_") if pipeline else None,
            options=options, masks=[write_image(mask, bgr) for mask in masks],
            predict_at_imu_rate=predict_at_imu_rate, label=label)
        if self._is_closed:
            raise ValueError("the client is closed")
        stream = ResumingStream(self._endpoint, opening, self._patience)
        self._streams[id(stream)] = stream
        return Session(stream, input_pb2.Outputs(landmarks=landmarks, depth=maps, rigidness=maps),
                       bgr)

    def solve(self, problems: Iterable[Problem],
              timeout_s: float | None = None) -> list[RelativePose]:
        """One result for each problem. An invalid problem fails alone."""
        request = odometry_pb2.SolveRelativePosesRequest(
            problems=[problem.message() for problem in problems])
        reply = self._call("SolveRelativePoses", request, odometry_pb2.SolveRelativePosesResponse,
                           timeout_s)
        return [read_result(result) for result in reply.results]

    def get_session(self, session_id: str) -> odometry_pb2.Session:
        return self._call("GetSession", odometry_pb2.GetSessionRequest(session_id=session_id),
                          odometry_pb2.Session, self._timeout_s)

    def list_sessions(self) -> list[odometry_pb2.Session]:
        sessions: list[odometry_pb2.Session] = []
        request = odometry_pb2.ListSessionsRequest()
        while True:
            page = self._call("ListSessions", request, odometry_pb2.ListSessionsResponse,
                              self._timeout_s)
            sessions.extend(page.sessions)
            if not page.next_page_token:
                return sessions
            request.page_token = page.next_page_token

    def delete_session(self, session_id: str) -> None:
        self._call("DeleteSession", odometry_pb2.DeleteSessionRequest(session_id=session_id),
                   odometry_pb2.DeleteSessionResponse, self._timeout_s)

    def close(self) -> None:
        self._is_closed = True
        for stream in [reference() for reference in self._streams.valuerefs()]:
            if stream:
                stream.end(ReckonError(grpc.StatusCode.CANCELLED, "the client is closed"))
        self._channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, method: str, request: Any, reply_type: Any, timeout_s: float | None) -> Any:
        call = self._channel.unary_unary(SERVICE + method, serialize, reply_type.FromString)
        try:
            return call(request, timeout=timeout_s, metadata=self._endpoint.metadata)
        except grpc.RpcError as error:
            raise ReckonError(error.code(), error.details()) from None
