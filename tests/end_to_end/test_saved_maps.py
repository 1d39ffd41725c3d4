"""Maps through real servers: saving, sharing, files, tenants and failures."""
import asyncio
import concurrent.futures
import contextlib
import csv
import struct
import time
import zlib

import grpc
import numpy as np
import pytest
from fleet import STREET_CAMERA, STREET_RIG, track_frames
from harness import (HEIGHT, TOKENS, WIDTH, Server, Stream, pose_bytes, read_frames, reckon,
                     stereo_open, track, wait_until, write_tokens)
from reckon import AsyncClient, Camera, Client, ImageQuery, MapGuess, Notice, ReckonError, Rig
from reckon.v1 import map_file_pb2, maps_pb2

MAGIC = b"reckon map\n"
PIECE = 1 << 20


def messages_of(file):
    """By the format's description alone."""
    messages, at = [], len(MAGIC)
    while at < len(file):
        length, = struct.unpack_from("<I", file, at)
        messages.append(file[at + 4:at + 4 + length])
        at += length + 8
    return messages


def file_of(header, places):
    records, checksum = [MAGIC], 0
    for message in [header.SerializeToString(), *places]:
        checksum = zlib.crc32(message, checksum)
        records.append(struct.pack("<I", len(message)) + message + struct.pack("<I", checksum))
    return b"".join(records)


def header(places, version=1):
    return map_file_pb2.MapFileHeader(format_version=version, places=places, metric=True)


