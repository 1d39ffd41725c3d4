"""The last release, out of the project's history.

usage: release.py FOLDER    unpacks its sources there
"""
import subprocess
import sys
from pathlib import Path

from harness import ROOT

RELEASE = "c85baff"


def is_in_history():
    return subprocess.run(["git", "-C", ROOT, "cat-file", "-e", RELEASE],
                          capture_output=True).returncode == 0


def unpack(folder, *paths):
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, *paths])
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def run_python(folder, program, *arguments):
    """Runs a program that sees the release's package, with messages made from the release's API,
    and returns the lines that it printed."""
    unpack(folder, "client/python", "proto")
    package = folder / "client/python"
    subprocess.run(["protoc", "-I", folder / "proto", f"--python_out={package}",
                    *(folder / "proto/reckon/v1").glob("*.proto")], check=True)
    return subprocess.check_output([sys.executable, "-c", program, *map(str, arguments)],
                                   env={"PYTHONPATH": str(package)}, cwd=folder, text=True,
                                   timeout=300).splitlines()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if not is_in_history():
        sys.exit(f"the release, commit {RELEASE}, is not in this checkout's history")
    unpack(Path(sys.argv[1]))
