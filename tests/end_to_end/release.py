"""The releases, out of the project's history.

usage: release.py FOLDER    unpacks each one's sources below it, and prints their commits
"""
import subprocess
import sys
from pathlib import Path

from harness import ROOT

# Each release's commit and its checkpoint format, the oldest first.
RELEASES = {"c85baff": 1, "b07880d": 2}


def is_in_history(commit):
    return subprocess.run(["git", "-C", ROOT, "cat-file", "-e", commit],
                          capture_output=True).returncode == 0


def unpack(commit, folder, *paths):
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, *paths])
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def run_python(commit, folder, program, *arguments):
    """Runs a program that sees the release's package, with messages made from the release's API,
    and returns the lines that it printed."""
    unpack(commit, folder, "client/python", "proto")
    package = folder / "client/python"
    subprocess.run(["protoc", "-I", folder / "proto", f"--python_out={package}",
                    *(folder / "proto/reckon/v1").glob("*.proto")], check=True)
    return subprocess.check_output([sys.executable, "-c", program, *map(str, arguments)],
                                   env={"PYTHONPATH": str(package)}, cwd=folder, text=True,
                                   timeout=300).splitlines()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for each in RELEASES:
        if not is_in_history(each):
            sys.exit(f"the release {each} is not in this checkout's history")
        unpack(each, Path(sys.argv[1], each))
        print(each)
