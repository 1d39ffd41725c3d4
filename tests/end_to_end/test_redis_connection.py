"""The connection to Redis: its failover, and TLS."""
import re
import types

import grpc
import pytest
from fleet import PASSWORD, Redis
from harness import Server, Stream, wait_until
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
