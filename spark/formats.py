"""Finds a record's key and time in JSON lines and CSV, as expressions that run in the JVM.

The key only picks a partition. So keys that the monitor tells apart may come out equal here, but never the reverse.
"""

import csv
import re
from dataclasses import dataclass

from failure import Failure, inert
from pyspark.sql import Column
from pyspark.sql import functions as sql
from pyspark.sql.types import ArrayType, DataType, DecimalType, StringType, StructField, StructType

Route = tuple[str | int, ...]


@dataclass
class JsonLines:
    key_path: str
    time_path: str
    header = None

    def is_record(self, text: Column) -> Column:
        return text.startswith("{") | ~text.rlike(r"^\s*$")

    def parse(self, text: Column) -> Column:
        return sql.from_json(text, schema(routes(self.key_path) + routes(self.time_path), StringType()))

    def key(self, parsed: Column) -> Column:
        # Spark spells a number anew, while `1.50` and `"1.50"` are one key.
        key = follow(parsed, self.key_path)
        is_float = key.rlike(r"^-?\d++(?!$)(\.\d+)?([eE][-+]?\d+)?\z")
        return sql.when(is_float, key.cast("double").cast("string")).when(key != "", key)

    def time(self, parsed: Column, text: Column) -> Column:
        # A fraction that is read as a string passes through a double, which loses the nanoseconds.
        exact = follow(sql.from_json(text, schema(routes(self.time_path), DecimalType(38, 18))), self.time_path)
        time = follow(parsed, self.time_path)
        return sql.when(time.rlike(r"^\d++\.\d+(E-?\d+)?$"), exact.cast("string")).otherwise(sql.trim(time))


def routes(path: str) -> list[Route]:
    """Each way to read a path, in which a dot may lead into an object or belong to a name."""
    found: list[Route] = [()]
    for index, name in re.findall(r"\[(\d+)\]|([^.\[\]]+)", path.removeprefix("$.")):
        joined = [(*way[:-1], f"{way[-1]}.{name}") for way in found if name and way and isinstance(way[-1], str)]
        found = [(*way, name or int(index)) for way in found] + joined
    return found


def schema(ways: list[Route], leaf: DataType) -> StructType:
    def below(step: str | int, among: list[Route]) -> DataType:
        rests = [way[1:] for way in among if len(way) > 1 and (way[0] == step or isinstance(step, int))]
        if not rests:
            return leaf
        return ArrayType(below(0, rests)) if isinstance(rests[0][0], int) else schema(rests, leaf)

    return StructType([StructField(str(name), below(name, ways)) for name in dict.fromkeys(way[0] for way in ways)])


def follow(parsed: Column, path: str) -> Column:
    def at(value: Column, way: Route) -> Column:
        for step in way:
            value = sql.get(value, step) if isinstance(step, int) else value.getField(step)
        return value

    return sql.coalesce(*(at(parsed, way) for way in routes(path)))


@dataclass
class Csv:
    header: str
    separator: str
    width: int
    key_column: int
    time_column: int
    date_column: int | None

    @staticmethod
    def find(lines: list[str], key: str, time: str) -> "Csv":
        """Takes the first line that names both columns as the header, and a comment only if there is no other."""
        for line in sorted(lines, key=lambda line: line.lstrip().startswith(("#", "--"))):
            for separator in ",;\t|":
                cells = next(csv.reader([line.lstrip("# ")], delimiter=separator, skipinitialspace=True), [])
                names = [cell.strip() for cell in cells]
                key_column, time_column = position(names, key), position(names, time)
                if key_column is not None and time_column is not None:
                    return Csv(line, separator, len(names), key_column, time_column, position(names, "date"))
        raise Failure(f"no header names the columns `{key}` and `{time}`; a file starts with {inert(lines[0])}")

    def is_record(self, text: Column) -> Column:
        is_comment = text.rlike(r"^\s*(#|--)") & (~text.contains(self.separator) | sql.lit(self.time_column == 0))
        return ~(is_comment | text.rlike('^[,;\t| "]*$') | (text == self.header))

    def parse(self, text: Column) -> Column:
        mark = re.escape(self.separator)
        cell = f'{mark}( *(?:"[^"]*+"[^"{mark}]*+)++(?={mark}|\\z)|[^{mark}]*+)'
        quoted = sql.regexp_extract_all(sql.concat(sql.lit(self.separator), text), sql.lit(cell))
        cells = sql.when(text.contains('"'), quoted).otherwise(sql.split(text, mark))
        # For the monitor, a bare `List(1, 2)` may be one cell. Only the specification could tell.
        return sql.when(~(text.contains("(") | text.contains("{")) | (sql.size(cells) <= self.width), cells)

    def key(self, parsed: Column) -> Column:
        cell = sql.get(parsed, self.key_column)
        return sql.when(~sql.trim(cell).isin("", '""'), sql.regexp_replace(cell, r'(?U)[\s"]', ""))

    def time(self, parsed: Column, text: Column) -> Column:
        def cell(column: int) -> Column:
            return sql.btrim(sql.get(parsed, column), sql.lit('" \t\xa0'))

        time = cell(self.time_column)
        if self.date_column is None:
            return time
        return sql.when(time.rlike(r"^\d\d?:"), sql.concat(cell(self.date_column), sql.lit(" "), time)).otherwise(time)


def position(names: list[str], name: str) -> int | None:
    folded = [each.lower() for each in names]
    return names.index(name) if name in names else folded.index(name.lower()) if name.lower() in folded else None


Format = JsonLines | Csv
