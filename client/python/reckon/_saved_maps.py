"""A server's maps, and their files."""
import os
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

from reckon._connection import GONE, GONE_OR_FROZEN, Connection
from reckon._errors import Notice, ReckonError
from reckon._stream import ResumingStream
from reckon.v1 import maps_pb2

PIECE_BYTES = 1 << 20


@dataclass(frozen=True)
class MapInfo:
    """One version of a saved map. It serves wherever a map's name does."""

    name: str
    version: int
    size_bytes: int
    places: int
    metric: bool
    created_unix_ns: int


def read_info(info: maps_pb2.MapInfo) -> MapInfo:
    return MapInfo(info.name, info.version, info.size_bytes, info.places, info.metric,
                   info.created_unix_ns)


def write_name(given: str | MapInfo) -> maps_pb2.MapName:
    if isinstance(given, MapInfo):
        return maps_pb2.MapName(name=given.name, version=given.version)
    if not isinstance(given, str):
        raise TypeError(f"a map is a name or a MapInfo, not {type(given).__name__}; "
                        "Client.import_map takes a file")
    name, at, version = given.partition("@")
    if at and not (version.isdecimal() and int(version) > 0):
        raise ValueError(f"{given} should be NAME or NAME@VERSION, with a version from 1")
    return maps_pb2.MapName(name=name, version=int(version or 0))


def save(connection: Connection, stream: ResumingStream, name: str) -> MapInfo:
    request = maps_pb2.SaveMapRequest(session_id=stream.session_id, name=name,
                                      sequence=stream.received)
    try:
        reply = connection.endpoint.call(stream.channel, "SaveMap", request, None)
    except (ReckonError, ValueError) as error:
        # The second is how gRPC refuses a channel that has just been closed.
        if isinstance(error, ReckonError) and error.code not in GONE:
            raise
        reply = connection.call("SaveMap", request, None, GONE)
    for notice in reply.notices:
        warnings.warn(notice, Notice, stacklevel=3)
    return read_info(reply.map)


def export_file(connection: Connection, name: maps_pb2.MapName, path: Path) -> MapInfo:
    request = maps_pb2.ExportMapRequest(map=name)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        with open(draft := Path(folder, "map"), "wb") as file:
            while True:
                reply = connection.call("ExportMap", request, connection.timeout_s)
                file.write(reply.data)
                request.map.version = reply.map.version
                request.piece += 1
                if request.piece * PIECE_BYTES >= reply.map.size_bytes:
                    break
        os.replace(draft, path)
    return read_info(reply.map)


def import_file(connection: Connection, name: str, path: Path) -> MapInfo:
    request = maps_pb2.ImportMapRequest(name=name, size_bytes=path.stat().st_size)
    with open(path, "rb") as file:
        while True:
            request.data = file.read(PIECE_BYTES)
            # The last piece has the whole file checked.
            is_last = (request.piece + 1) * PIECE_BYTES >= request.size_bytes
            reply = connection.call("ImportMap", request, None if is_last else connection.timeout_s,
                                    GONE if is_last else GONE_OR_FROZEN)
            if is_last:
                return read_info(reply.map)
            request.upload_id = reply.upload_id
            request.piece += 1
