"""`reckon scan` on rendered scenes, whose truth is exact."""
import json
import shutil
import subprocess

import cv2
import numpy as np
import pytest
import ros_messages as ros
from bag_writers import write_ros1
from harness import FOCAL_PER_WIDTH, FRAME_NS, HEIGHT, WIDTH, reckon
from scan_folder import ate_m, cloud_of, colmap_errors_px, measurements_of, poses_of

FOV = np.degrees(2 * np.arctan(0.5 / FOCAL_PER_WIDTH))
# Of blue, green and red.
TINT = np.array([0.5, 0.8, 1.0])


def tinted(file):
    return (cv2.imread(str(file)) * TINT).round().astype(np.uint8)


def write_frames(folder, images, ending="png"):
    folder.mkdir()
    for index, image in enumerate(images):
        cv2.imwrite(str(folder / f"{index:06}.{ending}"), image)
    return folder


@pytest.fixture(scope="module")
def coloured(drive):
    return [tinted(file) for file in sorted((drive / "image_0").iterdir())]


@pytest.fixture(scope="module")
def scan(drive, tmp_path_factory):
    reckon("scan", drive, "--out", folder := tmp_path_factory.mktemp("scans") / "drive")
    return folder


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    reckon("render", folder := tmp_path_factory.mktemp("recordings") / "room", "--scene", "room",
           "--mono", "--frames", 150, "--width", 320, "--height", 240)
    return folder


def test_a_pair_gives_metres_with_z_up(scan, drive):
    poses, truth = poses_of(scan), np.loadtxt(drive / "poses.txt").reshape(-1, 3, 4)
    assert len(poses) == len(truth) and np.allclose(poses[0, :3, 3], 0, atol=1e-5)
    right, down, ahead = truth[-1, :, 3]
    assert np.allclose(poses[-1, :3, 3], [right, ahead, -down], atol=0.03 * ahead)
    assert poses[0, 2, 1] < -0.99


def test_colmap_finds_little_to_improve(scan, tmp_path):
    before, after = colmap_errors_px(scan, tmp_path)
    assert before < 0.5 and after > 0.9 * before


def test_points_project_through_nerfstudios_transforms(scan):
    lens, seen = json.loads((scan / "transforms.json").read_text()), measurements_of(scan)
    assert (lens["camera_model"], lens["w"], lens["h"]) == ("OPENCV", WIDTH, HEIGHT)
    matrix = np.array([[lens["fl_x"], 0, lens["cx"]], [0, lens["fl_y"], lens["cy"]], [0, 0, 1]])
    errors = []
    for frame in lens["frames"]:
        assert cv2.imread(str(scan / frame["file_path"])).shape == (HEIGHT, WIDTH, 3)
        pixels, points = seen[frame["file_path"].removeprefix("images/")]
        from_world = np.linalg.inv(frame["transform_matrix"])
        in_opengl = points @ from_world[:3, :3].T + from_world[:3, 3]
        assert np.all(in_opengl[:, 2] < 0)
        errors.extend(pixels - cv2.projectPoints(
            in_opengl * [1, -1, -1], np.zeros(3), np.zeros(3), matrix,
            np.array([lens[name] for name in ("k1", "k2", "p1", "p2")]))[0][:, 0])
    assert np.linalg.norm(errors, axis=1).mean() < 0.5 and np.abs(np.mean(errors, 0)).max() < 0.05
    assert len(cloud_of(scan)) > 500 and (scan / lens["ply_file_path"]).exists()


def test_the_first_pixels_centre_is_at_a_half(scan):
    """New points start at whole pixels."""
    pixels = np.concatenate([pixels for pixels, _ in measurements_of(scan).values()])
    assert np.all(pixels % 1 == 0.5, 1).sum() > 100 > 20 * np.all(pixels % 1 == 0, 1).sum()


def as_video(images, folder):
    subprocess.run(["ffmpeg", "-v", "error", "-framerate", "10", "-i",
                    write_frames(folder / "frames", images) / "%06d.png", "-crf", "12",
                    "-pix_fmt", "yuv420p", folder / "walk.mp4"], check=True)
    return folder / "walk.mp4"


def as_bitmaps(images, folder):
    return write_frames(folder / "frames", images, "bmp")


def as_bag(images, folder):
    write_ros1(folder / "walk.bag", [
        ("/image", ros.image((index + 10) * FRAME_NS, "eye", image, "bgr8"))
        for index, image in enumerate(images)])
    return folder / "walk.bag"


