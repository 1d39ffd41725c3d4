"""reckon-ros, against a peer on Fast DDS."""
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import ros_messages as ros
from fleet import free_port
from geometry_msgs.msg import PoseWithCovarianceStamped
from harness import BUILD, FRAME_NS, Server, track, wait_until
from ros_graph import MOUNT, START_NS, Bridge, Peer, stamp_of, street_messages

DOMAIN = 41
MINUTE_NS = 60 * 10**9


def base_truth(drive):
    cameras = np.loadtxt(drive / "poses.txt").reshape(-1, 3, 4)
    return [MOUNT @ np.vstack([camera, [0, 0, 0, 1]]) @ np.linalg.inv(MOUNT) for camera in cameras]


def stand(peer, drive, index, first_ns):
    """Until three more poses have come."""
    wanted = len(peer.odometry()) + 3
    peer.play(street_messages(drive, [index] * 500, first_ns),
              until=lambda: len(peer.heard["/reckon/odometry"]) >= wanted)
    assert len(peer.odometry()) >= wanted, peer.diagnoses()


def go(peer, drive, indices, first_ns):
    """From where `stand` has left off, and then it stands again. Returns the last pose."""
    next_ns = max(stamp for stamp in peer.sent_at if 0 <= stamp - first_ns < MINUTE_NS) + FRAME_NS
    peer.play(street_messages(drive, [*indices, *[indices[-1]] * 3], next_ns))
    last_ns = next_ns + (len(indices) + 1) * FRAME_NS
    wait_until(lambda: first_ns + MINUTE_NS > peer.odometry()[-1].stamp_ns >= last_ns)
    return peer.odometry()[-1].pose


@pytest.mark.parametrize("distribution, images, flags", [
    ("humble", "best_effort", []), ("jazzy", "reliable", ["--codec", "h264", "--places"])])
def test_a_usual_robot_needs_only_the_servers_address(drive, server, distribution, images, flags):
    with Bridge(DOMAIN, "--server", server.address, *flags) as bridge:
        with Peer(DOMAIN, distribution, images) as peer:
            wait_until(lambda: any("has no camera" in text for _, text in peer.diagnoses()))
            stand(peer, drive, 0, START_NS)
            last = go(peer, drive, range(40), START_NS)
            nodes = [each.fields[1] for each in peer.heard["ros_discovery_info"] if each.fields[1]]
        assert "camera 1, rectified: /left/image_rect" in bridge.log()
        # DDS's group, 239.255.0.1, as the kernel lists it.
        assert "0100FFEF" not in Path("/proc/net/igmp").read_text()
    truth, odometry = base_truth(drive), peer.odometry()
    assert last[:3, 3] == pytest.approx(truth[39][:3, 3], abs=0.5) and last[0, 3] > 15
    assert last[2, 2] > 0.99
    moving = [each for each in odometry if each.twist[0] > 1]
    assert len(moving) > 15 and max(abs(each.twist[1]) for each in moving) < 1.5
    for each in odometry:
        assert each.frames == ("odom", "base_link")
        assert np.linalg.eigvalsh(each.twist_covariance).min() > 0
    assert odometry[0].twist_covariance[0, 0] >= 1e6 > moving[0].twist_covariance[0, 0]
    assert odometry[-1].covariance[0, 0] > odometry[1].covariance[0, 0]
    links = peer.transforms("odom", "base_link")
    assert all(np.allclose(links[each.stamp_ns], each.pose) for each in odometry[:-1])
    corrections = peer.transforms("map", "odom")
    assert bool(corrections) == ("--places" in flags)
    assert all(np.allclose(pose, np.eye(4), atol=0.01) for pose in corrections.values())
    assert len(peer.heard["/reckon/path"][-1].fields[1]) > 10
    (_, frame), points, step, size, _ = peer.heard["/reckon/landmarks"][-1].fields
    assert frame == "base_link" and points > 50 and size == points * step
    assert (0, "tracking") in peer.diagnoses()

    (namespace, name, readers, writers), = nodes[-1]
    assert (namespace, name, len(writers)) == ("/", "reckon", 5) and len(readers) >= 4
    assert peer.heard["/reckon/odometry"][0].writer in [writer[:16] for writer in writers]


def test_outlives_its_publishers_its_server_and_a_clock_that_starts_again(drive):
    """Each third of the drive comes after another mishap, and odom goes on through them."""
    port, truth = free_port(), base_truth(drive)
    with Bridge(DOMAIN, "--server", f"127.0.0.1:{port}") as bridge:
        with Server(port=port) as first, Peer(DOMAIN) as peer:
            stand(peer, drive, 0, START_NS)
            before = go(peer, drive, range(14), START_NS)
            first.kill()
        with Server(port=port), Peer(DOMAIN) as peer:
            stand(peer, drive, 13, START_NS + MINUTE_NS)
            assert peer.odometry()[0].pose == pytest.approx(before, abs=0.05)
            before = go(peer, drive, range(13, 27), START_NS + MINUTE_NS)
            count = len(peer.odometry())
            stand(peer, drive, 26, START_NS)
            assert "the clock has started again" in bridge.log()
            assert peer.odometry()[count + 2].pose == pytest.approx(before, abs=0.05)
            last = go(peer, drive, range(26, 40), START_NS)
        assert bridge.log().count("pipeline stereo") == 1
    assert last[:3, 3] == pytest.approx(truth[39][:3, 3], abs=1.5)


