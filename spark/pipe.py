"""Runs the monitor on one sorted partition. Python sees batches of lines, and never a single one."""

import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from tempfile import TemporaryFile
from typing import IO

import pyarrow as arrow
from archive import Places
from failure import BAD_INPUT, USAGE, Failure
from pyarrow import compute
from pyspark import Accumulator, AccumulatorParam, SparkFiles

BLOCK_BYTES = 1 << 20
SERIAL_BYTES = 8
MOST_WARNINGS = 20


class FirstWarnings(AccumulatorParam[set[str]]):
    def zero(self, value: set[str]) -> set[str]:
        return set()

    def addInPlace(self, value1: set[str], value2: set[str]) -> set[str]:
        return set(sorted(value1 | value2)[:MOST_WARNINGS])


@dataclass
class Monitor:
    name: str
    options: list[str]
    header: str | None
    places: Places
    violations: "Accumulator[int]"
    warnings: "Accumulator[set[str]]"

    def run(self, batches: Iterable[arrow.RecordBatch]) -> Iterator[arrow.RecordBatch]:
        """Takes the columns `serial` and `line`, and gives the events in blocks of lines."""
        rest = iter(batches)
        if (first := next(rest, None)) is None:
            return
        # Files, unlike pipes, never make the monitor wait while this waits for the monitor.
        folder = SparkFiles.getRootDirectory()
        with (
            TemporaryFile(dir=folder) as events,
            TemporaryFile(dir=folder) as log,
            TemporaryFile(dir=folder) as serials,
        ):
            command, is_fed = [SparkFiles.get(self.name), *self.options], False
            with (
                suppress(BrokenPipeError),
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=events, stderr=log) as process,
            ):
                assert process.stdin
                self.feed(chain([first], rest), process.stdin, serials)
                is_fed = True
            log.seek(0)
            self.judge(process.wait(), is_fed, self.with_places(log.read().decode(errors="replace"), serials))
            events.seek(0)
            while block := events.read(BLOCK_BYTES) + events.readline():
                yield arrow.record_batch([arrow.array([block.removesuffix(b"\n")])], ["events"])

    def feed(self, batches: Iterable[arrow.RecordBatch], monitor: IO[bytes], serials: IO[bytes]) -> None:
        if self.header is not None:
            monitor.write(f"{self.header}\n".encode())
            serials.write(bytes(SERIAL_BYTES))
        for batch in batches:
            serials.write(batch["serial"].to_numpy())
            lines = arrow.ListArray.from_arrays([0, len(batch)], batch["line"])
            monitor.write(compute.binary_join(lines, arrow.scalar(b"\n", lines.type.value_type))[0].as_buffer())
            monitor.write(b"\n")
        monitor.flush()

    def with_places(self, messages: str, serials: IO[bytes]) -> str:
        """Turns the lines of the monitor's input into those of the archive."""

        def place(found: re.Match[str]) -> str:
            if found[1] == "1" and self.header is not None:
                return "the header"
            serials.seek((int(found[1]) - 1) * SERIAL_BYTES)
            return self.places.name(int.from_bytes(serials.read(SERIAL_BYTES), sys.byteorder)) + (found[2] or "")

        messages = re.sub(r"<stdin>:([1-9]\d*)(:\d+)?", place, messages).replace("<stdin>", "a partition")
        if "--> " in messages and "the input had reached" not in messages:
            messages = re.sub(r"(?m)^ *\d+(?= \|)", lambda number: " " * len(number[0]), messages)
        return messages

    def judge(self, status: int, is_fed: bool, messages: str) -> None:
        if status not in (0, 1) or not is_fed:
            raise Failure(
                f"the monitor ended with status {status}:\n{messages}", USAGE if status == USAGE else BAD_INPUT
            )
        if re.search(r"(?m)^warning: counted \d+ late record", messages):
            raise Failure(f"the monitor reads the times otherwise than the job that sorted them:\n{messages}")
        self.violations.add(status)
        self.warnings.add(set(re.findall(r"(?m)^warning: .*", messages)))
