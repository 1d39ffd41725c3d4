"""A crash leaves a line in the log."""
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
        server.process.send_signal(signal.Signals[name])
        assert server.process.wait(60) == -signal.Signals[name]
        event, = server.events("fatal_signal")
        assert (event["level"], event["signal"]) == ("error", name)
        assert "reckon::server::RunServer" in event["stack"]
        assert datetime.datetime.fromisoformat(event["time"]) >= datetime.datetime.fromisoformat(
            server.events("listening")[0]["time"])
