"""The connection to Redis: its failover, and TLS."""
import re
import subprocess
import types

import grpc
import pytest
from fleet import PASSWORD, Redis, free_port, frozen
from harness import BUILD, Server, Stream, pose_bytes, wait_until
from relay import Relay


class RelayAsRedis6(Relay):
    """Words the errors of scripts as Redis 6.2.6 does, since Debian has Redis 7."""

    def read(self, source, line, sizes):
        def put(item):
            line.put(item and (item[0], re.sub(
                rb"^-READONLY", b"-ERR Error running script (call to f_a7f30a77): "
                b"@user_script:1: @user_script: 1: -READONLY", item[1])))
        super().read(source, types.SimpleNamespace(put=put), sizes)


@pytest.mark.parametrize("relay", [Relay, RelayAsRedis6])
def test_replica_leaves_a_demoted_primary(redis, relay):
    promoted = Redis()
    with (promoted.running(), relay([redis, promoted]) as name,
          Server("--store", f"redis://:{PASSWORD}@{name.address}") as server):
        redis.call("REPLICAOF", "127.0.0.1", str(promoted.port))
        stream = Stream(server.stub).open()
        assert wait_until(promoted.stored, 10) == [stream.id]
        stream.leave()


def test_demoted_primary_does_not_say_that_a_session_is_unknown(redis):
    promoted = Redis()
    with (promoted.running(), Relay([redis, promoted]) as name,
          Server("--store", f"redis://:{PASSWORD}@{name.address}") as server,
          Server("--store", promoted.url) as other):
        # It cannot log in there, and so never learns of the session.
        redis.call("REPLICAOF", "127.0.0.1", str(promoted.port))
        left = Stream(other.stub).open()
        left.leave()

        def resumes():
            stream = Stream(server.stub).resume(left.id)
            stream.requests.put(None)
            assert stream.code() in (grpc.StatusCode.OK, grpc.StatusCode.UNAVAILABLE)
            return stream.code() == grpc.StatusCode.OK
        wait_until(resumes)


@pytest.fixture
def tls_redis(certificates, monkeypatch):
    """It asks its clients for a certificate. `call` uses a second port, without TLS."""
    monkeypatch.chdir(certificates)
    redis, port = Redis(), free_port()
    redis.url = f"rediss://:{PASSWORD}@127.0.0.1:{port}"
    with redis.running("--tls-port", port, "--tls-cert-file", "server.pem", "--tls-key-file",
                       "server.key", "--tls-ca-cert-file", "client.pem") as redis.process:
        # It answers once both ports are open.
        redis.call("PING")
        yield redis


AUTHORITY = ("--store-tls-ca", "server.pem")
IDENTITY = ("--store-tls-cert", "client.pem", "--store-tls-key", "client.key")


def test_session_moves_through_a_redis_with_tls(tls_redis, frames, reference):
    flags = ("--store", tls_redis.url, *IDENTITY)
    with (Server(*flags, *AUTHORITY) as one,
          Server(*flags, env={"SSL_CERT_FILE": "server.pem"}) as trusting_the_system):
        first = Stream(one.stub).open()
        for frame in frames[:3]:
            first.ask(frame=frame)
        first.leave()
        tls_redis.call("CLIENT", "KILL", "TYPE", "normal")
        second = Stream(trusting_the_system.stub).resume(first.id)
        assert second.receive().sequence == 3
        assert pose_bytes(second.ask(frame=frames[3])) == reference[3]
        with frozen(tls_redis.process):
            event = wait_until(lambda: trusting_the_system.events("store_unavailable"))[0]
        assert "in time" in event["cause"]
        second.leave()


@pytest.mark.parametrize("host, flags, words", [
    ("127.0.0.1", IDENTITY, "not trusted: self-signed"),
    ("localhost", AUTHORITY + IDENTITY, "not trusted: hostname mismatch"),
    # Redis's alert races with its closing of the connection.
    ("127.0.0.1", AUTHORITY, "certificate required|reset by peer|Broken pipe")])
def test_tls_that_fails_says_why(tls_redis, host, flags, words):
    with Server("--store", tls_redis.url.replace("127.0.0.1", host), *flags) as server:
        assert re.search(words, server.events("store_unavailable")[0]["cause"])
        assert PASSWORD not in server.log()


def test_tls_to_a_port_without_it_says_so(redis):
    with Server("--store", redis.url.replace("redis:", "rediss:")) as server:
        assert "no TLS handshake" in server.events("store_unavailable")[0]["cause"]


@pytest.mark.parametrize("scheme, flags, words", [
    ("redis", AUTHORITY, "need a rediss:// store"),
    ("rediss", ("--store-tls-ca", "absent.pem"), "absent.pem: No such file"),
    ("rediss", (*IDENTITY[:3], "server.key"), "--store-tls-key server.key")])
def test_tls_files_that_cannot_serve_stop_the_start(certificates, scheme, flags, words):
    done = subprocess.run(
        [BUILD / "bin/reckond", "--listen", "127.0.0.1:0", "--metrics-listen", "off", "--store",
         f"{scheme}://127.0.0.1:{free_port()}", *flags],
        cwd=certificates, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and words in done.stderr
