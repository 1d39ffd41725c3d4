"""What the benchmarks share: the unit of time, their input and the tables."""
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

from harness import DATA, FRAME_NS

# For a stream that carries a whole run of memory.
LONG_RUN_S = 7200


def yardstick_ms():
    # Without page faults, which on some virtual machines would triple Y and flatter every figure.
    quiet = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(1 << 30)}
    return float(subprocess.check_output([sys.executable, Path(__file__).with_name("yardstick.py")],
                                         env={**os.environ, **quiet}))


def is_present(name):
    """The public downloads give only some of the data. What is absent is named, and left out."""
    if not (DATA / name).exists():
        print(f"skipped, since {DATA / name} is absent", file=sys.stderr)
    return (DATA / name).exists()


def shuttle(frames, count):
    """So many frames, up and down a recording, with times that go on rising."""
    round_trip = frames + frames[-2:0:-1]
    for index in range(count):
        frame = round_trip[index % len(round_trip)]
        frame.timestamp_ns = index * FRAME_NS
        yield frame


def cpu(milliseconds):
    """Y is timed beside each figure, since a shared machine's speed changes by the minute."""
    return f"{milliseconds:.3g} ms = {milliseconds / yardstick_ms():.3f} Y"


def spread(values, factor=1):
    """The median and the worst."""
    return ", ".join(f"{float(f'{factor * of(values):.3g}'):g}" for of in (median, max))


def heading(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
