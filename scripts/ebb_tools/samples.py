"""Reads the file that ebb's --timeline writes."""

import codecs
import csv
import io
import math
import re
from pathlib import Path
from typing import Iterator, NamedTuple

from .charts import ACTIVITIES
from .command import UsageError

# The timeline has the time in handlers as one figure, which `time_spent` divides.
TIMES = {name: f"{name}_seconds" for name in ["handler", *ACTIVITIES] if not name.endswith("_work")}
MAY_BE_EMPTY = ["lvt", "window", "batch"]
COUNTS = ["round", "rank", "batch", "committed", "executed", "rolled_back", "memory_bytes"]
COLUMNS = [*COUNTS, "seconds", "gvt", "lvt", "window", *TIMES.values()]

Row = dict[str, float]  # an empty field is NaN
Sample = list[Row]  # the rows of one round, by rank


class Interval(NamedTuple):
    """What one rank did between two samples."""
    before: Row
    after: Row

    def delta(self, column: str) -> float:
        return self.after[column] - self.before[column]

    def time_spent(self) -> dict[str, float]:
        times = {name: self.delta(column) for name, column in TIMES.items()}
        undone = min(self.delta("rolled_back") / max(self.delta("executed"), 1), 1)
        handlers = times.pop("handler")
        return {"committed_work": handlers * (1 - undone), "wasted_work": handlers * undone,
                **times}


def intervals(samples: list[Sample]) -> list[list[Interval]]:
    """For each sample, every rank's way there from the one before."""
    start = [dict.fromkeys(COLUMNS, 0.0)] * len(samples[0])
    return [list(map(Interval, *pair)) for pair in zip([start, *samples], samples)]


def read_records(path: Path) -> Iterator[tuple[int, list[str]]]:
    """With their line numbers. The file may have been through a spreadsheet."""
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    heading = next((line for line in text.lower().splitlines() if "memory" in line), "")
    delimiter = max(",;\t|", key=heading.count)
    # Only where commas do not part the fields can they be decimal marks.
    if delimiter != "," and re.search(r"\b0,\d", text):
        text = text.replace(",", ".")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            if any(fields := [field.strip() for field in record]):
                yield reader.line_num, fields
    except csv.Error as error:
        raise UsageError(f"{path}, line {reader.line_num}: {error}") from error


def read_number(place: str, column: str, text: str) -> float:
    if not text and column in MAY_BE_EMPTY:
        return math.nan
    if column in COUNTS and re.fullmatch(r"\d{1,3}([,.\s]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not (0 <= value < math.inf or (value > 0 and column in ("gvt", "lvt", "window"))):
        raise UsageError(f"{place}: {column} must be a number from 0, not {text[:40]!r}")
    return value


def read_rows(path: Path) -> Iterator[tuple[str, Row]]:
    records = read_records(path)
    for number, fields in records:
        headings = [field.lower().replace(" ", "_") for field in fields]
        if "gvt" in headings:
            break
    else:
        raise UsageError(f"{path} has no column gvt; it must be a file from ebb's --timeline")
    if missing := [column for column in COLUMNS if column not in headings]:
        raise UsageError(f"{path}, line {number}: there is no column {missing[0]}")
    for number, fields in records:
        place, named = f"{path}, line {number}", dict(zip(headings, fields))
        if any(column not in named for column in COLUMNS) or any(fields[len(headings):]):
            raise UsageError(f"{place} has {len(fields)} fields, not {len(headings)}")
        yield place, {column: read_number(place, column, named[column]) for column in COLUMNS}


def read_samples(path: Path) -> list[Sample]:
    rounds: dict[float, dict[float, Row]] = {}
    for place, row in read_rows(path):
        if rounds.setdefault(row["round"], {}).setdefault(row["rank"], row) is not row:
            raise UsageError(f"{place}: rank {row['rank']:g} has two rows for this round")
    if not rounds:
        raise UsageError(f"{path} has no rows; the run ended before its first GVT round")
    ranks = sorted({rank for rows in rounds.values() for rank in rows})
    for number, rows in rounds.items():
        if missing := [rank for rank in ranks if rank not in rows]:
            raise UsageError(f"{path}: round {number:.0f} has no row for rank {missing[0]:g}")
    return [[rounds[number][rank] for rank in ranks] for number in sorted(rounds)]
