"""Tracks a recording from several first frames, each with a seed of its own. A user gets one run
and cannot tell a lucky one, so the worst counts as well as the median."""
import os
import shutil

from claims import judge
from degradations import image_files

STARTS = range(8)
FEW_STARTS = (0, 4, 7)


def without_frames(recording, dropped, copy):
    """`dropped` picks from the list of a camera's files."""
    shutil.copytree(recording.resolve(), copy, copy_function=os.symlink)
    for folder in (copy, *copy.glob("**/")):
        folder.chmod(0o755)
    for files in image_files(copy):
        for file in dropped(files):
            file.unlink(missing_ok=True)
    return copy


def without_first_frames(recording, start, copy):
    """The last of STARTS leaves out a tenth of the recording."""
    return without_frames(recording, lambda files: files[:start * max(1, len(files) // 70)], copy)


def judge_starts(recording, scratch, *arguments, starts=STARTS):
    """For each figure of `judge`, its value in each run."""
    runs = []
    for start in starts:
        copy = without_first_frames(recording, start, scratch / "start")
        runs.append(judge(copy, scratch, *arguments, "--option", f"seed={start}"))
        shutil.rmtree(copy)
    return {name: [run.get(name) for run in runs] for name in runs[0]}
