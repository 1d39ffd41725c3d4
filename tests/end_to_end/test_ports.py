"""Nothing that is sent to one of the server's ports ends it, or keeps others from being served."""
import contextlib
import http.client
import random
import socket
import subprocess

import pytest
from harness import BUILD, Server, Stream

HTTP2 = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + b"\0\0\0\x04\0\0\0\0\0"
NOISE = random.Random(0).randbytes(100_000)


def request(line, headers=b"", body=b""):
    return line + b" HTTP/1.1\r\nHost: reckon\r\n" + headers + b"\r\n" + body


def http2_headers(block):
    return HTTP2 + len(block).to_bytes(3, "big") + b"\x01\x05\0\0\0\x01" + block


ODD_REQUESTS = [
    *(request(b"GET " + path) for path in (
        b"/", b"/favicon.ico", b"/metrics/", b"/metrics/../..", b"/%00%zz%", b"/%s%n", b"*",
        b"/\xff\xfe", b"/metrics?" + b"a=b&" * 5000, b"/" + b"a" * 100_000)),
    *(request(method + b" /metrics") for method in (
        b"HEAD", b"POST", b"PUT", b"DELETE", b"OPTIONS", b"CONNECT", b"PROPFIND", b"X" * 5000)),
    *(request(b"GET /metrics", headers) for headers in (
        b"Long: " + b"a" * 1_000_000 + b"\r\n", b"Many: a\r\n" * 10_000, b"No colon\r\n",
        b" folded\r\n", b"Cookie: " + b'a=";' * 4000 + b"\r\n", b"Content-Length: -1\r\n",
        b"Content-Length: " + b"9" * 30 + b"\r\n", b"Range: bytes=9-1\r\n",
        b"Connection: Upgrade\r\nUpgrade: websocket\r\n")),
    request(b"POST /metrics", b"Transfer-Encoding: chunked\r\n", b"f" * 17 + b"\r\nx"),
    request(b"POST /", b"Content-Length: 100000\r\nExpect: 100-continue\r\n", NOISE),
    request(b"GET /metrics") * 100, b"GET /metrics HTTP/9.9\r\n\r\n", b"GET /\r\n\r\n", b"",
    b"\r\n" * 1000, bytes(1000), NOISE, b"\x16\x03\x01\x02\x00" + NOISE[:512], HTTP2 + NOISE,
    http2_headers(NOISE[:16_000]), http2_headers(b"\0\x02\xff\xfe\x02\xff\xfe"),
    http2_headers(b"\x83\x86\x04\x03/\xff\xfe\x01\x01a\0\x02te\x08trailers")]


@pytest.fixture
def listening():
    with Server("--health-listen", "127.0.0.1:0") as server:
        yield server, server.events("listening")[0]


def check_served(server, ports):
    assert Stream(server.stub).open().ask(close={}).HasField("closed")
    assert server.metric("reckon_workers") > 0
    subprocess.run([BUILD / "bin/reckond", "--probe", "--listen",
                    "127.0.0.1:" + ports["health_port"]], check=True)
    # This reads every line of the log as JSON.
    assert not server.events("internal_error")


def connect(port):
    return socket.create_connection(("127.0.0.1", int(port)), timeout=30)


@pytest.mark.parametrize("name", ["port", "metrics_port", "health_port"])
def test_odd_requests(listening, name):
    server, ports = listening
    for odd in ODD_REQUESTS:
        with connect(ports[name]) as peer, contextlib.suppress(ConnectionError):
            peer.sendall(odd)
            with contextlib.suppress(OSError):
                peer.shutdown(socket.SHUT_WR)
            while peer.recv(1 << 16):
                pass
        assert server.process.poll() is None, odd[:100]
    check_served(server, ports)


def test_slow_clients_hold_nobody_up(listening):
    server, ports = listening
    beginnings = {"metrics_port": b"GET /metrics HTTP/1.1\r\nHost", "port": HTTP2[:10],
                  "health_port": HTTP2[:30]}
    with contextlib.ExitStack() as peers:
        for name, beginning in beginnings.items():
            for count in range(60):
                peers.enter_context(connect(ports[name])).sendall(beginning * (count % 2))
        check_served(server, ports)
        server.process.terminate()
        assert server.process.wait(60) == 0


def test_metrics_port_says_what_it_does_not_have(listening):
    server, _ = listening
    for method, path, status in [("GET", "/", 404), ("GET", "/favicon.ico", 404),
                                 ("POST", "/metrics", 405), ("HEAD", "/metrics", 200),
                                 ("GET", "/metrics?a=b", 200)]:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.metrics_port)) as to:
            to.request(method, path)
            assert to.getresponse().status == status
