"""Depth on the wire, in files, and gone wrong."""
import csv
import re

import cv2
import numpy as np
import pytest
from harness import Stream, pose_bytes, reckon, track
from reckon.v1 import input_pb2, odometry_pb2, options_pb2
from starts import FEW_STARTS, judge_starts

CAMERA = {"width": 160, "height": 120, "fx": 150, "fy": 150, "cx": 79.5, "cy": 59.5}
WALL = cv2.resize(np.random.default_rng(0).integers(0, 255, (30, 60), np.uint8), (240, 120))
MILLIMETRES = np.full((120, 160), 1500, np.uint16)


def open_rgbd(server):
    return Stream(server.stub).open(
        odometry_pb2.OpenSession(rig={"cameras": [CAMERA]}, pipeline=options_pb2.PIPELINE_RGBD))


def wall_view(index):
    """Two pixels a frame, which at 1.5 m is 2 cm."""
    return WALL[:, 2 * index:2 * index + 160]


def frame(index, depth):
    image = {"raw": {"width": 160, "height": 120, "format": input_pb2.PIXEL_FORMAT_GRAY8,
                     "data": wall_view(index).tobytes()}}
    return input_pb2.Frame(timestamp_ns=index * 10**8, images=[image], depth=depth)


def raw(values, **fields):
    encoding = "DEPTH_ENCODING_" + ("UINT16" if values.dtype == np.uint16 else "FLOAT32")
    return {"width": values.shape[1], "height": values.shape[0], "encoding": encoding,
            "data": values.tobytes()} | fields


def png(values, **fields):
    return {"encoding": "DEPTH_ENCODING_PNG",
            "data": cv2.imencode(".png", values)[1].tobytes()} | fields


def with_holes(values, *unknown):
    holed = values.copy()
    for k, value in enumerate(unknown):
        holed[:, 30 * k:30 * k + 20] = value
    return holed


@pytest.mark.parametrize("depth", [
    raw(with_holes(MILLIMETRES, 0, 65535)),
    raw(MILLIMETRES[::4, ::4] * 5, units_per_metre=5000),
    raw(with_holes(np.float32(MILLIMETRES / 1000), np.nan, np.inf, -np.inf, 0)),
    png(with_holes(MILLIMETRES, 0, 65535)),
], ids=["integers", "small", "floats", "png"])
def test_each_encoding_gives_metres(server, depth):
    stream = open_rgbd(server)
    estimates = [stream.ask(frame=frame(index, depth)).estimate for index in range(11)]
    assert all(estimate.metric_scale and not estimate.warnings for estimate in estimates)
    assert estimates[-1].world_from_camera.translation.x == pytest.approx(0.2, abs=0.004)
    stream.ask(close={})


def test_bad_depth_is_refused_by_field_and_changes_nothing(server):
    disturbed, calm = open_rgbd(server), open_rgbd(server)
    for index, (field, depth) in enumerate([
        ("frame.depth", raw(MILLIMETRES[:, :100])),
        ("frame.depth", png(np.tile(MILLIMETRES, (2, 2)))),
        ("frame.depth.data", raw(MILLIMETRES, data=bytes(100))),
        ("frame.depth.data", png(np.uint8(MILLIMETRES / 10))),
        ("frame.depth.data", png(MILLIMETRES, data=b"no picture")),
        ("frame.depth.width", png(MILLIMETRES, width=80, height=60)),
        ("frame.depth.height", raw(MILLIMETRES, height=0)),
        ("frame.depth.encoding", raw(MILLIMETRES, encoding=0)),
        ("frame.depth.units_per_metre", raw(MILLIMETRES, units_per_metre=0.001)),
    ]):
        assert disturbed.ask(frame=frame(index, depth)).refusal.field == field
        good = frame(index, raw(MILLIMETRES))
        assert pose_bytes(disturbed.ask(frame=good)) == pose_bytes(calm.ask(frame=good))
    disturbed.ask(close={})
    calm.ask(close={})


