"""`reckon track` on cameras and pipes."""
import contextlib
import json
import os
import socket
import subprocess
import threading
import time

import h264
import numpy as np
import pytest
from cameras import LiveTracker, MjpegCamera, RtspCamera
from fleet import free_port
from harness import reckon, wait_until

LENS = ["--fov", 81.5, "--camera-height", 1.65]


@pytest.fixture(scope="module")
def video(drive, tmp_path_factory):
    file = tmp_path_factory.mktemp("video") / "drive.mkv"
    h264.ffmpeg("-framerate", 10, "-i", drive / "image_0/%06d.png", "-pix_fmt", "yuv420p", file)
    return file


@contextlib.contextmanager
def answering(reply):
    """A port that gives each connection this reply. Yields it, and the requests."""
    requests = []

    def serve():
        with contextlib.suppress(OSError):
            while True:
                with listener.accept()[0] as connection:
                    requests.append(connection.recv(4096))
                    connection.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1], requests
        listener.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize("kind, flags", [(RtspCamera, []), (RtspCamera, ["--codec", "h264"]),
                                         (MjpegCamera, [])])
def test_goes_on_when_the_camera_restarts(drive, server, client, tmp_path, kind, flags):
    with kind(drive) as camera, LiveTracker(
            camera.url, *LENS, *flags, "--server", server.address, "--frames",
            table := tmp_path / "frames.csv") as tracker:
        tracker.await_more(15)
        session, = client.list_sessions()
        camera.kill()
        wait_until(lambda: "reconnecting" in tracker.errors())
        camera.start()
        wait_until(lambda: "is back" in tracker.errors(), 60)
        tracker.await_more(25)
        assert [each.id for each in client.list_sessions()] == [session.id] and session.live
        tracker.interrupt()
        assert ("sent on as it is" in tracker.errors()) == bool(flags)
        assert "verdict" in tracker.errors()
    times = np.array([pose[0] for _, pose in tracker.poses])
    assert np.all(np.diff(times) > 0) and abs(times[-1] - time.time()) < 60
    assert sum(",tracking," in row for row in table.read_text().splitlines()[-15:]) >= 10


def test_a_pipe_loses_no_frame_and_gives_the_files_poses(video, tmp_path):
    reckon("track", video, *LENS, "--out", tmp_path / "poses.txt")
    with video.open("rb") as file:
        piped = reckon("track", "-", *LENS, "--out", "-", stdin=file, cwd=tmp_path)
    assert piped.stdout == (tmp_path / "poses.txt").read_text()
    assert "verdict" in piped.stderr and not (tmp_path / "-").exists()


@pytest.mark.parametrize("form", [["-c", "copy", "-f", "h264"], ["-f", "yuv4mpegpipe"],
                                  ["-c", "copy", "-f", "mpegts"], ["-q:v", 2, "-f", "mjpeg"]])
def test_reads_what_ffmpeg_writes_to_a_fifo(video, tmp_path, form):
    os.mkfifo(fifo := tmp_path / "fifo")
    with LiveTracker(fifo, *LENS, "--fps", 10, "--codec", "h264") as tracker:
        h264.ffmpeg("-y", "-i", video, *form, fifo)
        assert tracker.process.wait(60) == 0, tracker.errors()
    assert [round(10 * pose[0]) for _, pose in tracker.poses] == list(range(40))
    assert np.linalg.norm(tracker.poses[-1][1][1:4]) > 10


def test_poses_come_while_the_pipe_is_open_and_a_live_fifo_is_reopened(drive, tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    units = h264.encode(drive / "image_0")
    with LiveTracker(fifo, *LENS, "--live") as tracker:
        for _ in range(2):
            count = len(tracker.poses)
            with fifo.open("wb", buffering=0) as pipe:
                for unit in units[:10]:
                    pipe.write(unit)
                    time.sleep(0.05)
                wait_until(lambda: len(tracker.poses) > count + 1)
            wait_until(lambda: "reconnecting" in tracker.errors())
        tracker.interrupt()


def test_a_long_group_of_pictures_is_encoded_again_without_a_gap(drive, tmp_path):
    units = h264.encode(drive / "image_0", "-vf", "loop=-1:1,scale=160:64", "-frames:v", 310,
                        "-g", 1000)
    (file := tmp_path / "long.h264").write_bytes(b"".join(units))
    with file.open("rb") as stream:
        done = reckon("track", "-", "--fov", 80, "--codec", "h264", "--out", "-",
                      "--stats", tmp_path / "stats.json", stdin=stream)
    stats = json.loads((tmp_path / "stats.json").read_text())
    assert "encoded again" in done.stderr and (stats["frames"], stats["left_out"]) == (310, 0)


@pytest.mark.parametrize("scheme, reply", [
    ("http", "HTTP/1.1 302 Found\r\nLocation: http://127.0.0.1:{}/\r\nContent-Length: 0\r\n\r\n"),
    ("rtsp", "RTSP/1.0 302 Found\r\nCSeq: 1\r\nLocation: rtsp://127.0.0.1:{}/\r\n\r\n"),
    ("http", "HTTP/1.0 200 OK\r\n\r\n#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n"
             "http://127.0.0.1:{}/a.ts\n#EXT-X-ENDLIST\n")])
def test_opens_only_the_source_that_was_named(scheme, reply):
    with (answering(b"") as (other, strays),
          answering(reply.format(other).encode()) as (port, asked)):
        done = reckon("track", f"{scheme}://127.0.0.1:{port}/a.m3u8", "--out", "-", check=False,
                      env={**os.environ, "http_proxy": f"http://127.0.0.1:{other}", "no_proxy": ""})
    assert done.returncode == 1 and len(asked) == 1 and not strays
    assert ("redirect" in done.stderr) == ("302" in reply)


def test_names_what_is_wrong_with_a_source_and_keeps_its_password():
    for source, flags, cause in [
            (f"rtsp://admin:hunter2@127.0.0.1:{free_port()}/a", [], "Connection refused"),
            (f"http://admin:hunter2@127.0.0.1:{free_port()}/a?key=hunter2", [], "connect"),
            ("/dev/null", [], "is not a V4L2 camera"),
            ("-", [], "holds no video"),
            ("-", ["--imu", "imu.csv"], "not for a live source")]:
        done = reckon("track", source, "--out", "-", *flags, check=False, stdin=subprocess.DEVNULL)
        assert (done.returncode, done.stdout) == (1, "")
        assert cause in done.stderr and "hunter2" not in done.stderr


def test_the_report_of_a_live_run_has_its_flags_but_no_password(drive, tmp_path):
    with MjpegCamera(drive) as camera, LiveTracker(
            camera.url.replace("//", "//admin:hunter2@"), *LENS, "--places",
            "--report", report := tmp_path / "run.html", "--final", tmp_path / "final") as tracker:
        tracker.await_more(15)
        tracker.interrupt()
    page = report.read_text()
    assert f"reckon track {camera.url} --out - --fov 81.5" in page and "hunter2" not in page
    assert "620x200, fx 359" in page and "data:image/jpeg" in page
    assert len((tmp_path / "final").read_text().splitlines()) == len(tracker.poses)
