"""Redis, HAProxy with the shipped configuration, and replicas, all on loopback."""
import contextlib
import os
import signal
import socket
import subprocess
import time

import reckon
from harness import BUILD, CX, CY, FOCAL, HEIGHT, ROOT, WIDTH, Server, pose_bytes, wait_until
from reckon.v1 import odometry_pb2

PASSWORD = "correct-horse-battery"
STREET_CAMERA = reckon.Camera(WIDTH, HEIGHT, FOCAL, FOCAL, CX, CY)
STREET_RIG = reckon.Rig.rectified(STREET_CAMERA, 0.54)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def daemon(command, port, **options):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, **options) as process:
        try:
            wait_until(lambda: accepts(port))
            yield process
        finally:
            process.kill()


class Redis:
    def __init__(self):
        self.port = free_port()
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self.port}"

    def running(self, *flags, **options):
        return daemon(["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", "",
                       "--requirepass", PASSWORD, *flags], self.port, **options)

    def stored(self, tenant=""):
        """The ids of the sessions that have a checkpoint."""
        keys = self.call("KEYS", f"reckon:{tenant.encode().hex()}:data:*")
        return [key.split(":")[-1] for key in keys.split()]

    def call(self, *words):
        return subprocess.check_output(["redis-cli", "-p", str(self.port), *words], text=True,
                                       env={**os.environ, "REDISCLI_AUTH": PASSWORD})


def as_bytes(estimate):
    """The Python client's, in the form of `pose_bytes`."""
    return pose_bytes(odometry_pb2.TrackResponse(estimate=estimate.message))


def track_frames(session, frames):
    return [as_bytes(session.track(frame.timestamp_ns, *(image.encoded for image in frame.images)))
            for frame in frames]


@contextlib.contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        # The signal returns at once, and other threads may go on until they are scheduled.
        os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        yield
    finally:
        process.send_signal(signal.SIGCONT)


class Fleet(contextlib.ExitStack):
    def __init__(self, *flags):
        super().__init__()
        self.flags = flags

    def __enter__(self):
        with contextlib.ExitStack() as started:
            self.redis, port = Redis(), free_port()
            started.enter_context(self.redis.running())
            self.replicas = [started.enter_context(self.replica()) for _ in range(3)]
            self.address = f"127.0.0.1:{port}"
            addresses = {f"RECKON_REPLICA_{number}": replica.address
                         for number, replica in enumerate(self.replicas, 1)}
            started.enter_context(daemon(
                ["/usr/sbin/haproxy", "-db", "-f", ROOT / "deploy/haproxy.cfg"], port,
                env={"RECKON_BIND": self.address, **addresses}, stderr=subprocess.DEVNULL))
            self.push(started.pop_all())
        return self

    def replica(self, **ports):
        return Server(*self.flags, env={"RECKON_STORE": self.redis.url}, **ports)

    def serving(self):
        """The index of the replica that has the session."""
        def holders():
            return [index for index, replica in enumerate(self.replicas)
                    if replica.metric("reckon_sessions") > 0]
        return wait_until(holders)[0]

    def restart(self, index, gently):
        old = self.replicas[index]
        if gently:
            old.process.terminate()
            assert old.process.wait(30) == 0
        else:
            old.kill()
        self.replicas[index] = self.enter_context(
            self.replica(port=old.port, metrics_port=old.metrics_port))


class Tracker:
    """`reckon track`, running."""

    def __init__(self, recording, out, *arguments, build=BUILD):
        self.out = out
        out.write_text("")
        self.process = subprocess.Popen(
            [build / "bin/reckon", "track", recording, "--out", out, *map(str, arguments)],
            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def poses(self):
        return self.out.read_text().count("\n")

    def wait_for(self, poses):
        deadline = time.monotonic() + 300
        while self.poses() < poses:
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.002)

    def output(self):
        errors = self.process.communicate(timeout=600)[1]
        assert self.process.returncode == 0, errors
        return self.out.read_bytes()
