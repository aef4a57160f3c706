"""Writes specs/robot.mcap, the bag of the examples: a made-up robot that drives at a wall for 6 seconds."""

import shutil
import tempfile
from pathlib import Path

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

START = 1_772_359_200
STORE = get_typestore(Stores.ROS2_JAZZY)
# Twice a second, in centimetres. The sensor fails for a while.
DISTANCES = [90, 75, 60, 45, 30, 18, 15, None, None, None, 16, 24, 40]


def new(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


with tempfile.TemporaryDirectory() as folder:
    writer = Writer(Path(folder, "robot"), version=9, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    with writer:
        ranger = writer.add_connection("/distance", "std_msgs/msg/Int64", typestore=STORE)
        locator = writer.add_connection("/pose", "geometry_msgs/msg/PoseStamped", typestore=STORE)
        for step, distance in enumerate(DISTANCES):
            time = START * 10**9 + step * 500_000_000
            if distance:
                writer.write(ranger, time, STORE.serialize_cdr(new("std_msgs/Int64", distance), ranger.msgtype))
            header = new("std_msgs/Header", new("builtin_interfaces/Time", *divmod(time, 10**9)), "map")
            point = new("geometry_msgs/Point", (300 - (distance or 15)) / 100, 0.5, 0.0)
            pose = new("geometry_msgs/Pose", point, new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0))
            message = new("geometry_msgs/PoseStamped", header, pose)
            writer.write(locator, time + 10_000_000, STORE.serialize_cdr(message, locator.msgtype))
    shutil.copy(Path(folder, "robot/robot.mcap"), Path(__file__).parents[2] / "specs")
