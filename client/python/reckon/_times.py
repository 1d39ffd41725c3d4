"""Times are whole nanoseconds."""
import operator
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

ADVICE = "must be whole nanoseconds; convert seconds with reckon.seconds_to_ns"


@overload
def seconds_to_ns(seconds: float) -> int: ...


@overload
def seconds_to_ns(seconds: NDArray[Any] | list[float]) -> NDArray[np.int64]: ...


def seconds_to_ns(seconds: ArrayLike) -> int | NDArray[np.int64]:
    """One time or an array of them, to the nearest nanosecond."""
    given = np.asarray(seconds)
    values = given.astype(np.float64)
    if not np.all(np.abs(values) < 9.2e9):
        raise ValueError("seconds must be finite and under 9.2e9; these may be in a smaller unit")
    if given.dtype.kind == "f" and np.any(np.spacing(np.abs(given)) > 1e-3):
        raise ValueError(f"{given.dtype} cannot hold these times to a millisecond; use float64")
    # Apart, since the product of a date and 1e9 would be rounded to 256 ns.
    fraction, whole = np.modf(values)
    times = whole.astype(np.int64) * 1_000_000_000 + np.rint(fraction * 1e9).astype(np.int64)
    return np.asarray(times, np.int64) if given.ndim else int(times)


def frame_time(timestamp_ns: SupportsIndex) -> int:
    try:
        return operator.index(timestamp_ns)
    except TypeError:
        raise TypeError(f"timestamp_ns is {timestamp_ns!r}, but {ADVICE}") from None


def sample_times(timestamps_ns: ArrayLike) -> list[int]:
    """Floats, as np.loadtxt gives, pass only where they cannot be an IMU's seconds."""
    times = np.ravel(timestamps_ns)
    if times.dtype.kind == "f":
        are_whole = np.all(times == np.rint(times))
        are_far_apart = times.size > 1 and np.median(np.diff(times)) >= 1000
        if not (np.all(np.isfinite(times)) and (are_whole or are_far_apart or times.min() > 1e11)):
            raise TypeError(f"timestamps_ns holds {times[-1]}, but {ADVICE}")
        times = np.rint(times)
    return [int(time) for time in times.astype(np.int64)]
