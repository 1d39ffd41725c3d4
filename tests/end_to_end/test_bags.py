"""A rendered drive, written as every kind of bag, whole and damaged."""
import json
import random
import shutil

import numpy as np
import pytest
import ros_messages as ros
import rosbag
from bag_writers import write_mcap, write_ros1, write_sqlite, zstd
from harness import CX, CY, FOCAL, FRAME_NS, HEIGHT, WIDTH, reckon, track

FRAMES = 12
START_NS = 1_700_000_000 * 10**9
BODY_FROM_CAMERA = ros.matrix((1.5, 0.2, 1.0), (-1.2, 1.2, -1.2))


@pytest.fixture(scope="module")
def messages(drive):
    baseline = -float(ros.rows_of(drive / "calib.txt")[1][4]) / FOCAL
    found = [("/tf_static", ros.transforms(("base_link", "left", BODY_FROM_CAMERA)))]
    for camera, side in enumerate(("left", "right")):
        found.append((f"/stereo/{side}/camera_info", ros.camera_info(
            "left", (WIDTH, HEIGHT), (FOCAL, FOCAL, CX, CY), baseline=camera * baseline)))
        found += [(f"/stereo/{side}/image_rect",
                   ros.image_of_file(START_NS + i * FRAME_NS, "left", file))
                  for i, file in enumerate(sorted(drive.glob(f"image_{camera}/*"))[:FRAMES])]
    for i, row in enumerate(np.loadtxt(drive / "poses.txt")[:FRAMES]):
        pose = np.vstack([row.reshape(3, 4), [0, 0, 0, 1]]) @ np.linalg.inv(BODY_FROM_CAMERA)
        found.append(("/pose", ros.pose_stamped(START_NS + i * FRAME_NS, pose)))
    return ros.as_recorded(found)


def poses_of(recording, folder):
    done = reckon("track", recording, "--out", folder / "poses.txt")
    return np.loadtxt(folder / "poses.txt")[:FRAMES, 1:], done.stderr


@pytest.fixture(scope="module")
def expected(drive, tmp_path_factory):
    return poses_of(drive, tmp_path_factory.mktemp("folder"))[0]


def packed_whole(file):
    packed = file.with_name(file.name + ".zstd")
    packed.write_bytes(zstd(file.read_bytes()))
    file.unlink()
    return packed


def split(folder, messages, write, suffix, finish=lambda file: file):
    folder.mkdir()
    # The first cut parts the two images of a frame.
    cut = 1 + [topic for topic, _ in messages].index("/stereo/left/image_rect", 12)
    for number, part in enumerate((messages[:cut], messages[cut:30], messages[30:])):
        finish(write(folder / f"run_{number}{suffix}", part))
    return folder


KINDS = {
    "ros1": write_ros1,
    "ros1 bz2": lambda path, messages: write_ros1(path, messages, "bz2"),
    "ros1 lz4": lambda path, messages: write_ros1(path, messages, "lz4"),
    "ros1 split": lambda path, messages: split(path, messages, write_ros1, ".bag"),
    "mcap": write_mcap,
    "mcap unchunked": lambda path, messages: write_mcap(path, messages, "unchunked"),
    "mcap zstd": lambda path, messages: write_mcap(path, messages, "zstd"),
    "mcap lz4": lambda path, messages: write_mcap(path, messages, "lz4"),
    "mcap packed whole": lambda path, messages: packed_whole(write_mcap(path, messages)),
    "sqlite": write_sqlite,
    "sqlite packed messages": lambda path, messages: write_sqlite(path, messages, zstd),
    "sqlite split and packed":
        lambda path, messages: split(path, messages, write_sqlite, ".db3", packed_whole),
}


