"""A ROS 2 graph on 127.0.0.1, without multicast: reckon-ros, and a peer on Fast DDS."""
import collections
import json
import os
import signal
import struct
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import cv2
import genpy
import numpy as np
import ros_messages as ros
from harness import BUILD, CX, CY, FOCAL, FRAME_NS, HEIGHT, WIDTH, wait_until
from poses import matrix_of

NUMBERS = {"bool": "?", "uint8": "B", "uint32": "I", "float64": "d"}
# A camera that looks ahead from 1.65 m up.
MOUNT = matrix_of([0.5, 0, 1.65], [-0.5, 0.5, -0.5, 0.5])
START_NS = 1_700_000_000 * 10**9


def cdr(message):
    """A ROS 1 message as ROS 2 lays it out."""
    data = bytearray(b"\0\1\0\0")

    def number(code, value):
        data.extend(bytes(-(len(data) - 4) % struct.calcsize(code)) + struct.pack(code, value))

    def write(value, kind):
        if kind.endswith("]"):
            if kind.endswith("[]"):
                number("I", len(value))
            if isinstance(value, bytes):
                return data.extend(value)
            for each in value:
                write(each, kind[:kind.index("[")])
        elif isinstance(value, genpy.Message):
            for name, slot in zip(value.__slots__, value._slot_types):
                if name != "seq":
                    write(getattr(value, name), slot)
        elif kind == "time":
            number("i", value.secs), number("I", value.nsecs)
        elif kind == "string":
            write(value.encode() + b"\0", "uint8[]")
        else:
            number(NUMBERS[kind], value)

    write(message, "")
    return bytes(data)


def stamp_of(message):
    return getattr(message, "transforms", [message])[0].header.stamp.to_nsec()


def street_messages(drive, indices, first_ns=START_NS):
    """Of `reckon render`'s stereo pair, one frame interval apart."""
    messages = [("/tf_static", ros.transforms(("base_link", "optical", MOUNT)))]
    for camera, side in enumerate(("left", "right")):
        messages.append((f"/{side}/camera_info", ros.camera_info(
            "optical", (WIDTH, HEIGHT), (FOCAL, FOCAL, CX, CY), baseline=0.54 * camera)))
        for step, index in enumerate(indices):
            pixels = (np.zeros((HEIGHT, WIDTH), np.uint8) if index is None else cv2.imread(
                str(drive / f"image_{camera}/{index:06}.png"), cv2.IMREAD_GRAYSCALE))
            messages.append((f"/{side}/image_rect",
                             ros.image(first_ns + step * FRAME_NS, "optical", pixels)))
    return sorted(messages, key=lambda entry: stamp_of(entry[1]))


class Peer:
    def __init__(self, domain, distribution="jazzy", images="reliable"):
        self.process = subprocess.Popen([BUILD / "bin/ros_peer", str(domain), distribution],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.images, self.heard, self.sent_at = images, collections.defaultdict(list), {}
        self.thread = threading.Thread(target=self.read)
        self.thread.start()
        # A participant without nodes, as the `ros2` command is.
        self.write("ros_discovery_info", "rmw_dds_common/ParticipantEntitiesInfo", "latched",
                   b"\0\1\0\0" + b"\1" * 16 + bytes(12 if distribution == "humble" else 4))

    def read(self):
        for line in self.process.stdout:
            if line.startswith(b"["):
                topic, writer, fields = json.loads(line)
                self.heard[topic.removeprefix("rt")].append(
                    SimpleNamespace(at=time.monotonic(), writer=writer, fields=fields))

    def write(self, topic, kind, mode, data):
        self.process.stdin.write(
            f"{topic} {kind.replace('/', '::msg::dds_::')}_ {mode} {len(data)}\n".encode() + data)
        self.process.stdin.flush()

    def publish(self, topic, message, data=None):
        mode = self.images if "Image" in message._type else "reliable"
        if topic == "/tf_static" or topic.endswith("camera_info"):
            mode = "latched"
        self.write("rt" + topic, message._type, mode, cdr(message) if data is None else data)

    def advertise(self, messages):
        for topic, message in dict(messages).items():
            self.publish(topic, message, b"")

    def play(self, messages, until=lambda: False):
        """At the rate of their stamps."""
        encoded = [(topic, message, cdr(message)) for topic, message in messages]
        first_ns, start = min(filter(None, (stamp_of(m) for _, m in messages))), time.monotonic()
        for topic, message, data in encoded:
            time.sleep(max(0, start + (stamp_of(message) - first_ns) / 1e9 - time.monotonic()))
            if until():
                return
            self.sent_at[stamp_of(message)] = time.monotonic()
            self.publish(topic, message, data)

    def odometry(self):
        return [SimpleNamespace(at=each.at, stamp_ns=stamp_ns, frames=(frame, child),
                                pose=matrix_of(*pose), covariance=np.reshape(covariance, (6, 6)),
                                twist=np.array(linear + angular),
                                twist_covariance=np.reshape(of_twist, (6, 6)))
                for each in list(self.heard["/reckon/odometry"])
                for (stamp_ns, frame), child, pose, covariance, linear, angular, of_twist
                in [each.fields]]

    def transforms(self, parent, child):
        return {stamp_ns: matrix_of(*pose) for each in list(self.heard["/tf"])
                for (stamp_ns, frame), name, pose in each.fields
                if (frame, name) == (parent, child)}

    def diagnoses(self):
        return [(level, message) for each in list(self.heard["/diagnostics"])
                for level, _, message, _ in each.fields]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.stdin.close()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()
            self.thread.join()


class Bridge:
    def __init__(self, domain, *flags):
        self.file = tempfile.NamedTemporaryFile()
        outside = {name: value for name, value in os.environ.items()
                   if not name.startswith(("ROS_", "CYCLONEDDS_"))}
        self.process = subprocess.Popen(
            [BUILD / "bin/reckon-ros", *map(str, flags)], stdout=self.file, stderr=self.file,
            env={**outside, "ROS_DOMAIN_ID": str(domain), "ROS_LOCALHOST_ONLY": "1"})

    def log(self):
        return Path(self.file.name).read_text()

    def cpu_ms(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return 1000 * (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def await_line(self, text, count=1):
        wait_until(lambda: self.log().count(text) >= count or self.process.poll() is not None, 60)
        assert self.log().count(text) >= count, self.log()

    def __enter__(self):
        self.await_line("has joined")
        return self

    def __exit__(self, raised, *_):
        try:
            self.process.send_signal(signal.SIGINT)
            assert self.process.wait(60) == 0 or raised, self.log()
        finally:
            self.process.kill()
            if raised:
                print(self.log())