def test_a_lost_pose_is_not_published_and_odom_does_not_jump(drive, server):
    with Bridge(DOMAIN, "--server", server.address, "--option", "max_coast_s=0.2"):
        with Peer(DOMAIN) as peer:
            stand(peer, drive, 0, START_NS)
            before = go(peer, drive, range(8), START_NS)
            peer.play(street_messages(drive, [None] * 15, dark_ns := START_NS + MINUTE_NS // 2))
            wait_until(lambda: any(level == 2 and "lost" in text
                                   for level, text in peer.diagnoses()))
            stand(peer, drive, 35, dark_ns + 15 * FRAME_NS)
    stamps = [each.stamp_ns for each in peer.odometry()]
    assert not any(5 * FRAME_NS < stamp - dark_ns < 15 * FRAME_NS for stamp in stamps)
    assert peer.odometry()[-1].pose == pytest.approx(before, abs=0.1)


def test_one_camera_without_metres_publishes_no_pose(drive, server):
    with Bridge(DOMAIN, "--server", server.address, "--pipeline", "mono"), Peer(DOMAIN) as peer:
        peer.play(street_messages(drive, [*range(40), *range(39, 0, -1)] * 5), until=lambda: any(
            level == 2 and "not in metres" in text for level, text in peer.diagnoses()))
    assert any("not in metres" in text for _, text in peer.diagnoses())
    assert not peer.heard["/reckon/odometry"] and not peer.heard["/tf"]


def test_takes_in_wheels_that_appear_later(drive, server, client):
    with Bridge(DOMAIN, "--server", server.address) as bridge, Peer(DOMAIN) as peer:
        stand(peer, drive, 0, START_NS)
        later = street_messages(drive, [0] * 300, START_NS + MINUTE_NS)
        later += [("/wheel/odometry", ros.odometry(START_NS + MINUTE_NS + step * FRAME_NS // 3,
                                                   "base_link", [0] * 3, ros.Quaternion(w=1)))
                  for step in range(900)]
        peer.play(ros.as_recorded(later), until=lambda: bridge.log().count("is open") == 2 and sum(
            session.statistics.frames for session in client.list_sessions()) > 10)
        session, = client.list_sessions()
        assert "wheels: /wheel/odometry" in bridge.log()
        assert session.statistics.warnings.get("wheel_gap", 0) < session.statistics.frames / 2


def test_localises_in_a_map_under_another_filters_odometry(drive, tmp_path):
    track(drive, tmp_path, "--places", "--save-map", file := tmp_path / "street.reckonmap")
    truth, other = base_truth(drive), ros.matrix((3, -2, 0), (0, 0, 1))
    with Bridge(DOMAIN, "--map", file, "--no-odom-tf") as bridge, Peer(DOMAIN) as peer:
        guess = PoseWithCovarianceStamped(header=ros.header(0, "map"))
        guess.pose.pose = ros.pose_stamped(0, truth[20]).pose
        peer.advertise([("/initialpose", guess)])
        stand(peer, drive, 20, START_NS)
        peer.publish("/initialpose", guess)
        bridge.await_line("is open", 2)
        assert "/initialpose is taken as a guess" in bridge.log()
        messages = street_messages(drive, [*range(20, 31), *[30] * 300], START_NS + MINUTE_NS)
        for stamp_ns in range(START_NS + MINUTE_NS, START_NS + 2 * MINUTE_NS, FRAME_NS // 2):
            link = ros.transforms(("odom", "base_link", other))
            link.transforms[0].header = ros.header(stamp_ns, "odom")
            messages.append(("/tf", link))
        end_ns = START_NS + MINUTE_NS + 15 * FRAME_NS
        peer.play(sorted(messages, key=lambda entry: stamp_of(entry[1])),
                  until=lambda: max(peer.transforms("map", "odom"), default=0) > end_ns)
        time.sleep(0.2)
    corrections = peer.transforms("map", "odom")
    assert corrections[max(corrections)] @ other == pytest.approx(truth[30], abs=0.3)
    assert all(np.allclose(pose, other) for pose in peer.transforms("odom", "base_link").values())


def test_names_a_wrong_domain():
    done = subprocess.run([BUILD / "bin/reckon-ros"], capture_output=True, text=True, timeout=60,
                          env={"ROS_DOMAIN_ID": "233", "ROS_LOCALHOST_ONLY": "1"})
    assert done.returncode == 1 and "ROS_DOMAIN_ID is a number from 0 to 232" in done.stderr
