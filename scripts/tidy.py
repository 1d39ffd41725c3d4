"""Runs clang-tidy on every source file of a finished build, except those that passed as they are.

usage: tidy.py BUILD_FOLDER
"""
import functools
import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "reckon/tidy"
TIDY = "clang-tidy-19"


@functools.cache
def digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def inputs(build: Path, command: str) -> list[Path]:
    """The project's and the generated files that the compiler read for a command."""
    words = command.split()
    listed = subprocess.run(["ninja", "-C", build, "-t", "deps", words[words.index("-o") + 1]],
                            capture_output=True, text=True, check=True).stdout.splitlines()[1:]
    return [build / name.strip() for name in listed if name and "/usr/" not in name]


def check(build: Path, version: bytes, entry: dict[str, str]) -> bool:
    key = hashlib.sha256(version + entry["command"].replace(str(ROOT), "").encode())
    for path in [ROOT / ".clang-tidy", Path(entry["file"]), *inputs(build, entry["command"])]:
        key.update(digest(path))
    passed = CACHE / key.hexdigest()
    if not passed.exists():
        # The build has already reported the compiler's warnings.
        done = subprocess.run([TIDY, "--quiet", "--extra-arg=-w", "-p", build, entry["file"]],
                              capture_output=True, text=True)
        if done.returncode != 0:
            print(done.stdout, done.stderr, flush=True)
            return False
        passed.touch()
    return True


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    entries = [entry for entry in json.loads((build / "compile_commands.json").read_text())
               if build / "generated" not in Path(entry["file"]).parents]
    CACHE.mkdir(parents=True, exist_ok=True)
    version = subprocess.check_output([TIDY, "--version"])
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(functools.partial(check, build, version), entries))
    print(f"clang-tidy: {sum(results)} of {len(results)} files are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
