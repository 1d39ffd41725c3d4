"""A TCP relay on loopback, as a balancer, a long link or a dead one."""
import contextlib
import itertools
import queue
import socket
import threading
import time


class Relay:
    """Hands each connection to the next server, as a Kubernetes Service might."""

    def __init__(self, servers, round_trip_s=0):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.delay_s = round_trip_s / 2
        # Cleared, it holds back all that comes, and neither end is told.
        self.passing = threading.Event()
        self.passing.set()
        # The same for what the servers send.
        self.replying = threading.Event()
        self.replying.set()
        self.sizes_sent = []
        self.sockets = []
        threading.Thread(target=self.serve, args=(servers,), daemon=True).start()

    def serve(self, servers):
        for server in itertools.cycle(servers):
            try:
                near = self.listener.accept()[0]
            except OSError:
                return
            try:
                far = socket.create_connection(("127.0.0.1", server.port))
            except OSError:
                near.close()
                continue
            self.sockets += [near, far]
            for source, sink, sizes in ((near, far, self.sizes_sent), (far, near, [])):
                line = queue.SimpleQueue()
                threading.Thread(target=self.read, args=(source, line, sizes), daemon=True).start()
                threading.Thread(target=self.write, args=(line, sink, sink is near),
                                 daemon=True).start()

    def read(self, source, line, sizes):
        with contextlib.suppress(OSError):
            while chunk := source.recv(1 << 20):
                sizes.append(len(chunk))
                line.put((time.monotonic() + self.delay_s, chunk))
        line.put(None)

    def write(self, line, sink, is_reply):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for due, chunk in iter(line.get, None):
                time.sleep(max(0, due - time.monotonic()))
                self.passing.wait()
                if is_reply:
                    self.replying.wait()
                sink.sendall(chunk)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def cut(self):
        """Ends the connections that there are, and loses what was held back."""
        for each in list(self.sockets):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self.replying.set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.passing.set()
        self.replying.set()
        for each in (self.listener, *self.sockets):
            with contextlib.suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)
