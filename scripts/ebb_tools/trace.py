"""A timeline in Chrome's trace format, which Perfetto opens."""

import json
import math
from typing import Any, Iterator

from .samples import Sample, Interval, intervals

COUNTERS = ["gvt", "lvt", "window", "batch", "memory_bytes"]


def microseconds(seconds: float) -> int:
    """Whole ones, since slices that overlap by a rounding error would be drawn nested."""
    return round(seconds * 1e6)


def events_of(interval: Interval) -> Iterator[dict[str, Any]]:
    """Only the sum of each activity is known, so they are laid end to end."""
    before, after = interval
    start, end = microseconds(before["seconds"]), microseconds(after["seconds"])
    counts = {name: interval.delta(name) for name in ("committed", "executed", "rolled_back")}
    yield {"ph": "X", "name": "rounds", "ts": start, "dur": end - start,
           "args": {"first": before["round"] + 1, "last": after["round"], **counts}}
    elapsed = before["seconds"]
    for name, seconds in interval.time_spent().items():
        elapsed += seconds
        if (stop := min(microseconds(elapsed), end)) > start:
            yield {"ph": "X", "name": name.replace("_", " "), "ts": start, "dur": stop - start}
            start = stop
    for name in COUNTERS:
        if math.isfinite(after[name]):
            yield {"ph": "C", "name": name, "ts": end, "args": {"value": after[name]}}


def as_trace(samples: list[Sample]) -> str:
    def track(rank: float) -> dict[str, Any]:
        return {"pid": int(rank) + 1, "tid": int(rank) + 1}  # 0 is the idle process to Perfetto

    events = [{"ph": "M", "name": "process_name", "args": {"name": f"rank {row['rank']:.0f}"},
               **track(row["rank"])} for row in samples[0]]
    events += [{**event, **track(interval.after["rank"])} for ranks in intervals(samples)
               for interval in ranks for event in events_of(interval)]
    return json.dumps({"traceEvents": events}, separators=(",", ":")) + "\n"
