"""The suite's own means: skips that show, medians of seeds, and forced instruction sets."""
import os
import shutil
import statistics
import subprocess
from itertools import product

import pytest
from harness import BUILD, ROOT
from seeds import SEEDS, at_most, check_medians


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
