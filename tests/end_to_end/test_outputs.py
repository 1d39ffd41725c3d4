"""The command destroys no file, and loses no work."""
import shutil

import pytest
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
