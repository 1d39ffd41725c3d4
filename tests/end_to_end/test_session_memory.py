"""A session reserves what its options and its IMU let it hold. The size of a checkpoint stands for
that of its state, since it is the same on every machine."""
import grpc
import pytest
from harness import FRAME_NS, Server, Stream, black_image, reckon, stereo_open

# In the pipeline, and in a checkpoint on its way to the store.
COPIES = 2


def reserved_and_state(opening, requests):
    with Server("--checkpoint-frames", 1) as server:
        stream = Stream(server.stub).open(opening)
        for request in requests:
            stream.send(**request)
            assert "imu" in request or stream.receive().HasField("estimate")
        reserved = server.metric("reckon_session_memory_bytes", kind="reserved")
        stream.leave()
        # A resumed session is stored once, before it is greeted.
        before = server.metric("reckon_checkpoint_bytes_total")
        assert (resumed := Stream(server.stub).resume(stream.id)).receive().HasField("opened")
        state = server.metric("reckon_checkpoint_bytes_total") - before
        resumed.ask(close={})
    return reserved, state


def one_camera(folder, width, height, frames, **fields):
    reckon("render", folder, "--frames", frames, "--width", width, "--height", height,
           "--image-format", "jpg", "--mono")
    opening = stereo_open(width, height, **fields)
    opening.rig.cameras.pop()
    opening.rig.ClearField("cam2_from_cam1")
    return opening, [
        {"frame": {"timestamp_ns": index * FRAME_NS, "images": [{"encoded": file.read_bytes()}]}}
        for index, file in enumerate(sorted(folder.glob("image_0/*")))]


def test_flow_at_its_largest_options(tmp_path):
    reserved, state = reserved_and_state(*one_camera(
        tmp_path, 960, 720, 10, pipeline="PIPELINE_FLOW",
        options={"flow": {"window_flows": 8, "working_pixels": 250_000}}))
    assert state > 20e6 and reserved > COPIES * state


def test_the_most_tracks(tmp_path):
    reserved, state = reserved_and_state(*one_camera(
        tmp_path, 640, 480, 40, options={"mono": {"target_tracks": 2000, "window_keyframes": 20}}))
    assert state > 5e6 and reserved > COPIES * state


def with_imu():
    opening = stereo_open()
    opening.rig.imu.camera_from_imu.SetInParent()
    return opening


def test_a_minute_of_imu_samples_at_4_khz():
    batches = [{"imu": {"samples": [{"timestamp_ns": (4000 * second + step) * 250_000}
                                    for step in range(4000)]}} for second in range(60)]
    reserved, state = reserved_and_state(
        with_imu(), [*batches, {"frame": {"images": [black_image()] * 2}}])
    assert state > 13e6 and reserved > COPIES * state


def test_a_shorter_imu_buffer_needs_less_of_the_budget():
    with Server("--max-session-mib", 30) as server:
        with pytest.raises(grpc.RpcError, match="MiB of memory"):
            Stream(server.stub).open(with_imu())
    with Server("--max-session-mib", 30, "--max-imu-seconds", 5) as server:
        Stream(server.stub).open(with_imu()).ask(close={})
