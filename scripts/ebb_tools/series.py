"""Reads the file that ebb's --series wrote, for a sweep's record."""

import csv
import math
import re
from pathlib import Path

MOST_ROWS = 256

Levels = dict[str, list[float]]  # the column "time", and one for each level


def read_series(path: Path) -> Levels:
    """Empty if the file is no series: a model may have an option of that name for another use.
    Rows are halved until few are left, so runs of different lengths keep times in common."""
    try:
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            reader = csv.reader(file)
            names = [re.sub(r"^'(?=\s*[-+=@])", "", name) for name in next(reader, [])]
            rows = [[float(cell) for cell in row] for row in reader]
    except (OSError, ValueError, csv.Error):
        return {}
    if names[:1] != ["time"] or not rows or not all(
            len(row) == len(names) and all(map(math.isfinite, row)) for row in rows):
        return {}
    while len(rows) > MOST_ROWS:
        rows = [*rows[:-1:2], rows[-1]]
    return {name if name != "time" or not i else "time (level)": list(column)
            for i, (name, column) in enumerate(zip(names, zip(*rows)))}
