"""Between a session's arguments and results, and its messages."""
import collections
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from reckon._errors import Skipped
from reckon._geometry import shaped, write_vector
from reckon._h264 import H264, KeyFrames
from reckon._images import Image, Levels, as_depth, as_image, as_mask, write_depth, write_image
from reckon._results import Estimate, PredictedPose, read_estimate, read_prediction
from reckon._stream import unless_refused
from reckon._times import frame_time, sample_times
from reckon.v1 import input_pb2
from reckon.v1.odometry_pb2 import TrackRequest, TrackResponse

if TYPE_CHECKING:
    from reckon._uplink import Uplink


def write_ids(ids: ArrayLike) -> list[int]:
    values = np.ravel(ids)
    if values.dtype.kind == "f" and np.any(values != np.rint(values)):
        raise ValueError("ids must be whole numbers")
    return [int(value) for value in values.tolist()]


def write_imu(timestamps_ns: ArrayLike, angular_velocities: ArrayLike,
              accelerations: ArrayLike) -> TrackRequest:
    times = sample_times(timestamps_ns)
    samples = zip(times, shaped("angular_velocities", angular_velocities, len(times), 3),
                  shaped("accelerations", accelerations, len(times), 3))
    return TrackRequest(imu=input_pb2.ImuBatch(samples=[
        input_pb2.ImuSample(timestamp_ns=time, angular_velocity=write_vector(rate),
                            acceleration=write_vector(force))
        for time, rate, force in samples]))


def write_wheels(timestamps_ns: ArrayLike, speeds: ArrayLike, yaw_rates: ArrayLike | None,
                 sideways_speeds: ArrayLike | None) -> TrackRequest:
    times = sample_times(timestamps_ns)
    given = {"speed": speeds, "yaw_rate": yaw_rates, "sideways_speed": sideways_speeds}
    columns = {field: shaped(field + "s", np.ravel(values), len(times)).tolist()
               for field, values in given.items() if values is not None}
    return TrackRequest(wheels=input_pb2.WheelBatch(samples=[
        input_pb2.WheelSample(timestamp_ns=time, **dict(zip(columns, row)))
        for time, *row in zip(times, *columns.values())]))


class Messenger:
    """The caller's thread writes, and the stream's reads."""

    def __init__(self, outputs: input_pb2.Outputs, bgr: bool, depth_units_per_metre: float | None,
                 uplink: "Uplink | None") -> None:
        self._outputs = outputs
        self._bgr = bgr
        self._depth_units_per_metre = depth_units_per_metre
        self._uplink = uplink
        self._levels: dict[int, Levels] = collections.defaultdict(Levels)
        # By the name of the warning that the next estimate gets.
        self._refused_samples: dict[str, str] = {}
        self.predictions: collections.deque[PredictedPose] = collections.deque()
        self.key_frames = KeyFrames()
        # The epoch and the time of the newest frame that had a pose.
        self.last_posed: tuple[int, int] | None = None

    def write_mask(self, index: int, mask: Image | None) -> input_pb2.Image:
        if mask is None:
            return input_pb2.Image()
        mask = as_mask(mask)
        return write_image(self._uplink.mask(index, mask) if self._uplink else mask, self._bgr)

    def write_images(self, timestamp_ns: int, images: Sequence[Image | None],
                     depth: Image | None) -> TrackRequest:
        request = self._write_frame(timestamp_ns)
        for index, given in enumerate(images):
            if given is None and any(other is not None for other in images):
                request.frame.images.add()
                continue
            if isinstance(given, H264):
                self._require_full_size("H.264")
                request.frame.images.add(h264=bytes(given))
                continue
            image = self._levels[index].whole(as_image("an image", given))
            request.frame.images.append(
                write_image(self._uplink.image(index, image) if self._uplink else image, self._bgr))
        if depth is not None:
            measured = as_depth(depth), self._depth_units_per_metre
            request.frame.depth.CopyFrom(
                write_depth(*(self._uplink.depth(*measured) if self._uplink else measured)))
        return request

    def write_features(self, timestamp_ns: int,
                       cameras: Sequence[tuple[ArrayLike, ArrayLike]]) -> TrackRequest:
        self._require_full_size("features")
        return self._write_frame(timestamp_ns, features=[
            input_pb2.Features(ids=write_ids(ids),
                               pixels=shaped("pixels", pixels, -1, 2).ravel().tolist())
            for ids, pixels in cameras])

    def write_flow(self, timestamp_ns: int, flow: ArrayLike | None) -> TrackRequest:
        self._require_full_size("flow")
        if flow is None:
            return self._write_frame(timestamp_ns)
        vectors = shaped("flow", flow, -1, -1, 2)
        return self._write_frame(timestamp_ns, flow=input_pb2.FlowField(
            width=vectors.shape[1], height=vectors.shape[0],
            encoding=input_pb2.FLOW_ENCODING_FLOAT32, data=vectors.astype("<f4").tobytes()))

    def read_samples_reply(self, reply: TrackResponse) -> None:
        if reply.HasField("refusal"):
            sensor = "wheels" if reply.refusal.field.startswith("wheels") else "imu"
            self._refused_samples[f"{sensor}_refused"] = reply.refusal.message
        self.predictions.extend([read_prediction(pose) for pose in reply.predicted.poses])

    def read_frame_reply(self, reply: TrackResponse) -> Estimate:
        if reply.key_frame_needed:
            self.key_frames.is_needed = True
        if unless_refused(reply).HasField("skipped"):
            raise Skipped(reply.skipped.timestamp_ns)
        if self._uplink:
            self._uplink.restore(reply.estimate)
        estimate = read_estimate(reply.estimate)
        if estimate.state != "lost":
            self.last_posed = estimate.epoch, estimate.timestamp_ns
        while self._refused_samples:
            estimate.warnings.update([self._refused_samples.popitem()])
        return estimate

    def _write_frame(self, timestamp_ns: int, **content: Any) -> TrackRequest:
        return TrackRequest(frame=input_pb2.Frame(timestamp_ns=frame_time(timestamp_ns),
                                                  outputs=self._outputs, **content))

    def _require_full_size(self, kind: str) -> None:
        if self._uplink:
            raise ValueError(f"a session with shrink or jpeg_quality takes images, not {kind}")