@pytest.fixture(scope="module")
def street(drive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    track(drive, folder, "--places", "--save-map", folder / "street.reckonmap")
    return folder / "street.reckonmap"


@pytest.fixture(scope="module")
def large(street):
    """Of three pieces, with a field that no release knows yet."""
    places = [place + b"\xa0\x06\x01" for place in messages_of(street.read_bytes())[1:]] * 9
    street.with_name("large").write_bytes(file_of(header(len(places)), places))
    assert 2 * PIECE < street.with_name("large").stat().st_size < 3 * PIECE
    return street.with_name("large")


@pytest.fixture(scope="module")
def long_drive(tmp_path_factory):
    """With more places than a session's memory holds."""
    folder = tmp_path_factory.mktemp("recordings") / "long"
    reckon("render", folder, "--frames", 1700, "--width", 256, "--height", 96)
    return read_frames(folder)


@pytest.fixture(params=["redis", "folder"])
def shared(request, redis, tmp_path):
    """The flags of replicas that share their sessions and their maps."""
    in_folder = ("--map-dir", tmp_path / "maps") if request.param == "folder" else ()
    return "--store", redis.url, *in_folder


@contextlib.contextmanager
def connected(*flags, **options):
    with Server(*flags, **options) as server, Client(server.address) as client:
        yield server, client


def pieces_in(folder):
    return [path for path in folder.glob("*/data/*/*") if not path.name.startswith(".")]


def truth_of(drive):
    return np.loadtxt(drive / "poses.txt").reshape(-1, 3, 4)[:, :, 3]


def test_one_camera_gets_metres_from_a_file(drive, street, tmp_path):
    stats = track(drive, tmp_path, "--pipeline", "mono", "--map", street, "--frames",
                  tmp_path / "frames.csv")
    rows = list(csv.DictReader((tmp_path / "frames.csv").open()))
    assert [row["localised"] for row in rows] == ["0"] * 2 + ["1"] * 38 == (
        [str(int(row["localisation"] == "localised")) for row in rows])
    assert stats["localised"] == 38 and rows[0]["map_x"] == "" and rows[-1]["metric"] == "0"
    positions = [[float(row[f"map_{axis}"]) for axis in "xyz"] for row in rows[2:]]
    assert np.abs(positions - truth_of(drive)[2:]).max() < 0.3


def test_saved_through_one_replica_used_through_another_and_after_both(shared, frames, pairs):
    with connected(*shared) as (_, first), connected(*shared) as (other, second):
        with first.open(STREET_RIG, places=True) as session:
            track_frames(session, frames[:20])
            assert session.save_map("street").version == 1
            track_frames(session, frames[20:])
            # The other replica has only the checkpoint, which soon catches up.
            request = maps_pb2.SaveMapRequest(session_id=session.id, name="street", sequence=40)
            wait_until(lambda: other.stub.SaveMap.future(request).code() == grpc.StatusCode.OK)
        short, whole = second.list_maps()
        assert whole.version == 2 and whole.places > short.places and whole.metric
        with second.open(STREET_CAMERA, map="street@1") as session:
            found = [session.track(i * 10**8, pairs[i][1]).localisation for i in range(5, 12)]
            assert second.get_session(session.id).map.version == 1
        assert found[0].state == "searching" and found[-1].localised and found[-1].metric
    with connected(*shared) as (_, later):
        assert later.list_maps() == [short, whole]
        assert later.localise("street", [ImageQuery(pairs[30][0], STREET_CAMERA)])[0].localised


def test_failover_is_bit_identical_in_a_map_that_was_deleted_and_replaced(shared, frames, street,
                                                                          large):
    opening = stereo_open(map={"name": "street"}, mapping=True)
    with connected(*shared) as (first, client), Server(*shared) as second:
        client.import_map("street", street)
        steady, moved = Stream(first.stub).open(opening), Stream(first.stub).open(opening)
        expected = [steady.ask(frame=frame) for frame in frames]
        assert expected[-1].estimate.localisation.localised
        replies = [moved.ask(frame=frame) for frame in frames[:13]]
        moved.leave()
        steady.ask(close={})
        assert client.delete_map("street") == [1] and not client.list_maps()
        refusal = Stream(second.stub).ask(open=stereo_open(map={"name": "street", "version": 1}))
        assert refusal.refusal.message == "open.map.name: there is no map street@1"
        assert client.import_map("street", large).version == 2
        resumed = Stream(second.stub).resume(moved.id)
        assert resumed.receive().opened.session.map.version == 1
        replies += [resumed.ask(frame=frame) for frame in frames[13:]]
        assert list(map(pose_bytes, replies)) == list(map(pose_bytes, expected))


def test_a_deleted_map_goes_after_its_last_session(street, frames, tmp_path):
    with connected("--map-dir", tmp_path, "--checkpoint-ttl", 0.5) as (_, client):
        client.import_map("unused", street)
        client.delete_map("unused")
        assert not pieces_in(tmp_path)
        with client.open(STREET_RIG, map=client.import_map("street", street)) as session:
            client.delete_map("street")
            # Longer than a lease that is not renewed.
            time.sleep(5)
            track_frames(session, frames[:3])
            assert pieces_in(tmp_path)
        wait_until(lambda: not pieces_in(tmp_path))
        assert client.import_map("street", street).version == 2


def test_another_tenant_neither_sees_nor_uses_it(shared, street, frames, pairs, tmp_path):
    tokens = write_tokens(tmp_path / "tokens", acme=None, zenith=None)
    with (Server(*shared, "--tokens-file", tokens) as server,
          Client(server.address, token=TOKENS["acme"]) as acme,
          Client(server.address, token=TOKENS["zenith"]) as zenith):
        acme.import_map("street", street)
        with acme.open(STREET_RIG, map="street", places=True) as session:
            track_frames(session, frames[:10])
            assert not zenith.list_maps()
            for attempt in (lambda: zenith.open(STREET_RIG, map="street@1"),
                            lambda: zenith.localise("street", []),
                            lambda: zenith.export_map("street", tmp_path / "stolen"),
                            lambda: zenith.delete_map("street")):
                with pytest.raises(ReckonError, match="there is no map street"):
                    attempt()
            theirs = server.stub.SaveMap.future(
                maps_pb2.SaveMapRequest(session_id=session.id, name="mine"),
                metadata=[("authorization", "Bearer " + TOKENS["zenith"])])
            assert theirs.code() == grpc.StatusCode.NOT_FOUND
        with pytest.raises(ReckonError, match="must be 1 to 64 letters"):
            zenith.export_map("../tenant-acme/catalogue/street@1", tmp_path / "stolen")
        assert len(acme.list_maps()) == 1 and not (tmp_path / "stolen").exists()


def test_sessions_share_one_copy_within_the_budget(large, tmp_path):
    with connected("--map-dir", tmp_path) as (server, client):
        places = client.import_map("large", large).places
        reserved, sessions = [], []
        for _ in range(3):
            sessions.append(client.open(STREET_RIG, map="large"))
            reserved.append(server.metric("reckon_session_memory_bytes", kind="reserved"))
        assert len(server.events("map_loaded")) == 1
        assert reserved[0] - np.diff(reserved) == pytest.approx([places * 40 * 1024] * 2)
    with connected("--map-dir", tmp_path, "--max-session-mib", 2) as (_, client):
        with pytest.raises(ReckonError, match="the map needs . MiB of memory"):
            client.localise("large", [])


def test_a_file_comes_back_as_it_went_and_pieces_can_be_repeated(shared, large, tmp_path):
    file = large.read_bytes()
    with connected(*shared) as (first, client), Server(*shared) as second:
        request = maps_pb2.ImportMapRequest(name="large", size_bytes=len(file))
        for request.piece, server in [(0, first), (1, second), (1, first), (2, second), (2, first)]:
            request.data = file[request.piece * PIECE:][:PIECE]
            reply = server.stub.ImportMap(request)
            request.upload_id = reply.upload_id
        assert reply.map.version == 1 == len(client.list_maps())
        request.piece, request.data = 1, bytes(PIECE)
        assert first.stub.ImportMap.future(request).code() == grpc.StatusCode.NOT_FOUND
        assert client.export_map("large", tmp_path / "back").size_bytes == len(file)
        assert (tmp_path / "back").read_bytes() == file


def test_a_bad_file_is_refused_with_its_cause_and_leaves_nothing(large, tmp_path):
    file = large.read_bytes()
    with connected("--map-dir", tmp_path / "maps", "--max-map-mib", 4) as (_, client):
        for bad, cause in [(file[:-9], "truncated: it ends after"), (file[:14], "truncated"),
                           (b"", "is empty"), (b"ply\n" * 99, "not a map file"),
                           (file[:-99] + bytes(4) + file[-95:], "damaged in place .*checksum"),
                           (file_of(header(1, version=2), []), "newer release: its format is 2"),
                           (file_of(header(2**31), []), "over the limit of 1000000"),
                           (file + bytes(3 * PIECE), "bytes follow|quota")]:
            (tmp_path / "bad").write_bytes(bad)
            with pytest.raises(ReckonError, match=cause):
                client.import_map("bad", tmp_path / "bad")
        assert not client.list_maps() and not pieces_in(tmp_path / "maps")
        first = client.import_map("large", large)
        with pytest.raises(ReckonError, match="quota for maps: 2.. of 4 MiB"):
            client.import_map("large", large)
        client.delete_map(first)
        client.import_map("large", large)
        next(iter(pieces_in(tmp_path / "maps"))).write_bytes(b"rot")
        with pytest.raises(ReckonError, match="DATA_LOSS"):
            client.localise("large", [])


def test_images_are_localised_and_a_bad_query_fails_alone(drive, street, pairs, tmp_path):
    async def localise(address, queries):
        async with AsyncClient.connect(address) as client:
            return await client.localise(await client.import_map("street", street), queries)

    image = pairs[17][0]
    with Server("--map-dir", tmp_path) as server:
        found, deep, blank, small, unsure = asyncio.run(localise(server.address, [
            ImageQuery(image, STREET_CAMERA), ImageQuery(image.astype("u2") * 16, STREET_CAMERA),
            ImageQuery(0 * image, STREET_CAMERA), ImageQuery(image[::2, ::2], STREET_CAMERA),
            ImageQuery(image, STREET_CAMERA, MapGuess([0, 0, 0], -1))]))
    for result in (found, deep):
        assert result.map_from_camera[:3, 3] == pytest.approx(truth_of(drive)[17], abs=0.2)
        assert np.linalg.eigvalsh(result.covariance).min() > 0
    assert blank.state == "searching" and blank.map_from_camera is None
    assert small.error.startswith("image") and f"{WIDTH}x{HEIGHT}" in small.error
    assert unsure.error.startswith("guess.radius")


def map_long_drive(server, long_drive, upto=None):
    stream = Stream(server.stub).open(stereo_open(256, 96, mapping=True))
    return stream, [stream.ask(frame=frame) for frame in long_drive[:upto]][-1]


def test_places_beyond_the_memory_survive_a_failover_and_a_kill_while_saving(
        long_drive, street, redis, tmp_path):
    flags = "--store", redis.url, "--map-dir", tmp_path / "maps", "--checkpoint-ttl", 5
    with connected(*flags) as (second, client):
        old = client.import_map("street", street)
        with Server(*flags) as first, concurrent.futures.ThreadPoolExecutor() as pool:
            stream, _ = map_long_drive(first, long_drive, -100)
            assert len(pieces_in(tmp_path / "maps")) > 20
            request = maps_pb2.SaveMapRequest(session_id=stream.id, name="street")
            before = set((tmp_path / "maps").glob("*/leases/[!.]*"))
            saving = pool.submit(first.stub.SaveMap, request)
            while set((tmp_path / "maps").glob("*/leases/[!.]*")) == before and not saving.done():
                time.sleep(0.001)
            first.kill()
        assert saving.exception() and client.list_maps() == [old]
        client.export_map("street", tmp_path / "old")
        assert (tmp_path / "old").read_bytes() == street.read_bytes()

        resumed = Stream(second.stub).resume(stream.id)
        for frame in long_drive[resumed.receive().sequence:]:
            resumed.ask(frame=frame)
        saved = second.stub.SaveMap(request)
        assert saved.map.version == 2 and saved.map.places > 280 and not saved.notices
        first_image = long_drive[3].images[0].encoded
        query = {"camera": stereo_open(256, 96).rig.cameras[0], "image": {"encoded": first_image}}
        reply = second.stub.LocaliseImages(
            maps_pb2.LocaliseImagesRequest(map={"name": "street"}, queries=[query]))
        assert reply.results[0].localisation.localised
        resumed.ask(close={})
        wait_until(lambda: len(list((tmp_path / "maps").glob("*/data/*"))) == 2)


def test_places_that_cannot_be_kept_are_named(long_drive, tmp_path):
    with connected("--map-dir", tmp_path, "--max-map-mib", 0) as (server, _):
        _, last = map_long_drive(server, long_drive)
        assert "over the tenant's quota" in last.estimate.warnings[-1].message
    rig = Rig.rectified(Camera(256, 96, 148.5, 148.5, 127.5, 47.5), 0.54)
    with connected("--map-dir", tmp_path) as (_, client), client.open(rig, places=True) as session:
        track_frames(session, long_drive)
        with pytest.warns(Notice, match="open it with `mapping`"):
            session.save_map("street")


def test_the_command_keeps_a_servers_maps(drive, street, tmp_path):
    with Server(env={"XDG_STATE_HOME": str(tmp_path)}) as server:
        def maps(*words):
            return reckon("maps", *words, "--server", server.address).stdout

        assert "imported street@1" in maps("import", street)
        assert track(drive, tmp_path, "--server", server.address, "--map", "street", "--map-guess",
                     "0,0,0,5", "--places", "--save-map", "street")["localised"] > 35
        assert track(drive, tmp_path, "--server", server.address, "--map", street)["localised"] > 35
        assert [line.split()[:2] for line in maps().splitlines()[1:]] == [["street", "1"],
                                                                          ["street", "2"]]
        maps("export", "street@1", tmp_path / "back")
        assert (tmp_path / "back").read_bytes() == street.read_bytes()
        assert pieces_in(tmp_path / "reckon/maps")
        assert maps("delete", "street") == "deleted street@1\ndeleted street@2\n"
        for flags, cause in [(("--map", "street"), "there is no map street"),
                             (("--map", drive / "calib.txt"), "not a map file"),
                             (("--map", street, "--stats", street), "would overwrite the input"),
                             (("--places", "--save-map", "street@3"), "without a version")]:
            assert cause in reckon("track", drive, "--out", tmp_path / "out", "--server",
                                   server.address, *flags, check=False).stderr


def test_a_recorded_session_is_replayed_with_its_map(drive, street, tmp_path):
    with Server("--map-dir", tmp_path / "maps", "--record-dir", tmp_path) as server:
        track(drive, tmp_path, "--server", server.address, "--map", street)
    log, = tmp_path.glob("*.requests")
    assert "give it with --map" in reckon("replay", log, check=False).stderr
    assert "38 frames are localised" in reckon("replay", log, "--map", street).stdout
