"""Real recordings through reckon-ros are as accurate as through `reckon track`."""
import numpy as np
from ros_recordings import play


def check(run):
    assert run.share > 0.9
    assert all(bridged < 1.5 * tracked for bridged, tracked in (run.ate_m, run.settled_ate_m))
    links = run.peer.transforms("odom", "base_link")
    assert all(np.allclose(links[each.stamp_ns], each.pose) for each in run.peer.odometry())


def test_a_pair_with_its_imu(data, server, tmp_path):
    run = play(data / "euroc-mh01", server, tmp_path)
    check(run)
    assert "pipeline stereo with the IMU" in run.log
    assert run.truth_from_odom[2, 2] > np.cos(np.radians(2))


def test_depth(data, server, tmp_path):
    run = play(data / "tum-xyz", server, tmp_path)
    check(run)
    assert "pipeline rgbd" in run.log and "depth: /camera/depth/image" in run.log
