"""Reckon's two programs, where they are installed beside this package."""
import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
import weakref
from collections.abc import Sequence

import grpc
from reckon._errors import ReckonError

# Stops the server when a line or the end of the file comes on its input, so also when this process
# is killed. The kernel's signal for that would come as soon as the starting thread ends.
SUPERVISOR = """
folder=$1; shift
exec 3<&0
"$@" & server=$!
{ read -r _ <&3; kill "$server"; } & watcher=$!
wait "$server"
kill "$watcher" 2>/dev/null
rm -rf "$folder"
"""
# Its one client cannot vanish unnoticed, but may be paused for as long as its user likes.
PRIVATE = {"METRICS_LISTEN": "off", "LOG_LEVEL": "error", "KEEPALIVE": "100000",
           "IDLE_TIMEOUT": "10000000"}
# A Unix socket's path has room for about a hundred bytes.
LONGEST_FOLDER = 70


def find_program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise FileNotFoundError(f"{name} is not on the PATH; install Reckon's Debian package, or "
                                "add build/bin of a checkout")
    return path


def stop_supervisor(supervisor: "subprocess.Popen[bytes]", owner: int) -> None:
    # A forked child inherits this finalizer, but not the server.
    if os.getpid() == owner:
        supervisor.communicate(b"\n")


class LocalServer:
    """A reckond on a socket that only this user can reach. It ends with this object."""

    def __init__(self, flags: Sequence[str]) -> None:
        program = find_program("reckond")
        is_short = len(os.fsencode(tempfile.gettempdir())) <= LONGEST_FOLDER
        folder = tempfile.mkdtemp(prefix="reckon-", dir=None if is_short else "/tmp")
        path = os.path.join(folder, "socket")
        self.address = f"unix:{path}"
        # Settings meant for a shared server are not for this one.
        environment = {name: value for name, value in os.environ.items()
                       if not name.startswith("RECKON_")}
        environment.update({f"RECKON_{name}": value for name, value in PRIVATE.items()})
        with tempfile.TemporaryFile() as log:
            # In a session of its own, since Ctrl-C is for the client, which still needs the server.
            supervisor = subprocess.Popen(
                ["/bin/sh", "-c", SUPERVISOR, "sh", folder, program, "--listen", self.address,
                 *flags],
                stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment,
                start_new_session=True)
            self.stop = weakref.finalize(self, stop_supervisor, supervisor, os.getpid())
            while supervisor.poll() is None:
                with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
                    probe.connect(path)
                    return
                time.sleep(0.005)
            self.stop()
            log.seek(0)
            raise ReckonError(grpc.StatusCode.UNAVAILABLE, f"{program} did not start: "
                              f"{log.read().decode(errors='replace').strip()}")
