"""A crash leaves a line in the log."""
import ctypes
import datetime
import resource
import signal

import pytest
from harness import Server


@pytest.mark.parametrize("name", ["SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE", "SIGABRT"])
def test_fatal_signal_is_logged_with_a_stack_trace(name):
    # A sanitizer would add a report of its own, and exit.
    plain = "handle_segv=0:handle_sigbus=0:handle_sigfpe=0"
    with Server(env={"ASAN_OPTIONS": plain, "UBSAN_OPTIONS": plain}) as server:
        resource.prlimit(server.process.pid, resource.RLIMIT_CORE, (0, 0))
        # To the main thread, whose stack is known. kill() may pick any.
        pid = server.process.pid
        assert ctypes.CDLL(None).tgkill(pid, pid, signal.Signals[name]) == 0
        assert server.process.wait(60) == -signal.Signals[name]
        event, = server.events("fatal_signal")
        assert (event["level"], event["signal"]) == ("error", name)
        assert "reckon::server::RunServer" in event["stack"]
        assert datetime.datetime.fromisoformat(event["time"]) >= datetime.datetime.fromisoformat(
            server.events("listening")[0]["time"])
