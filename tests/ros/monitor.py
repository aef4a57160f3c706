"""The binary under test, on a specification in a folder of its own."""

import os
import signal
import subprocess
import tempfile
import time
from datetime import datetime
from pathlib import Path

BINARY = os.environ["TESSLA_RS"]
# Reached only if a test fails.
DEADLINE = 120


def wait_for(condition, what):
    end = time.monotonic() + DEADLINE
    while not (result := condition()):
        if time.monotonic() > end:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.005)
    return result


def parse_event(line):
    """The nanoseconds since 1970, the stream and the value."""
    stamp, event = line.split("Z: ", 1)
    seconds, _, fraction = stamp.partition(".")
    whole = int(datetime.fromisoformat(seconds + "Z").timestamp())
    return whole * 10**9 + int(fraction.ljust(9, "0")), *event.split(" = ", 1)


class Project:
    def __init__(self, specification):
        self._folder = tempfile.TemporaryDirectory()
        self.path = Path(self._folder.name)
        self.process = None
        (self.path / "spec.tessla").write_text(f'include lib "ros_bridge:1.0.0"\n{specification}')

    def run(self, *arguments, **options):
        command = [BINARY, *map(str, arguments)]
        return subprocess.run(command, cwd=self.path, capture_output=True, timeout=DEADLINE, **options)

    def start_node(self, *arguments, environment):
        with open(self.path / "stdout", "w") as stdout, open(self.path / "stderr", "w") as stderr:
            command = [BINARY, "ros", "spec.tessla", *arguments]
            self.process = subprocess.Popen(command, cwd=self.path, stdout=stdout, stderr=stderr, env=environment)

    @property
    def stdout(self):
        return (self.path / "stdout").read_text()

    @property
    def stderr(self):
        return (self.path / "stderr").read_text()

    def events(self, stream):
        """The times and values of the whole lines that the node has printed."""
        events = map(parse_event, self.stdout.split("\n")[:-1])
        return [(time, value) for time, name, value in events if name == stream]

    def values(self, stream):
        return [value for _, value in self.events(stream)]

    def wait_for_warning(self, text):
        wait_for(lambda: text in self.stderr, f"the warning {text!r}")

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        return self.process.wait(DEADLINE)

    def close(self):
        if self.process:
            self.stop(signal.SIGKILL)
        self._folder.cleanup()