@pytest.mark.parametrize("kind", KINDS)
def test_gives_the_folders_poses(kind, messages, expected, tmp_path):
    poses, said = poses_of(KINDS[kind](tmp_path / "a 100% odd? #name", messages), tmp_path)
    assert poses == pytest.approx(expected, abs=1e-4)
    assert "pipeline stereo" in said and "camera 2, rectified: /stereo/right/image_rect" in said
    assert "cut short" not in said and "damaged" not in said


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "split" not in kind])
def test_cut_short_gives_what_it_holds(kind, messages, expected, tmp_path):
    bag = KINDS[kind](tmp_path / "run", messages)
    bag.write_bytes(bag.read_bytes()[:bag.stat().st_size * 2 // 3])
    poses, said = poses_of(bag, tmp_path)
    assert FRAMES // 2 <= len(poses) < FRAMES
    assert poses == pytest.approx(expected[:len(poses)], abs=1e-4)
    assert "is cut short" in said


@pytest.mark.parametrize("compression", ["none", "lz4"])
def test_recorder_that_died(compression, messages, expected, tmp_path):
    """Its file has no index, and its last chunk no size."""
    with rosbag.Bag(str(tmp_path / "run.bag"), "w", compression) as bag:
        for topic, message in messages:
            bag.write(topic, message, ros.header(START_NS, "").stamp)
        shutil.copy(tmp_path / "run.bag", tmp_path / "run.bag.active")
    poses, said = poses_of(tmp_path / "run.bag.active", tmp_path)
    assert len(poses) >= FRAMES - 4 and "is cut short" in said
    assert poses == pytest.approx(expected[:len(poses)], abs=1e-4)


@pytest.mark.parametrize("kind", ["ros1 bz2", "ros1 lz4", "mcap", "mcap zstd"])
def test_damaged_chunk_costs_only_its_own_messages(kind, messages, tmp_path):
    bag = KINDS[kind](tmp_path / "run", messages)
    content = bytearray(bag.read_bytes())
    content[20_000] ^= 0x55
    bag.write_bytes(content)
    found = json.loads(reckon("inspect", "--json", bag).stdout)
    assert FRAMES // 2 <= found["frames"] < FRAMES
    assert any("damaged chunks or messages left out: 1" in line for line in found["notices"])


def test_stamps_order_and_pair_the_messages(messages, expected, tmp_path):
    shuffled = random.Random(1).sample(messages + messages[-3:], len(messages) + 3)
    poses, said = poses_of(write_ros1(tmp_path / "run.bag", shuffled, "lz4"), tmp_path)
    assert poses == pytest.approx(expected, abs=1e-4)
    assert "a repeated one left out" in said
    assert ros.rows_of(tmp_path / "poses.txt")[1][0] == "1700000000.100000000"


def test_dropped_image_shifts_no_other(messages, tmp_path):
    dropped = [entry for entry in messages if entry[0] == "/stereo/right/image_rect"][4]
    bag = write_ros1(tmp_path / "run.bag", [entry for entry in messages if entry is not dropped])
    stats = track(bag, tmp_path)
    assert stats["tracked"] == FRAMES and stats["ate_m"] < 0.02


def test_truth_is_moved_to_the_camera(messages, tmp_path):
    bag = write_ros1(tmp_path / "run.bag", messages)
    assert track(bag, tmp_path)["trans_m_per_s"] < 0.1
    assert track(bag, tmp_path, "--truth-frame", "left")["trans_m_per_s"] > 1


def test_missing_and_empty_parts_are_named(messages, tmp_path):
    bag = split(tmp_path / "run", messages, write_mcap, ".mcap")
    (bag / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information:\n  message_count: {len(messages)}\n")
    (bag / "run_2.mcap").write_bytes(b"")
    said = reckon("inspect", bag / "metadata.yaml").stdout
    assert "run_2.mcap does not begin as" in said
    assert f"lists {len(messages)} messages, and the files hold 30" in said


def test_folder_of_separate_bags_is_refused(messages, tmp_path):
    for name in ("hall.bag", "yard.bag"):
        write_ros1(tmp_path / name, messages[:3])
    assert "holds several bags" in reckon("inspect", tmp_path, check=False).stderr


def test_chunk_over_the_limit_is_left_out(tmp_path):
    huge = ros.image(1, "camera", np.zeros((16384, 16400), np.uint8))
    small = ros.image(2, "camera", np.zeros((64, 64), np.uint8))
    bag = write_ros1(tmp_path / "run.bag", [("/image", huge), ("/image", small)], "lz4")
    said = reckon("inspect", bag).stdout
    assert "1 frame;" in said and "over 256 MiB left out: 1" in said


@pytest.mark.parametrize("kind", ["ros1", "ros1 split"])
def test_a_bag_is_not_overwritten_under_any_name(messages, tmp_path, kind):
    bag = KINDS[kind](tmp_path / "in.bag", messages)
    file = bag / "run_1.bag" if bag.is_dir() else bag
    before = file.read_bytes()
    (tmp_path / "soft").symlink_to(file)
    (tmp_path / "hard").hardlink_to(file)
    for name in (file, "soft", "hard"):
        done = reckon("track", "in.bag", "--out", name, cwd=tmp_path, check=False)
        assert file.read_bytes() == before
        assert done.returncode == 1 and "would overwrite the input" in done.stderr
