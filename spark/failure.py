"""What ends the job, also from inside a task."""

import json
import re

from pyspark.errors import AnalysisException, IllegalArgumentException

USAGE = 2
BAD_INPUT = 3


class Failure(Exception):
    """A message for the user and an exit status. Its text is one line, which Spark's report of a task keeps whole."""

    def __init__(self, message: str, status: int = BAD_INPUT) -> None:
        super().__init__(json.dumps([message, status]))


def explain(error: Exception) -> tuple[str, int]:
    """The message and status of the `Failure` behind an error, or else what the error itself says."""
    if isinstance(error, AnalysisException | IllegalArgumentException):
        return str(error), USAGE
    found = re.search(r'Failure: (\[".*", \d+\])', f"{type(error).__name__}: {error}")
    message, status = json.loads(found[1]) if found else (f"{type(error).__name__}: {error}", BAD_INPUT)
    return message, status


def inert(text: str) -> str:
    """The start of a record, safe to show on a terminal."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text[:300])
    return f"`{shown}`" + (", which looks like UTF-16; convert it to UTF-8" if "\0" in text else "")
