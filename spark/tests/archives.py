"""Random archives, and the comparison of the job's events with a single process's."""

import json
import random
import subprocess
from collections import defaultdict
from datetime import datetime, timedelta, timezone

SECOND = 10**9
START = 1_772_359_200 * SECOND


def records(count, keys, step=SECOND, jitter=(0, 0, 0, 1, 2, 999), start=START):
    """Records in order, with many ties. The first key has half of them, and the others fall silent one by one."""
    chance = random.Random(count)
    times = sorted(start + chance.randrange(count // 8) * step + chance.choice(jitter) for _ in range(count))
    for index, time in enumerate(times):
        alive = keys[: max(2, len(keys) * (count - index) // count)]
        key = keys[0] if chance.random() < 0.5 else chance.choice(alive)
        wait = chance.choice([1, 2, step, 3 * step, max(1, times[-1] - time), times[-1] - time + 1])
        yield {"time": time, "key": key, "value": chance.randrange(1000), "wait": wait}


def date(time, minutes=0, form="%Y-%m-%dT%H:%M:%S.{fraction}%z"):
    """A time as the clocks show it that are some minutes ahead of UTC."""
    local = datetime.fromtimestamp(time // SECOND, timezone(timedelta(minutes=minutes)))
    return local.strftime(form).format(fraction=f"{time % SECOND:09}".rstrip("0") or "0")


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def by_key(output):
    """The lines of each key, in their order."""
    events = defaultdict(list)
    for line in output.splitlines():
        events[json.loads(line)["key"]].append(line)
    return dict(events)


def written(folder):
    assert (folder / "_SUCCESS").exists(), "the job did not complete its output"
    return b"".join(part.read_bytes() for part in sorted(folder.glob("part-*")))


def assert_as_single_process(tessla, spec, text, options, status, folder):
    single = subprocess.run([tessla, spec, "--no-live", *options], input=text, capture_output=True)
    assert single.returncode in (0, 1) and b"late record" not in single.stderr, single.stderr.decode()
    assert single.stdout, "the case has no events"
    assert status == single.returncode, f"the status is {status}, not {single.returncode}"
    expected, actual = by_key(single.stdout), by_key(written(folder))
    assert actual.keys() == expected.keys(), f"these keys differ: {actual.keys() ^ expected.keys()}"
    for key, events in expected.items():
        for ours, theirs in zip([*actual[key], None], [*events, None], strict=False):
            assert ours == theirs, f"the job has {ours}, and a single process {theirs}"
