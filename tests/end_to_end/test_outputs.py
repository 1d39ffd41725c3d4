"""The command destroys no file, and loses no work."""
import json
import os
import shutil
import signal
import time
from pathlib import Path

import pytest
from fleet import Tracker
from harness import ROOT, Server, reckon

OUTPUTS = ("--out", "--frames", "--final", "--cloud", "--stats", "--report")


@pytest.fixture
def copy(drive, tmp_path):
    return shutil.copytree(drive, tmp_path / "sequences/07")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refusal(folder, *arguments):
    """What the command says, having changed nothing in the folder."""
    before = contents(folder)
    done = reckon(*arguments, check=False, cwd=folder)
    assert contents(folder) == before
    assert (done.returncode, done.stdout) == (1, ""), done.stderr
    return done.stderr


def with_out(flag, path):
    return ["--places", flag, path] + ([] if flag == "--out" else ["--out", "poses.out"])


@pytest.mark.parametrize("flag", OUTPUTS)
def test_no_output_overwrites_the_truth(copy, flag):
    assert "ground truth" in refusal(copy, "track", ".", *with_out(flag, "poses.txt"))


def test_no_output_becomes_the_truth_of_the_next_run(copy, tmp_path):
    (copy / "poses.txt").unlink()
    (tmp_path / "poses").mkdir()
    for name in (copy / "poses.txt", "poses/07.txt"):
        assert "ground truth" in refusal(tmp_path, "track", copy, "--out", name)


def test_no_other_input_is_overwritten(copy, tmp_path):
    shutil.copy(copy / "image_0/000000.png", copy / "mask.png")
    (copy / "token").write_text("0123456789abcdef")
    for name in ("times.txt", "calib.txt", "image_1/000039.png", "mask.png", "token"):
        assert "would overwrite the input" in refusal(
            copy, "track", ".", "--mask", "mask.png", "--token-file", "token", "--out", name)
    assert "holds the input" in refusal(copy, "track", ".", "--pipeline", "flow", "--out", "out",
                                        "--maps", "image_0")
    pair = shutil.copy(ROOT / "tests/fuzz/seeds/files/pair.txt", tmp_path)
    assert "would overwrite the input" in refusal(tmp_path, "solve", pair, "--out", "pair.txt")


def test_a_request_log_is_not_overwritten(drive, tmp_path):
    with Server("--record-dir", tmp_path) as server:
        reckon("track", drive, "--out", "/dev/null", "--server", server.address)
    [log] = tmp_path.iterdir()
    assert "would overwrite the input" in refusal(tmp_path, "replay", log, "--frames", log)


def test_outputs_are_apart_but_may_share_a_device_and_repeat_a_run(copy):
    (copy / "link").symlink_to("poses.out")
    for name in ("poses.out", "image_0/../poses.out", "link"):
        assert "also the file of --out" in refusal(copy, "track", ".", *with_out("--stats", name))
    for _ in range(2):
        reckon("track", ".", "--out", "poses.out", "--frames", "/dev/null", "--stats", "/dev/null",
               cwd=copy)


@pytest.mark.parametrize("flag", OUTPUTS)
def test_an_unwritable_output_is_refused_before_tracking(drive, tmp_path, flag):
    (tmp_path / "poses.out").write_text("of an earlier run")
    for path, cause in (("no/file", "No such file"), (".", "Is a directory")):
        said = refusal(tmp_path, "track", drive, *with_out(flag, path))
        assert f"{flag} {path}: cannot be written: {cause}" in said


def test_a_full_disk_under_some_outputs_spares_the_others_and_each_is_named(drive, tmp_path):
    for name in ("final", "stats"):
        (tmp_path / name).symlink_to("/dev/full")
    done = reckon("track", drive, *with_out("--final", "final"), "--stats", "stats", "--cloud",
                  "cloud", "--report", "report", cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert "final: cannot write" in done.stderr and "stats: cannot write" in done.stderr
    assert "<svg" in (tmp_path / "report").read_text() and (tmp_path / "cloud").stat().st_size


def test_a_map_that_cannot_be_saved_fails_the_run_and_spares_the_rest(drive, tmp_path):
    (tmp_path / "maps/depth_000020.png").mkdir(parents=True)
    done = reckon("track", drive, "--pipeline", "flow", "--option", "working_pixels=3000", "--out",
                  "out", "--maps", "maps", cwd=tmp_path, check=False)
    assert done.returncode == 1 and "reckon: maps/depth_000020.png: cannot write" in done.stderr
    assert (tmp_path / "maps/depth_000030.png").is_file()


def signalled_at_the_gate(gated_drive, tmp_path, number, on_hang_up):
    # The tests themselves may run under nohup.
    before = signal.signal(signal.SIGHUP, on_hang_up)
    tracker = Tracker(gated_drive.folder, tmp_path / "out", "--places", "--final",
                      tmp_path / "final", "--stats", tmp_path / "stats")
    signal.signal(signal.SIGHUP, before)
    tracker.wait_for(40)
    # This waits for the command to open its end.
    with open(gated_drive.folder / "image_0/000040.png", "wb"):
        tracker.process.send_signal(number)
    said = tracker.process.communicate(timeout=60)[1]
    assert json.loads((tmp_path / "stats").read_text())["tracked"] == 40
    assert (tmp_path / "final").read_text().count("\n") == 40
    return tracker.process.returncode, said


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM])
def test_a_signal_writes_what_there_is(gated_drive, tmp_path, number):
    code, said = signalled_at_the_gate(gated_drive, tmp_path, number, signal.SIG_DFL)
    assert code == 130 and "poses so far" in said


def test_under_nohup_a_hang_up_changes_nothing(gated_drive, tmp_path):
    assert signalled_at_the_gate(gated_drive, tmp_path, signal.SIGHUP, signal.SIG_IGN)[0] == 0


def test_a_closed_pipe_for_the_messages_loses_no_output(gated_drive, tmp_path):
    tracker = Tracker(gated_drive.folder, tmp_path / "out", "--stats", tmp_path / "stats")
    tracker.wait_for(40)
    tracker.process.stderr.close()
    gated_drive.release()
    assert tracker.process.wait(60) == 0
    assert json.loads((tmp_path / "stats").read_text())["left_out"] == 1


@pytest.mark.parametrize("is_private", [False, True])
def test_ctrl_c_does_not_wait_for_a_frozen_server(gated_drive, frames, tmp_path, is_private):
    with Server() as server:
        tracker = Tracker(gated_drive.folder, tmp_path / "out", "--places", "--stats",
                          tmp_path / "stats", *([] if is_private else ["--server", server.address]))
        tracker.wait_for(40)
        own = tracker.process.pid
        children = Path(f"/proc/{own}/task/{own}/children")
        pid = int(children.read_text()) if is_private else server.process.pid
        os.kill(pid, signal.SIGSTOP)
        try:
            gated_drive.release(frames[39].images[0].encoded)
            # Most likely the frame is then in flight; if not, it is the map that gets no reply.
            time.sleep(0.2)
            tracker.process.send_signal(signal.SIGINT)
            # Well short of the 30 s for which a session tries to resume.
            said = tracker.process.communicate(timeout=25)[1]
        finally:
            if not is_private or tracker.process.poll() is None:
                os.kill(pid, signal.SIGCONT)
            tracker.process.kill()
    assert tracker.process.returncode == 130 and "poses so far" in said
    assert json.loads((tmp_path / "stats").read_text())["frames"] == 40
    assert not is_private or not Path(f"/proc/{pid}").exists()
