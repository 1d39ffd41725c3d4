"""One tracking session."""
from typing import Any

import grpc
import numpy as np
from numpy.typing import ArrayLike, NDArray
from reckon._errors import ReckonError, Refused
from reckon._geometry import shaped, write_vector
from reckon._results import Estimate, PredictedPose, read_estimate, read_prediction
from reckon._stream import ResumingStream
from reckon.v1 import input_pb2, odometry_pb2

# A JPEG or PNG file, or pixels: H x W of uint8 or uint16, or H x W x 3 or 4 of uint8.
Image = bytes | NDArray[Any]


def write_image(image: Image, bgr: bool) -> input_pb2.Image:
    if isinstance(image, bytes):
        return input_pb2.Image(encoded=image)
    if not isinstance(image, np.ndarray):
        raise TypeError(f"an image is a NumPy array or bytes, not {type(image).__name__}")
    colour = "BGR" if bgr else "RGB"
    formats = {("uint8", ()): "GRAY8", ("uint8", (1,)): "GRAY8", ("uint16", ()): "GRAY16",
               ("uint16", (1,)): "GRAY16", ("uint8", (3,)): f"{colour}8",
               ("uint8", (4,)): f"{colour}A8"}
    name = formats.get((image.dtype.name, image.shape[2:]))
    if name is None or image.ndim < 2:
        raise ValueError("an image is H x W of uint8 or uint16, or H x W x 3 or 4 of uint8, "
                         f"not {image.shape} of {image.dtype}")
    return input_pb2.Image(raw=input_pb2.RawImage(
        width=image.shape[1], height=image.shape[0], format=f"PIXEL_FORMAT_{name}",
        data=image.astype(image.dtype.newbyteorder("<"), copy=False).tobytes()))


class Session:
    """Made by Client.open. Not thread-safe. After a Refused error it goes on as it was."""

    def __init__(self, stream: ResumingStream, outputs: input_pb2.Outputs, bgr: bool) -> None:
        self._stream = stream
        self._outputs = outputs
        self._bgr = bgr

    @property
    def id(self) -> str:
        return self._stream.session_id

    def track(self, timestamp_ns: int, *images: Image) -> Estimate:
        """Takes one image for each camera."""
        return self._track(timestamp_ns, images=[write_image(image, self._bgr) for image in images])

    def track_features(self, timestamp_ns: int, *cameras: tuple[ArrayLike, ArrayLike]) -> Estimate:
        """Takes N ids and N x 2 pixels for each camera."""
        return self._track(timestamp_ns, features=[
            input_pb2.Features(ids=np.asarray(ids).tolist(),
                               pixels=shaped("pixels", pixels, -1, 2).ravel().tolist())
            for ids, pixels in cameras])

    def track_flow(self, timestamp_ns: int, flow: ArrayLike | None) -> Estimate:
        """Takes H x W x 2 flow from the previous frame to this one; None for the first frame."""
        if flow is None:
            return self._track(timestamp_ns)
        vectors = shaped("flow", flow, -1, -1, 2)
        return self._track(timestamp_ns, flow=input_pb2.FlowField(
            width=vectors.shape[1], height=vectors.shape[0],
            encoding=input_pb2.FLOW_ENCODING_FLOAT32, data=vectors.astype("<f4").tobytes()))

    def add_imu(self, timestamps_ns: ArrayLike, angular_velocities: ArrayLike,
                accelerations: ArrayLike) -> None:
        """Takes N times, and N x 3 values in rad/s and m/s^2. It does not wait, so a refusal of
        the samples comes as the next estimate's warning "imu_refused"."""
        times = np.asarray(timestamps_ns, np.int64).tolist()
        samples = zip(times, shaped("angular_velocities", angular_velocities, len(times), 3),
                      shaped("accelerations", accelerations, len(times), 3))
        self._stream.send(odometry_pb2.TrackRequest(imu=input_pb2.ImuBatch(samples=[
            input_pb2.ImuSample(timestamp_ns=time, angular_velocity=write_vector(rate),
                                acceleration=write_vector(force))
            for time, rate, force in samples])))

    def take_predictions(self) -> list[PredictedPose]:
        """The poses at the IMU's rate that came before the last estimate, if Client.open asked."""
        replies = self._stream.replies
        poses = [read_prediction(pose) for reply in replies for pose in reply.predicted.poses]
        replies.clear()
        return poses

    def reset(self) -> None:
        """Forgets the map and the motion. The next frame starts a new epoch."""
        self._ask(reset=odometry_pb2.ResetSession())

    def close(self) -> odometry_pb2.SessionStatistics:
        try:
            reply = self._ask(close=odometry_pb2.CloseSession())
            # The server ends the stream once its store has forgotten the session.
            self._stream.await_end()
            return reply.closed.session.statistics
        finally:
            self._stream.end(ReckonError(grpc.StatusCode.FAILED_PRECONDITION,
                                         "the session is closed"))

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        if self._stream.failure is None:
            self.close()

    def _ask(self, **request: Any) -> odometry_pb2.TrackResponse:
        reply = self._stream.ask(odometry_pb2.TrackRequest(**request))
        if reply.HasField("refusal"):
            raise Refused(reply.refusal.field, reply.refusal.message)
        return reply

    def _track(self, timestamp_ns: int, **content: Any) -> Estimate:
        frame = input_pb2.Frame(timestamp_ns=timestamp_ns, outputs=self._outputs, **content)
        estimate = read_estimate(self._ask(frame=frame).estimate)
        for reply in [reply for reply in self._stream.replies if reply.HasField("refusal")]:
            estimate.warnings["imu_refused"] = reply.refusal.message
            self._stream.replies.remove(reply)
        return estimate
