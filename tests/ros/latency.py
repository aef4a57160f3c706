"""Measures the round trip of an Int64 through the node, and through a Cyclone DDS process that only echoes it."""

import statistics
import subprocess
import sys
import time

from cyclonedds.core import InstanceState, ReadCondition, SampleState, ViewState, WaitSet
from cyclonedds.util import duration
from monitor import DEADLINE, Project
from robot import Robot

TRIPS = 5000
PAUSE = 0.001
SPECIFICATION = """
@RosSubscription("/node", "int64", "10")
in x: Events[Int]
@RosPublisher("/node_echo", "int64", "10")
out x
"""


def messages(robot, subscriber):
    """Blocks for each, so that no polling takes a core."""
    waiting = WaitSet(robot.participant)
    waiting.attach(ReadCondition(subscriber.reader, SampleState.Any | ViewState.Any | InstanceState.Any))
    while waiting.wait(duration(seconds=DEADLINE)):
        yield from (sample.data for sample in subscriber.reader.take(100) if sample.sample_info.valid_data)


def echo(robot):
    publisher = robot.publisher("/cyclone_echo", "Int64")
    for value in messages(robot, robot.subscriber("/cyclone", "Int64")):
        publisher.send(value)


def measure(robot):
    ends, times = {}, {"node": [], "cyclone": []}
    for name in times:
        publisher, subscriber = robot.publisher(f"/{name}", "Int64"), robot.subscriber(f"/{name}_echo", "Int64")
        publisher.send_until(0, subscriber.values)
        ends[name] = publisher, messages(robot, subscriber)
    for trip in range(1, TRIPS + 1):
        for name, (publisher, answers) in ends.items():
            time.sleep(PAUSE)
            start = time.perf_counter()
            publisher.send(trip)
            while next(answers) != trip:
                pass
            times[name].append((time.perf_counter() - start) * 1e6)
    for name, trips in times.items():
        median, high = statistics.median(trips), statistics.quantiles(trips, n=100)[98]
        print(f"{name:8} median {median:.0f} µs, 99th percentile {high:.0f} µs, slowest {max(trips):.0f} µs")


if sys.argv[1:] == ["echo"]:
    echo(Robot(1))
else:
    robot, node = Robot(1), Project(SPECIFICATION)
    node.start_node(environment=robot.environment)
    peer = subprocess.Popen([sys.executable, __file__, "echo"])
    try:
        measure(robot)
    finally:
        peer.kill()
        node.close()
