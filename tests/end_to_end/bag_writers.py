"""Writes bags with other people's code: rosbag for ROS 1, and Foxglove's libraries for ROS 2.

A bag's content is a list of (topic, ROS 1 message), in the order of arrival.
"""
import base64
import json
import sqlite3
import subprocess

import genpy
import rosbag
from node import run_node

# Far from every stamp, so that a reader that went by arrival would be found out.
FIRST_ARRIVAL_NS = 1_800_000_000 * 10**9
TABLES = """
CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,
                    serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL);
CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL,
                      timestamp INTEGER NOT NULL, data BLOB NOT NULL);
CREATE INDEX timestamp_idx ON messages (timestamp ASC);
"""


def arriving(messages):
    return ((topic, message, FIRST_ARRIVAL_NS + 10**7 * i)
            for i, (topic, message) in enumerate(messages))


def write_ros1(path, messages, compression="none"):
    with rosbag.Bag(str(path), "w", compression) as bag:
        for topic, message, arrival in arriving(messages):
            bag.write(topic, message, genpy.Time(*divmod(arrival, 10**9)))
    return path


def ros2_fields(value):
    if isinstance(value, genpy.Time):
        return {"sec": value.secs, "nanosec": value.nsecs, "nsec": value.nsecs}
    if isinstance(value, genpy.Message):
        return {name.lower(): ros2_fields(getattr(value, name)) for name in value.__slots__}
    if isinstance(value, bytes):
        return {"base64": base64.b64encode(value).decode()}
    return list(map(ros2_fields, value)) if isinstance(value, (list, tuple)) else value


def run_ros2_writer(messages, *arguments):
    return run_node("write.js", *arguments, text="".join(
        json.dumps({"topic": topic, "type": message._type, "arrival": str(arrival),
                    "message": ros2_fields(message)}) + "\n"
        for topic, message, arrival in arriving(messages)))


def write_mcap(path, messages, compression="none"):
    run_ros2_writer(messages, path, compression)
    return path


def zstd(data):
    return subprocess.run(["zstd", "-1", "-c"], input=data, capture_output=True, check=True).stdout


def write_sqlite(path, messages, pack=bytes):
    types = {topic: message._type.replace("/", "/msg/") for topic, message in messages}
    ids = {topic: number for number, topic in enumerate(types, 1)}
    database = sqlite3.connect(path)
    database.executescript(TABLES)
    database.executemany("INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')",
                         [(ids[topic], topic, types[topic]) for topic in types])
    database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)",
                         [(ids[topic], arrival, pack(base64.b64decode(line)))
                          for (topic, _, arrival), line
                          in zip(arriving(messages), run_ros2_writer(messages).split())])
    database.commit()
    database.close()
    return path
