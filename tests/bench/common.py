"""What the benchmarks share: the unit of time and the tables."""
import os
import subprocess

from harness import DATA


def yardstick_ms():
    """Y, the CPU time of a fixed OpenCV job, or None where the data's tools are absent."""
    tool = DATA.parent / "tools/yardstick"
    if not tool.exists():
        return None
    # Without page faults, which on some virtual machines would triple Y and flatter every figure.
    quiet = {"MALLOC_MMAP_THRESHOLD_": str(1 << 30), "MALLOC_TRIM_THRESHOLD_": str(1 << 30)}
    return float(subprocess.check_output([tool], env={**os.environ, **quiet}))


def cpu(milliseconds):
    """Y is timed beside each figure, since a shared machine's speed changes by the minute."""
    unit = yardstick_ms()
    return f"{milliseconds:.3g} ms" + (f" = {milliseconds / unit:.3f} Y" if unit else "")


def heading(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
