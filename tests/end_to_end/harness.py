"""Starts the real programs on loopback, and speaks the raw protocol to them."""
import json
import os
import queue
import re
import subprocess
import tempfile
import time
import urllib.request
from pathlib import Path

import grpc
from reckon.v1 import input_pb2, odometry_pb2, odometry_pb2_grpc

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RECKON_BUILD", ROOT / "build"))
DATA = Path(os.environ.get("RECKON_DATA", ROOT.parent / "shared/data"))
WIDTH, HEIGHT = 620, 200
FOCAL_PER_WIDTH = 0.58
FOCAL, CX, CY = FOCAL_PER_WIDTH * WIDTH, (WIDTH - 1) / 2, (HEIGHT - 1) / 2
FRAME_NS = 100_000_000
TOKENS = {"acme": "acme-0123456789abcdef", "zenith": "zenith-0123456789abcdef"}


def reckon(*arguments, check=True, build=BUILD, **options):
    done = subprocess.run([build / "bin/reckon", *map(str, arguments)], capture_output=True,
                          text=True, timeout=900, **options)
    assert not check or done.returncode == 0, done.stderr
    return done


def track(recording, folder, *arguments):
    """Runs `reckon track` and returns its statistics. The poses are in folder/poses.out."""
    reckon("track", recording, "--out", folder / "poses.out", "--stats", folder / "stats.json",
           *arguments)
    return json.loads((folder / "stats.json").read_text())


def wait_until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def fetch(url):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(url, timeout=10) as reply:
        return reply.read().decode()


def open_channel(address, credentials=None):
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1),
               ("grpc.use_local_subchannel_pool", 1)]
    if credentials:
        return grpc.secure_channel(address, credentials, options)
    return grpc.insecure_channel(address, options)


class Server:
    def __init__(self, *flags, port=0, metrics_port=0, env=None, build=BUILD):
        self.log_file = tempfile.NamedTemporaryFile()
        self.process = subprocess.Popen(
            [build / "bin/reckond", "--listen", f"127.0.0.1:{port}",
             "--metrics-listen", f"127.0.0.1:{metrics_port}", *map(str, flags)],
            stderr=self.log_file, env={**os.environ, **(env or {})})
        wait_until(lambda: self.events("listening") or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()
        listening = self.events("listening")[0]
        self.port, self.metrics_port = int(listening["port"]), int(listening["metrics_port"])
        self.address = f"127.0.0.1:{self.port}"
        self.channel = open_channel(self.address)
        self.stub = odometry_pb2_grpc.OdometryStub(self.channel)

    def log(self):
        return Path(self.log_file.name).read_text()

    def events(self, name):
        lines = [json.loads(line) for line in self.log().split("\n")[:-1]]
        return [line for line in lines if line["event"] == name]

    def metrics(self):
        return fetch(f"http://127.0.0.1:{self.metrics_port}/metrics")

    def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        series = re.findall(rf"^{name}(\{{.*\}})? (\S+)$", self.metrics(), re.M)
        return sum(float(value) for found, value in series
                   if all(f'{key}="{label}"' in found for key, label in labels.items()))

    def pin_to_one_core(self):
        core = {max(os.sched_getaffinity(0))}
        for thread in Path(f"/proc/{self.process.pid}/task").iterdir():
            os.sched_setaffinity(int(thread.name), core)

    def cpu_s(self):
        ticks = Path(f"/proc/{self.process.pid}/stat").read_text().rsplit(")")[-1].split()[11:13]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    def resident_mb(self, peak=False):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:" if peak else "VmRSS:")[1].split()[0]) * 1024 / 1e6

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.channel.close()
        if self.process.returncode is None:
            self.process.terminate()
            assert self.process.wait(60) == 0, self.log()


class Stream:
    """One Track call."""

    def __init__(self, stub, metadata=None, timeout_s=600):
        self.requests = queue.Queue()
        self.call = stub.Track(iter(self.requests.get, None), timeout=timeout_s, metadata=metadata)

    def send(self, **request):
        self.requests.put(odometry_pb2.TrackRequest(**request))

    def receive(self):
        return next(self.call)

    def ask(self, **request):
        self.send(**request)
        return self.receive()

    def open(self, message=None):
        reply = self.ask(open=message or stereo_open())
        assert reply.HasField("opened"), reply
        self.id = reply.opened.session.id
        return self

    def resume(self, session_id, **fields):
        self.send(resume={"session_id": session_id}, **fields)
        return self

    def leave(self):
        self.requests.put(None)
        assert self.code() == grpc.StatusCode.OK

    def code(self):
        """Reads to the end, and returns how the stream ended."""
        try:
            list(self.call)
        except grpc.RpcError:
            pass
        self.requests.put(None)
        return self.call.code()


def stereo_open(width=WIDTH, height=HEIGHT, baseline_m=0.54, **fields):
    """The rig of `reckon render`; by default that of the `drive` fixture."""
    camera = {"width": width, "height": height, "fx": FOCAL_PER_WIDTH * width,
              "fy": FOCAL_PER_WIDTH * width, "cx": (width - 1) / 2, "cy": (height - 1) / 2}
    rig = {"cameras": [camera] * 2, "cam2_from_cam1": {"translation": {"x": -baseline_m}}}
    return odometry_pb2.OpenSession(rig=rig, **fields)


def large_open(side=4096, **fields):
    camera = {"width": side, "height": side, "fx": side, "fy": side, "cx": side / 2, "cy": side / 2}
    rig = {"cameras": [camera] * 2, "cam2_from_cam1": {"translation": {"x": -0.5}}}
    return odometry_pb2.OpenSession(rig=rig, **fields)


def as_tenant(name):
    return [("authorization", "Bearer " + TOKENS.get(name, name))]


def write_tokens(file, **quotas):
    """For the tenants named; a quota of None is none."""
    file.write_text("".join(f"{TOKENS[name]} {name} {'' if quota is None else quota}\n"
                            for name, quota in quotas.items()))
    return file


def black_image(width=WIDTH, height=HEIGHT):
    return {"raw": {"width": width, "height": height, "format": input_pb2.PIXEL_FORMAT_GRAY8,
                    "data": bytes(width * height)}}


def read_frames(folder):
    files = zip(*(sorted((folder / f"image_{i}").iterdir()) for i in range(2)))
    return [input_pb2.Frame(timestamp_ns=index * FRAME_NS,
                            images=[{"encoded": file.read_bytes()} for file in views])
            for index, views in enumerate(files)]


def edited(message, edit):
    copy = type(message)()
    copy.CopyFrom(message)
    edit(copy)
    return copy


def pose_bytes(reply):
    """All of an estimate that must not vary between runs."""
    assert reply.HasField("estimate"), reply
    return edited(reply.estimate, lambda copy: copy.ClearField("timings")).SerializeToString()
