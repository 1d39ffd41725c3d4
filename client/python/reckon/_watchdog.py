"""A deadline for replies."""
import contextlib
import threading
from collections.abc import Iterator
from typing import Any

TICK_S = 0.2


class Watchdog:
    """Cancels a call that has blocked for too long. The limit doubles each time, and afterwards
    stays at twice the last wait, so that a slow link or server is not cut off for ever."""

    def __init__(self, limit_s: float) -> None:
        """With a limit of 0 it never cancels."""
        self._least_limit_s = self._limit_s = limit_s
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._call: Any = None
        self._waited_s = self._longest_s = 0.0
        self.has_expired = False
        if limit_s > 0:
            threading.Thread(target=self._run, name="reckon-watchdog", daemon=True).start()

    @contextlib.contextmanager
    def watching(self, call: Any) -> Iterator[None]:
        with self._lock:
            self._call, self._waited_s = call, 0.0
        try:
            yield
        finally:
            with self._lock:
                self._call, self._longest_s = None, max(self._longest_s, self._waited_s)

    def progressed(self) -> None:
        with self._lock:
            self._limit_s, self._longest_s = max(self._least_limit_s, 2 * self._longest_s), 0.0

    def stop(self) -> None:
        self._stopped.set()

    def _run(self) -> None:
        # It counts ticks and not the clock: a pause of this process is no fault of the server.
        while not self._stopped.wait(TICK_S):
            with self._lock:
                if self._call is None:
                    continue
                self._waited_s += TICK_S
                if self._waited_s > self._limit_s:
                    self.has_expired = True
                    self._call.cancel()
                    self._call, self._waited_s, self._limit_s = None, 0.0, 2 * self._limit_s
