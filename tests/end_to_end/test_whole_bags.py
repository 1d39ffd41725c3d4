"""Real recordings, written as bags, give what their folders give."""
import cv2
import pytest
import ros_messages as ros
from bag_writers import write_mcap, write_ros1, write_sqlite
from harness import track


def test_euroc_in_each_container(data, tmp_path):
    expected = track(data / "euroc-mh01", tmp_path)
    raw, compressed = (ros.euroc_messages(data / "euroc-mh01", form) for form in (False, True))
    for bag in (write_ros1(tmp_path / "a.bag", raw), write_mcap(tmp_path / "a.mcap", compressed),
                write_sqlite(tmp_path / "a.db3", compressed)):
        stats = track(bag, tmp_path)
        bag.unlink()
        print(bag.name, stats["ate_m"], "folder", expected["ate_m"])
        assert stats["tracked"] == expected["tracked"] and "imu_time_offset_ms" in stats
        assert stats["ate_m"] == pytest.approx(expected["ate_m"], rel=0.05)


def test_tum_with_depth(data, tmp_path):
    """The folder gets the bag's whole millimetres too: rounding moves the ATE as a seed does."""
    folder = tmp_path / "tum"
    (folder / "depth").mkdir(parents=True)
    for name in ("rgb", "rgb.txt", "depth.txt", "groundtruth.txt", "camera.yaml"):
        (folder / name).symlink_to((data / "tum-xyz" / name).resolve())
    for _, file in ros.rows_of(folder / "depth.txt"):
        fifths = cv2.imread(str(data / "tum-xyz" / file), cv2.IMREAD_UNCHANGED)
        cv2.imwrite(str(folder / file), (fifths / 5).round().astype("u2"))
    expected = track(folder, tmp_path, "--depth-scale", 1000)
    bag = write_ros1(tmp_path / "a.bag", ros.tum_messages(folder))
    stats = track(bag, tmp_path)
    bag.unlink()
    assert stats["scale"] == 1 and stats["tracked"] == expected["tracked"]
    assert stats["ate_m"] == pytest.approx(expected["ate_m"], rel=0.01)
