"""The job on many archives. They share one Spark session, because starting one takes longer than a case."""

import csv
import gzip
import io
import json
import random
from contextlib import redirect_stderr

import job
from archives import SECOND, START, assert_as_single_process, by_key, date, json_lines, records, written

KEYS = [f"k{number}" for number in range(40)]
JSON = ["--format=jsonl", "--key=key", "--time=time"]
CSV = ["--format=csv", "--key=key", "--time=time"]
GOOD = b'{"time":1,"key":"a","value":1}\n'


class Trial:
    def __init__(self, tessla, monitors, folder):
        self.tessla, self.monitors, self.folder = tessla, monitors, folder
        self.runs = 0

    def run(self, files, options, monitor="probe", as_folder=False):
        """Gives the status and the messages."""
        self.runs += 1
        archive, self.output = self.folder / f"archive {self.runs}", self.folder / f"events{self.runs}"
        archive.mkdir(parents=True)
        for name, content in files.items():
            (archive / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
        paths = [archive] if as_folder else [archive / name for name in files]
        arguments = [f"--monitor={self.monitors / monitor}", f"--output={self.output}", "--partitions=5"]
        with redirect_stderr(io.StringIO()) as messages:
            status = job.main([*arguments, *options, *map(str, paths)])
        return status, messages.getvalue()

    def compare(self, files, options, whole=None, single=(), only_job=(), monitor="probe", as_folder=False):
        options = [*options, "--output-format=jsonl"]
        status, messages = self.run(files, [*options, *only_job], monitor, as_folder)
        assert status in (0, 1), messages
        spec, text = self.monitors / f"{monitor}.tessla", whole or b"".join(files.values())
        assert_as_single_process(self.tessla, spec, text, [*options, *single], status, self.output)
        return messages

    def refuses(self, files, options, *phrases, status=3, monitor="probe"):
        actual, messages = self.run(files, options, monitor)
        assert actual == status and all(phrase in messages for phrase in phrases), f"status {actual}: {messages}"
        assert not (self.output / "_SUCCESS").exists()


def timers_run_to_the_last_timestamp_of_the_archive(trial):
    last = START + 5 * SECOND + 123_456_789
    rows = [
        {"time": date(START), "key": key, "wait": last - START + after}
        for key, after in [("before", -1), ("at", 0), ("after", 1)]
    ]
    rows += [{"time": date(last - 1), "key": "tied", "wait": wait} for wait in (9, 9, 1, 9, 1)]
    rows += [{"time": date(last), "message": "only this record, which has no key, has the last time"}]
    messages = trial.compare({"a.jsonl": json_lines(rows)}, JSON, only_job=["--partitions=16"])
    events = [json.loads(line) for line in written(trial.output).splitlines()]
    due = {event["key"]: event["time"][17:] for event in events if event["stream"] == "due"}
    assert due == {"before": "05.123456788Z", "at": "05.123456789Z", "tied": "05.123456791Z"}, due
    assert "a timer that feeds `due` is still pending" in messages


def nested_json_with_offsets_and_nanoseconds_in_any_order(trial):
    chance, lines = random.Random(1), []
    forms = [
        (0, "%Y-%m-%dT%H:%M:%S.{fraction}Z"),
        (330, "%Y-%m-%dT%H:%M:%S.{fraction}+05:30"),
        (-480, "%Y/%m/%d %H:%M:%S,{fraction} %z"),
        (0, "%Y-%m-%dt%H:%M:%S.{fraction}z"),
        (0, "%Y-%m-%d %H:%M:%S.{fraction} UTC"),
    ]
    for row in records(3000, ["Kühl", "冷", "é", 'a "b"', " ", *KEYS]):
        key, time = row.pop("key"), date(row.pop("time"), *chance.choice(forms))
        row |= chance.choice([{"meta": {"ids": [0, key], "at": time}}, {"meta.ids": [0, key], "meta.at": time}])
        line = json.dumps(row | {"note": "é\t~", "load": float("nan")}, ensure_ascii=chance.random() < 0.5).encode()
        lines.append(line.replace(b"~", chance.choice([b"~", b"\xfc"])) + chance.choice([b"\n", b"\r\n", b"\n\n"]))
    chance.shuffle(lines)
    files = {
        "log.2.gz": b"\xef\xbb\xbf" + b"".join(lines[:1000]),
        "empty": b"",
        "log.1": b"".join(lines[1000:2000]),
        "log": b"".join(lines[2000:]).rstrip(),
    }
    trial.compare(files, ["--format=jsonl", "--key=meta.ids[1]", "--time=meta.at"], single=["--lateness=1d"])


def unix_seconds_keep_their_nanoseconds_and_numbers_are_keys(trial):
    chance = random.Random(2)
    lines = []
    for row in records(
        2000, ["7", "-3", "1.50", "1.5", "1e2", "true", "12345678901234567890123", *map(str, range(20))]
    ):
        key, time = (
            chance.choice(["{}", '"{}"']).format(row["key"]),
            f"{row['time'] // SECOND}.{row['time'] % SECOND:09}",
        )
        lines.append(f'{{"time":{time},"key":{key},"value":{row["value"]},"wait":{row["wait"]}}}\n'.encode())
    chance.shuffle(lines)
    trial.compare({"a.jsonl": b"".join(lines)}, JSON, single=["--lateness=1d"])


def tick_counts_with_ties_together_a_key_ttl_and_until(trial):
    rows = list(records(2000, KEYS, step=10, jitter=(0, 1), start=0))
    for row in rows[::2]:
        del row["value" if row["value"] % 2 else "wait"]
    files = {f"{part}.jsonl": json_lines(rows[part * 500 :][:500]) for part in range(4)}
    options = [*JSON, "--ties=together", "--key-ttl=200", f"--until={rows[-1]['time'] + 15}"]
    assert "dropped the monitor" in trial.compare(files, options, as_folder=True)


def the_time_format_may_be_an_annotation_and_max_keys_is_ignored(trial):
    rows = [row | {"time": row["time"] // 10**6} for row in records(1000, KEYS, jitter=(0, 10**6))]
    trial.compare({"a.jsonl": json_lines(rows)}, JSON, single=["--max-keys=1000"], monitor="annotated")


def csv_from_a_spreadsheet(trial):
    chance, header = random.Random(3), 'Note;"Value";Date;Time;Wait; Key\r\n'
    lines = []
    # Daylight saving starts in the middle.
    for row in records(2000, ["Kühl", "€", "a;b", 'a "b"', " ", *KEYS], jitter=(0,), start=1_774_745_900 * SECOND):
        day, time = date(row["time"], 120 if row["time"] >= 1_774_746_000 * SECOND else 60, "%d.%m.%Y %X").split()
        note = chance.choice(["", "(a)", '"x;y;(z)"', '"say ""hi"";"', "€"])
        key = '"{}"'.format(row["key"].replace('"', '""'))
        key = key if row["key"] not in KEYS else chance.choice([key, row["key"], f" {row['key']} "])
        lines.append(f"{note};{row['value']};{day};{time};{row['wait']};{key}\r\n")
    first, second = "".join(lines[:900]), "".join(lines[900:])
    files = {
        "b.csv": f"\ufeffExport;;;\r\n\r\n{header}{first};;;;;\r\n# a comment\r\n".encode(),
        "a.csv.gz": f"{header}{second}{header}".encode("cp1252"),
    }
    trial.compare(files, [*CSV, "--time-zone=Europe/Berlin"], whole=(header + first + second).encode())


def csv_cells_with_line_breaks_stay_whole(trial):
    chance, text = random.Random(4), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["note", "time", "key", "value", "wait"])
    for row in records(2000, KEYS, jitter=(0, 500_000, 10**6)):
        note = chance.choice(["plain", "two\nlines", 'a "b"\r\n\n1,k1,"\n', "\n#"])
        time = f"{row['time'] // 10**6}" + (".5" if row["time"] % 10**6 else "")
        writer.writerow([note, time, row["key"], row["value"], row["wait"]])
    # A quote inside a bare cell opens nothing.
    text.writelines(f'5" pipe,{START // 10**6 + 10**6},{key},1,1\n' for key in KEYS)
    trial.compare({"a.csv": text.getvalue().encode()}, [*CSV, "--time-format=unix-ms"])
    assert any(b'"two\\nlines"' in line for line in by_key(written(trial.output))["k0"])


def no_violation_gives_status_0_and_a_leap_second_is_read(trial):
    text = b"time,key,value\n2016-12-31,a,1\n2016-12-31 23:59Z,a,2\n2016-12-31T23:59:60Z,a,3\n2017-01-01T00:00:00,a,4\n"
    trial.compare({"a.csv": text}, [*CSV, "--time-zone=UTC"])


def an_empty_archive_has_no_events(trial):
    assert trial.run({"a.csv": b"time,key\n", "b.csv": b""}, CSV) == (0, "")
    assert written(trial.output) == b""


def a_record_without_a_readable_time_is_named(trial):
    files = {"a.jsonl": GOOD, "b.jsonl": GOOD * 2000 + b'{"time":"Mar  1 10:00:00","key":"a"}\n{"time":2,\n'}
    trial.refuses(files, JSON, "b.jsonl:2001: this record's time is in no form", "Mar  1")
    trial.refuses({"a.jsonl": GOOD + b'{"time":2,\n'}, JSON, "a.jsonl:2: this record has no time, or is malformed")


def times_that_could_mean_two_things_are_refused(trial):
    files = {"a.csv": b"time,key\n2026-10-25 01:59:59,a\n2026-10-25 02:00:00,a\n"}
    trial.refuses(files, CSV, "a.csv:2: this record's time names no zone")
    trial.refuses(files, [*CSV, "--time-zone=Europe/Berlin"], "a.csv:3: this local time comes twice")
    trial.refuses({"a.csv": b"time,key\n1,a\n1.5,b\n"}, CSV, "a.csv:2 is whole", "a.csv:3", "--time-format")


def files_that_do_not_fit_are_named(trial):
    trial.refuses({"a.csv": b"time,key\n1,2\n2,2\n", "b.csv": b"key,time\n3,2\n"}, CSV, "b.csv lacks the header")
    trial.refuses({"a.csv": b'time,key\n1,a\n2,"b\n3,c\n'}, CSV, "a.csv:3: a quote in this row is not closed")
    trial.refuses({"a.csv": "time,key\n1,a\n".encode("utf-16")}, CSV, "UTF-16")
    trial.refuses({"a.jsonl": GOOD, "_b.jsonl": GOOD}, JSON, "_b.jsonl has no file to read", status=2)
    trial.refuses({"a.jsonl": b'{"time":1,"Key":"a"}'}, JSON, "no record has the key `key`")
    trial.refuses({"a.csv": b"time,note,key\n1,List(1, 2),a\n"}, CSV, "a.csv:2", "malformed")


def a_failing_monitor_fails_the_job_with_its_message(trial):
    files = {"a.csv": b"time,key,value\n1,a,1\n", "b.csv": b"Title\ntime,key,value\n2,a,1\n3,,1\n"}
    trial.refuses(files, CSV, "has events, but no `key`", "b.csv:4:1", "3,,1")
    # The monitor ends long before its input does.
    more = json_lines({"time": time, "key": "a", "note": "." * 1000} for time in range(3, 9000))
    files = {"a.jsonl.gz": GOOD + b'{"time":2,"key":"a","divisor":0}\n' + more}
    trial.refuses(files, JSON, "division by zero at time 2 for the key `a`", "a.jsonl.gz:2")
    trial.refuses({"a.jsonl": GOOD}, [*JSON, "--ties=never"], "invalid value 'never'", status=2)


def a_monitor_that_reads_times_otherwise_fails_the_job(trial):
    files = {"a.jsonl": json_lines({"time": day, "key": "a", "value": 1} for day in ("2026-01-02", "2026-02-01"))}
    trial.refuses(files, [*JSON, "--time-zone=UTC"], "reads the times otherwise", "a.jsonl:2", monitor="swapped")


CASES = [case for case in list(globals().values()) if getattr(case, "__module__", "") == __name__ and case is not Trial]