@pytest.mark.parametrize("image, depth, values, arguments", [
    ("rgb/{}.png", "depth/{}.png", MILLIMETRES, []),
    ("frame-{:06}.color.jpg", "frame-{:06}.depth.png", 2 * MILLIMETRES, ["--depth-scale", 2000]),
    ("color/1700000000.{}00.png", "depth/1700000000.{}15.png", MILLIMETRES, ["--raw"]),
    ("color/a{}.png", "depth/b{}.tiff", np.float32(MILLIMETRES / 1000), []),
    ("rgb/{}.png", "depth/{}.png", 5 * MILLIMETRES, ["--calibration", "orb.yaml"]),
])
def test_folders_of_images_and_depth(tmp_path, image, depth, values, arguments):
    folder = tmp_path / "wall"
    for index in range(10):
        for name, pixels in ((image, wall_view(index)), (depth, values)):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if (name, index) != (depth, 4):
                cv2.imwrite(str(folder / name.format(index)), pixels)
    (tmp_path / "orb.yaml").write_text(
        "%YAML:1.0\nCamera.bf: 40\nDepthMapFactor: 5000.0\n"
        + "".join(f"Camera.{key}: {value}\n" for key, value in CAMERA.items()))
    lens = [] if "--calibration" in arguments else ["--intrinsics", "150,150,79.5,59.5"]
    done = reckon("track", folder, "--out", "poses.txt", *lens, *arguments, cwd=tmp_path)
    assert "pipeline rgbd" in done.stderr and "1 of 10 frames have no depth map" in done.stderr
    assert np.loadtxt(tmp_path / "poses.txt")[-1, 1] == pytest.approx(0.18, abs=0.004)
    other = reckon("track", folder, "--out", "poses.txt", "--pipeline", "mono", *lens, *arguments,
                   cwd=tmp_path)
    assert "the mono pipeline does not use the depth" in other.stderr


def test_rgbd_without_depth_is_refused(drive, tmp_path):
    done = reckon("track", drive, "--out", tmp_path / "x", "--pipeline", "rgbd", check=False)
    assert done.returncode != 0 and "has no depth maps" in done.stderr


@pytest.mark.parametrize("name, arguments, ate_m", [
    ("tum-xyz", [], 0.0095), ("arkit-room", ["--depth-scale", 1000], 0.10)])
def test_real_recordings(data, tmp_path, name, arguments, ate_m):
    is_bedroom = name == "arkit-room"
    runs = judge_starts(data / name, tmp_path, *arguments, starts=FEW_STARTS if is_bedroom else [0])
    assert (min(runs["measured"]), max(runs["false"])) == (1, 0)
    assert set(runs["scale"]) == {1} and max(runs["ate_m"]) <= ate_m
    # A pan along a bare wall is uncertain, but no fault of the input. From about one first frame in
    # eight the bedroom's lens is blamed.
    allowed = {"pose_uncertain"} if is_bedroom else set()
    assert np.mean([warnings <= allowed for warnings in runs["warnings"]]) > 0.5, runs["warnings"]


def spoil(recording, copy, edit, frames=90):
    """The first frames, with `edit(maps, index)` as each one's depth."""
    copy.mkdir()
    for name in ("rgb", "camera.yaml"):
        (copy / name).symlink_to(recording / name)
    images, depths = (np.loadtxt(recording / name, str)[:frames]
                      for name in ("rgb.txt", "depth.txt"))
    maps = [cv2.imread(str(recording / name), cv2.IMREAD_UNCHANGED) for name in depths[:, 1]]
    (copy / "depth").mkdir()
    for index, name in enumerate(depths[:, 1]):
        cv2.imwrite(str(copy / name), edit(maps, index))
    np.savetxt(copy / "rgb.txt", images, "%s")
    np.savetxt(copy / "depth.txt", depths, "%s")
    return copy


def unregistered(maps, index):
    """About as a Kinect's own depth camera sees it."""
    warp = cv2.getRotationMatrix2D((320, 240), 0, 1.1) + [[0, 0, 20], [0, 0, 0]]
    return cv2.warpAffine(maps[index], warp, (640, 480), flags=cv2.INTER_NEAREST)


@pytest.mark.parametrize("code, edit, arguments", [
    ("depth_unit", lambda maps, index: maps[index], ["--depth-scale", 1000]),
    ("depth_not_registered", unregistered, []),
    ("depth_stale", lambda maps, index: maps[max(0, index - 2)], []),
    ("depth_stale", lambda maps, index: maps[min(index, 30)], []),
], ids=["unit", "unregistered", "late", "frozen"])
def test_mistakes_are_named(data, tmp_path, code, edit, arguments):
    copy = spoil(data / "tum-xyz", tmp_path / "copy", edit)
    track(copy, tmp_path, "--frames", tmp_path / "frames.csv", *arguments)
    with open(tmp_path / "frames.csv", newline="") as file:
        named = [re.findall(r"depth_\w+", row["warnings"]) for row in csv.DictReader(file)]
    assert sum(code in codes for codes in named) >= 45
