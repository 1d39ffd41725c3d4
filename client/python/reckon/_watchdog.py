"""A deadline for replies."""
import time

TICK_S = 0.2


class Watchdog:
    """Says when a reply has been due for too long. The limit doubles each time, and afterwards
    stays at twice the last wait, so that a slow link or server is not cut off for ever."""

    def __init__(self, limit_s: float) -> None:
        """With a limit of 0 it never expires."""
        self._least_limit_s = self._limit_s = limit_s
        self._waited_s = self._longest_s = 0.0
        self._last_look = time.monotonic()

    def has_expired(self, is_due: bool) -> bool:
        """To be asked at least once a tick."""
        last_look, self._last_look = self._last_look, time.monotonic()
        # A pause of this process is no fault of the server.
        step_s = min(self._last_look - last_look, 2 * TICK_S)
        self._waited_s = self._waited_s + step_s if is_due else 0.0
        if not self._least_limit_s or self._waited_s <= self._limit_s:
            return False
        self._waited_s, self._limit_s = 0.0, 2 * self._limit_s
        return True

    def heard(self) -> None:
        """Any reply has come, perhaps a repeated one."""
        self._waited_s, self._longest_s = 0.0, max(self._longest_s, self._waited_s)

    def progressed(self) -> None:
        self._limit_s, self._longest_s = max(self._least_limit_s, 2 * self._longest_s), 0.0
