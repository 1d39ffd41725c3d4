"""Cameras on loopback that play a rendered drive, and a running `reckon track` that reads one."""
import contextlib
import itertools
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import cv2
import h264
from fleet import free_port
from harness import BUILD, wait_until

RATE_HZ = 10


def is_listening(port):
    """Without connecting, which would use up a server that takes one client."""
    return f"0100007F:{port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text()


class Camera:
    """Goes up and down the drive in real time, also while its server is away."""

    held_back = 0

    def __init__(self, packets):
        self.port, self.process, self.sent = free_port(), None, []
        self.stopped = threading.Event()
        self.thread = threading.Thread(target=self.play, args=(packets,))

    def play(self, packets):
        start = time.monotonic()
        for index, packet in enumerate(itertools.cycle(packets)):
            if self.stopped.wait(start + index / RATE_HZ - time.monotonic()):
                return
            self.sent.append(time.time())
            with contextlib.suppress(OSError):
                if self.takes_frames():
                    self.process.stdin.write(packet)

    def takes_frames(self):
        return True

    def start(self):
        self.process = subprocess.Popen(self.command(), stdin=subprocess.PIPE, bufsize=0,
                                        stderr=subprocess.DEVNULL)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        self.thread.start()
        wait_until(lambda: is_listening(self.port))
        return self

    def __exit__(self, *_):
        self.stopped.set()
        self.kill()
        self.thread.join()


class RtspCamera(Camera):
    # FFmpeg knows that an RTP stream's frame is whole only when the next begins.
    held_back = 1

    def __init__(self, drive):
        units = h264.encode(drive / "image_0", "-g", 10, "-filter_complex",
                            "split[up][copy];[copy]reverse[down];[up][down]concat")
        super().__init__([len(unit).to_bytes(4, "big") + unit for unit in units])
        self.url = f"rtsp://127.0.0.1:{self.port}/live"

    def command(self):
        return [sys.executable, Path(__file__).with_name("rtsp_server.py"), str(self.port)]


class MjpegCamera(Camera):
    """FFmpeg's HTTP server."""

    def __init__(self, drive):
        files = [cv2.imencode(".jpg", cv2.imread(str(file)))[1].tobytes()
                 for file in sorted((drive / "image_0").iterdir())]
        super().__init__([b"--part\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n"
                          % (len(file), file) for file in files + files[::-1]])
        self.url = f"http://127.0.0.1:{self.port}/video"

    def takes_frames(self):
        """While it waits for a client, they would pile up."""
        return not is_listening(self.port)

    def command(self):
        return ["ffmpeg", "-probesize", "32", "-analyzeduration", "1", "-f", "mpjpeg", "-i", "-",
                "-c", "copy", "-flush_packets", "1", "-f", "mpjpeg", "-listen", "1", self.url]


class LiveTracker:
    """`reckon track SOURCE --out -`. `poses` has each line's time of arrival and its numbers."""

    def __init__(self, source, *flags, **options):
        self.poses, self.log = [], tempfile.NamedTemporaryFile()
        self.process = subprocess.Popen(
            [BUILD / "bin/reckon", "track", source, "--out", "-", *map(str, flags)],
            stdout=subprocess.PIPE, stderr=self.log, **options)
        self.thread = threading.Thread(target=self.read)
        self.thread.start()

    def read(self):
        for line in self.process.stdout:
            self.poses.append((time.time(), [float(word) for word in line.split()]))

    def errors(self):
        return Path(self.log.name).read_text()

    def await_more(self, count):
        wanted = len(self.poses) + count
        wait_until(lambda: len(self.poses) >= wanted or self.process.poll() is not None, 90)
        assert len(self.poses) >= wanted, self.errors()

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(60) == 0, self.errors()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.thread.join()