@pytest.mark.parametrize("pack", [as_video, as_bitmaps, as_bag])
def test_images_and_points_keep_their_colour(pack, coloured, tmp_path):
    said = reckon("scan", pack(coloured, tmp_path), "--fov", FOV, "--out", out := tmp_path / "scan")
    assert "in colour" in said.stdout and "without metres" in said.stdout
    file = min((out / "images").iterdir())
    source = coloured[int(file.stem.removeprefix("frame_"))]
    assert np.abs(cv2.imread(str(file)).astype(int) - source).mean() < 3
    colours = cloud_of(out)["colour"].mean(0)
    assert np.allclose(colours / colours[0], TINT[::-1], atol=0.05)


def test_large_frames_are_written_whole(coloured, tmp_path):
    large = [cv2.resize(image, None, fx=3.5, fy=3.5) for image in coloured[:20]]
    reckon("scan", write_frames(tmp_path / "frames", large, "jpg"), "--fov", FOV, "--out",
           out := tmp_path / "scan")
    assert cv2.imread(str(min((out / "images").iterdir()))).shape == large[0].shape
    lens = json.loads((out / "transforms.json").read_text())
    assert lens["fl_x"] == pytest.approx(FOCAL_PER_WIDTH * large[0].shape[1], rel=0.05)
    assert colmap_errors_px(out, tmp_path)[0] < 1


def test_a_wrong_field_of_view_is_mended(room, tmp_path):
    reckon("scan", room, "--out", tmp_path / "right")
    focal = json.loads((tmp_path / "right/transforms.json").read_text())["fl_x"]
    reckon("scan", room, "--fov", np.degrees(2 * np.arctan(160 / focal)) + 3, "--out",
           out := tmp_path / "scan")
    found = json.loads((out / "transforms.json").read_text())["fl_x"]
    assert found == pytest.approx(focal, rel=0.005)
    assert ate_m(out, room / "poses.txt", "--scale") < 0.01


def test_epochs_are_joined_and_the_gap_is_named(room, tmp_path):
    images = [cv2.imread(str(file)) for file in sorted((room / "image_0").iterdir())]
    order = [*range(90), *[None] * 30, *range(40, 150)]
    frames = write_frames(tmp_path / "frames",
                          [0 * images[0] if i is None else images[i] for i in order])
    said = reckon("scan", frames, "--calibration", room / "calib.txt", "--fps", 10, "--out",
                  out := tmp_path / "scan").stdout
    assert "200 of 230 have a pose" in said and "verdict  usable in parts" in said
    assert "blurred, dark or bare: 30 frames, at 9.0 to 11.9 s" in said
    positions = poses_of(out)[:, :3, 3]
    assert np.abs(positions[40:90] - positions[90:140]).max() < 0.005 * np.ptp(positions, 0).max()
    assert "blurred, dark or bare" in (out / "report.html").read_text()


def test_a_turn_on_the_spot_is_no_scan(coloured, tmp_path):
    focal = FOCAL_PER_WIDTH * WIDTH
    lens = np.array([[focal, 0, (WIDTH - 1) / 2], [0, focal, (HEIGHT - 1) / 2], [0, 0, 1]])
    turns = [cv2.Rodrigues(np.array([0, 0.01 * step, 0]))[0] for step in range(-25, 25)]
    frames = write_frames(tmp_path / "frames", [
        cv2.warpPerspective(coloured[0], lens @ turn @ np.linalg.inv(lens), (WIDTH, HEIGHT))
        for turn in turns])
    done = reckon("scan", frames, "--fov", FOV, "--out", tmp_path / "scan", check=False)
    assert done.returncode == 1 and "turning on the spot" in done.stderr
    assert not any((tmp_path / "scan").iterdir())


def test_only_an_earlier_scan_is_replaced(scan, drive, tmp_path):
    out = shutil.copytree(scan, tmp_path / "scan")
    (stale := out / "images/frame_999999.jpg").touch()
    reckon("scan", drive, "--out", out)
    assert not stale.exists()
    assert (out / "poses.txt").read_bytes() == (scan / "poses.txt").read_bytes()
    (out / "images/holiday.jpg").touch()
    for folder in (out, drive):
        done = reckon("scan", drive, "--out", folder, check=False)
        assert done.returncode == 1 and "name a new or empty folder" in done.stderr
    assert (out / "poses.txt").exists()
