"""Python sessions that do not wait for each reply: futures, live mode, deadlines and asyncio."""
import asyncio
import gc
import multiprocessing
import pickle
import signal
import subprocess
import sys

import grpc
import pytest
import reckon
from fleet import STREET_CAMERA as CAMERA
from fleet import STREET_RIG as RIG
from fleet import as_bytes, frozen
from harness import FRAME_NS, Server, wait_until
from relay import Relay


def submit(session, pairs, indices):
    return [session.submit(i * FRAME_NS, *pairs[i]) for i in indices]


def results(futures):
    return [as_bytes(future.result(120)) for future in futures]


def test_frames_in_flight_give_the_same_poses_and_a_refusal_fails_alone(server, client, pairs,
                                                                        reference):
    with client.open(RIG, max_in_flight=8) as session:
        with frozen(server.process):
            futures = submit(session, pairs, range(7))
            refused = session.submit(0, *pairs[0])
            with pytest.raises(reckon.Overdue, match="not sent"):
                session.track(7 * FRAME_NS, *pairs[7], timeout_s=0.05)
        futures += submit(session, pairs, range(7, 40))
    assert all(future.done() for future in futures) and results(futures) == reference
    assert refused.exception().field == "frame.timestamp_ns"


def test_frames_in_flight_outlive_their_server(redis, pairs, reference):
    flags = ("--store", redis.url, "--checkpoint-frames", 8)
    with (Server(*flags) as one, Server(*flags) as other, Relay([other, one]) as relay,
          reckon.Client(relay.address) as client, client.open(RIG) as session):
        futures = submit(session, pairs, range(28))
        assert one.metric("reckon_sessions") == 1
        one.kill()
        assert results(futures + submit(session, pairs, range(28, 40))) == reference


def test_a_live_session_skips_on_both_sides(server, client, pairs):
    with client.open(RIG, live=True, max_in_flight=12) as session:
        with frozen(server.process):
            futures = submit(session, pairs, range(14))
            assert [future.done() for future in futures] == [False] * 12 + [True] * 2
        statistics = session.close()
    skipped = [future.exception() for future in futures if future.exception()]
    assert all(isinstance(error, reckon.Skipped) for error in skipped)
    assert len(skipped) - 2 == statistics.skipped_frames > 0
    assert futures[11].result().timestamp_ns == 11 * FRAME_NS


def test_an_overdue_frame_still_counts(server, client, pairs, reference):
    with client.open(RIG) as session:
        with frozen(server.process), pytest.raises(reckon.Overdue) as late:
            session.track(0, *pairs[0], timeout_s=0.05)
        assert late.value.code == grpc.StatusCode.DEADLINE_EXCEEDED
        assert as_bytes(session.track(FRAME_NS, *pairs[1], timeout_s=60)) == reference[1]


def test_no_future_is_left_waiting(pairs):
    with Server() as server, reckon.Client(server.address) as client:
        assert client.open(RIG).submit(0, *pairs[0]).result(60).state == "tracking"
        wait_until(lambda: gc.collect() is None or server.metric("reckon_sessions") == 0)
        session = client.open(RIG)
        with frozen(server.process):
            futures = submit(session, pairs, range(3))
            client.close()
        assert all("client is closed" in str(future.exception(0)) for future in futures)


def test_asyncio(server, pairs, reference):
    async def main():
        async with (reckon.AsyncClient.connect(server.address) as client,
                    client.open(RIG, max_in_flight=4, label="async") as session):
            with frozen(server.process):
                with pytest.raises(reckon.Overdue):
                    await session.track(0, *pairs[0], timeout_s=0.5)
                tasks = [asyncio.create_task(session.track(i * FRAME_NS, *pairs[i]))
                         for i in range(1, 40)]
                # The loop goes on while the frames wait for room.
                await asyncio.sleep(0.1)
            assert list(map(as_bytes, await asyncio.gather(*tasks))) == reference[1:]
            with pytest.raises(reckon.Refused, match="timestamp_ns"):
                await session.track(0, *pairs[0])
            await session.reset()
            assert (await session.track(0, *pairs[0])).epoch == 1
            assert (await client.get_session(session.id)).label == "async"
        async with reckon.AsyncClient.connect(server.address) as client:
            with pytest.raises(reckon.ReckonError, match="NOT_FOUND"):
                await client.get_session(session.id)
    asyncio.run(main())


INTERRUPTED = """
import signal, sys, numpy, reckon
signal.signal(signal.SIGINT, signal.default_int_handler)
image = numpy.random.default_rng(0).integers(0, 256, (200, 200), numpy.uint8)
with reckon.Client(sys.argv[1]) as client, client.open(
        reckon.Camera(200, 200, 200, 200, 100, 100)) as session:
    for i in range(2):
        try:
            input("ready\\n")
            session.track(2 * i, image)
        except KeyboardInterrupt:
            input("interrupted\\n")
            print(session.track(2 * i + 1, image).timestamp_ns, flush=True)
    input("ready\\n")
    session.track(4, image)
"""


@pytest.mark.parametrize("server_returns", [True, False])
def test_ctrl_c_leaves_the_session_usable_and_then_closed(server_returns):
    with (Server() as server, Relay([server]) as relay,
          subprocess.Popen([sys.executable, "-u", "-c", INTERRUPTED, relay.address], text=True,
                           stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                           bufsize=1) as program):
        def interrupt_a_frame():
            assert program.stdout.readline() == "ready\n"
            relay.passing.clear()
            before = sum(relay.sizes_sent)
            program.stdin.write("\n")
            wait_until(lambda: sum(relay.sizes_sent) > before + 20_000)
            program.send_signal(signal.SIGINT)

        for i in range(2):
            interrupt_a_frame()
            assert program.stdout.readline() == "interrupted\n"
            relay.passing.set()
            program.stdin.write("\n")
            assert program.stdout.readline() == f"{2 * i + 1}\n"
        interrupt_a_frame()
        if server_returns:
            relay.passing.set()
        errors = program.communicate(timeout=20)[1]
        assert errors.count("Traceback") == 1 and errors.endswith("KeyboardInterrupt\n")
        if server_returns:
            with reckon.Client(server.address) as client:
                wait_until(lambda: not client.list_sessions())


def test_a_forked_process_is_told_to_open_its_own_session(server):
    program = f"""import os, reckon
session = reckon.Client("{server.address}").open(reckon.Camera(200, 200, 200, 200, 100, 100))
if os.fork() == 0:
    try:
        session.reset()
    except RuntimeError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
session.close()"""
    assert "forked" in subprocess.check_output([sys.executable, "-c", program], text=True,
                                               timeout=60)


def open_without_a_height(address):
    reckon.Client(address).open(CAMERA, "vehicle")


def test_errors_and_results_cross_processes(server, client, pairs):
    for error in (reckon.ReckonError(grpc.StatusCode.NOT_FOUND, "gone"), reckon.Skipped(7),
                  reckon.Refused("frame", "frame: is wrong"), reckon.Overdue("late")):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))
    with client.open(RIG) as session:
        estimate = session.track(0, *pairs[0])
    assert as_bytes(pickle.loads(pickle.dumps(estimate))) == as_bytes(estimate)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        with pytest.raises(reckon.Refused, match="camera_height_m"):
            pool.apply_async(open_without_a_height, [server.address]).get(60)
