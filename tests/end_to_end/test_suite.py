"""The suite's own means: skips that show, medians of seeds, and forced instruction sets."""
import os
import shutil
import statistics
import subprocess
import sys
from itertools import product

import pytest
from harness import BUILD, ROOT
from seeds import SEEDS, at_most, check_medians

WITH_SET = ROOT / "scripts/with-instruction-set.sh"
# Without whatever set this run itself is held to.
UNFORCED = {name: value for name, value in os.environ.items()
            if name not in ("LD_PRELOAD", "OPENCV_CPU_DISABLE", "GLIBC_TUNABLES")}


@pytest.mark.parametrize("chosen, verdict", [("truncated_file", "Passed"),
                                             ("truncated_file or several_files", "Skipped")])
def test_ctest_shows_a_skip_among_tests_that_ran(tmp_path, chosen, verdict):
    shutil.copy(BUILD / "tests/end_to_end/CTestTestfile.cmake", tmp_path)
    options = f"-k '{chosen}' {ROOT}/tests/end_to_end/test_python_programs.py"
    said = subprocess.check_output(
        ["ctest", "--verbose", "-R", "test_flow_files"], cwd=tmp_path, text=True,
        env={**os.environ, "RECKON_DATA": str(tmp_path / "none"), "PYTEST_ADDOPTS": options})
    [result] = [line for line in said.splitlines() if line.startswith("1/1 Test")]
    assert "1 passed" in said and verdict in result


def test_stopping_early_gives_the_verdict_of_the_median():
    for errors in product((1, 3), repeat=SEEDS):
        try:
            check_medians(lambda _, seed: {"error": errors[int(seed[-1])]}, error=at_most(2))
            passed = True
        except AssertionError:
            passed = False
        assert passed == (statistics.median(errors) <= 2)


def test_each_instruction_set_reaches_highway_opencv_and_the_private_server(drive, tmp_path):
    names = subprocess.check_output([WITH_SET], text=True).split()
    if len(names) < 2:
        pytest.skip("needs a CPU with several instruction sets")
    probe = ("import ctypes, cv2; targets = ctypes.CDLL('libhwy.so.1')._ZN3hwy16SupportedTargetsEv;"
             "targets.restype = ctypes.c_int64; print(targets(), cv2.getCPUFeaturesLine())")
    highway, opencv, poses = set(), set(), set()
    for name in names:
        done = subprocess.run([WITH_SET, name, sys.executable, "-c", probe], env=UNFORCED,
                              capture_output=True, text=True, check=True)
        assert done.stderr == ""
        targets, features = done.stdout.split(maxsplit=1)
        highway.add(targets)
        opencv.add(features)
        subprocess.run([WITH_SET, name, BUILD / "bin/reckon", "track", drive, "--pipeline", "mono",
                        "--out", tmp_path / name], env=UNFORCED, check=True)
        poses.add((tmp_path / name).read_text())
    assert len(highway) == len(opencv) == len(names) and len(poses) > 1
