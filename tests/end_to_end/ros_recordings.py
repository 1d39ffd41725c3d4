"""Real recordings through reckon-ros, at their own rates."""
import time
from types import SimpleNamespace

import numpy as np
import ros_messages as ros
from harness import track
from poses import matrix_of, quaternion_of
from ros_graph import MOUNT, Bridge, Peer, stamp_of

DOMAIN = 42


def fit(positions, truth):
    """The ATE after the best rigid fit, and that fit's rotation."""
    own, true = positions - positions.mean(0), truth - truth.mean(0)
    left, _, right = np.linalg.svd(true.T @ own)
    turn = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    return np.sqrt(np.mean(np.sum((own @ turn.T - true) ** 2, 1))), turn


def scene_of(folder):
    """The messages, base_from_camera, the base's true positions by time, and the bridge's flags."""
    is_euroc = (folder / "mav0").exists()
    messages = ros.euroc_messages(folder, False) if is_euroc else ros.tum_messages(folder)
    mount, flags = np.eye(4), []
    if is_euroc:
        link = messages[0][1].transforms[1].transform
        mount = matrix_of(*([getattr(part, axis) for axis in part.__slots__]
                            for part in (link.translation, link.rotation)))
    else:
        # As the bridge takes it without a transform.
        mount[:3, :3], flags = MOUNT[:3, :3], ["--depth-scale", 5000]
    truth = np.array([[stamp_of(message), *(getattr(message.pose.pose.position, axis)
                                            for axis in "xyz")]
                      for topic, message in messages if topic in ("/ground_truth", "/mocap")])
    sensors = [entry for entry in messages if entry[0] not in ("/ground_truth", "/mocap")]
    return sorted(sensors, key=lambda entry: stamp_of(entry[1])), mount, truth, flags


def play(folder, server, scratch, *flags):
    messages, mount, truth, own_flags = scene_of(folder)

    def score(stamps_ns, positions):
        true = np.transpose([np.interp(stamps_ns, truth[:, 0], axis) for axis in truth.T[1:]])
        return fit(np.array(positions), true)

    mount_text = ",".join(map(str, [*mount[:3, 3], *quaternion_of(mount)]))
    stats = track(folder, scratch, "--base", scratch / "base.csv", "--server", server.address,
                  f"--base-from-camera={mount_text}", *flags)
    rows = np.genfromtxt(scratch / "base.csv", delimiter=",", skip_header=1)
    with Bridge(DOMAIN, "--server", server.address, *own_flags, *flags) as bridge:
        with Peer(DOMAIN) as peer:
            # The error depends on the first frame, and the choice of topics takes a second. So the
            # recording starts again, as a bag in a loop does, once the session is open.
            peer.play(messages, until=lambda: peer.heard["/reckon/odometry"])
            time.sleep(0.5)
            peer.heard.clear()
            start_ms = bridge.cpu_ms()
            peer.play(messages)
            time.sleep(0.5)
            cpu_ms = bridge.cpu_ms() - start_ms
    odometry = peer.odometry()
    stamps_ns = np.array([each.stamp_ns for each in odometry])
    bridged = np.array([each.pose[:3, 3] for each in odometry])
    tracked = rows[np.abs(rows[:, :1] - stamps_ns).argmin(0), 1:4]
    # Gravity is rough at first, and the error of that time would hide any other.
    settled = stamps_ns > stamps_ns[0] + 1e9
    return SimpleNamespace(
        ate_m=[score(stamps_ns, each)[0] for each in (bridged, tracked)],
        settled_ate_m=[score(stamps_ns[settled], each[settled])[0] for each in (bridged, tracked)],
        truth_from_odom=score(stamps_ns, bridged)[1],
        log=bridge.log(), share=len(odometry) / stats["frames"], peer=peer,
        cpu_ms=cpu_ms / stats["frames"], track_delay_ms=stats["latency_ms_p50"],
        delays_ms=[1000 * (each.at - peer.sent_at[each.stamp_ns]) for each in odometry])
