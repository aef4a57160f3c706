"""The other side of the node: Cyclone DDS, with the names and types that ROS 2 gives to topics."""

import json
import os
import subprocess
import time

from cyclonedds.core import Policy, Qos
from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import make_idl_struct, types
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from cyclonedds.util import duration
from monitor import DEADLINE, wait_for

links = json.loads(subprocess.check_output(["ip", "-json", "link", "show", "up"]))
if [link["ifname"] for link in links if link] != ["lo"]:
    raise SystemExit("DDS must have a network of its own, with loopback alone: use tests/ros/run")

FIELDS = {
    "Bool": bool,
    "Int8": types.int8,
    "Int16": types.int16,
    "Int32": types.int32,
    "Int64": types.int64,
    "UInt8": types.uint8,
    "UInt16": types.uint16,
    "UInt32": types.uint32,
    "UInt64": types.uint64,
    "Float32": types.float32,
    "Float64": types.float64,
    "String": str,
    "Empty": types.uint8,
}
MESSAGES = {
    name: make_idl_struct(name, f"std_msgs::msg::dds_::{name}_", {"data": data}) for name, data in FIELDS.items()
}
MESSAGES["raw String"] = make_idl_struct("Raw", "std_msgs::msg::dds_::String_", {"data": types.sequence[types.uint8]})

RELIABLE = Policy.Reliability.Reliable(duration(seconds=DEADLINE))
LOSSLESS = Qos(RELIABLE, Policy.History.KeepAll)
BEST_EFFORT = Qos(Policy.Reliability.BestEffort, Policy.History.KeepAll)
LATCHED = Qos(RELIABLE, Policy.History.KeepLast(1), Policy.Durability.TransientLocal)


class Publisher:
    def __init__(self, participant, topic, qos):
        self.message, self.writer = topic.data_type, DataWriter(participant, topic, qos)

    def send(self, *values):
        for value in values:
            self.writer.write(self.message(value))

    def is_matched(self):
        return self.writer.get_publication_matched_status().current_count > 0

    def send_until(self, value, condition):
        """Each side finds the other at its own time, so only an answer shows that messages pass."""

        def is_answered():
            self.send(value)
            time.sleep(0.05)
            return condition()

        wait_for(is_answered, "an answer")


class Subscriber:
    def __init__(self, participant, topic, qos):
        self.reader, self._values = DataReader(participant, topic, qos), []

    def values(self):
        while samples := self.reader.take(1000):
            self._values += [sample.data for sample in samples if sample.sample_info.valid_data]
        return self._values

    def wait_for(self, value):
        wait_for(lambda: value in self.values(), f"the message {value!r}")
        return self.values()


class Robot:
    def __init__(self, domain):
        self.participant = DomainParticipant(domain)
        ambient = {name: value for name, value in os.environ.items() if not name.startswith("ROS_")}
        self.environment = ambient | {"ROS_DOMAIN_ID": str(domain)}

    def topic(self, name, message):
        return Topic(self.participant, f"rt{name}", MESSAGES[message])

    def publisher(self, name, message, qos=LOSSLESS):
        return Publisher(self.participant, self.topic(name, message), qos)

    def subscriber(self, name, message, qos=LOSSLESS):
        return Subscriber(self.participant, self.topic(name, message), qos)
