"""Plot the file that ebb's --timeline wrote, or turn it into a trace for Perfetto."""

import argparse
import math
import statistics
from pathlib import Path
from typing import Callable, Sequence

from .charts import (ACTIVITIES, COLOURS, Axis, Series, line_chart, share_chart, sheet, short,
                     with_ticks)
from .command import UsageError, readable, replace_file
from .page import page, paragraph
from .samples import Interval, Sample, intervals, read_samples
from .trace import as_trace

# A share taken over very few rounds is mostly noise, so neighbouring samples are pooled.
MOST_INTERVALS = 100
EPILOG = """\
The plots show, against wall time: global virtual time (GVT), where the ranks'
time went, efficiency, imbalance, the window, how far apart the ranks' clocks
are, the batch size and memory.

examples:
  mpirun -np 2 ebb phold --timeline=run.csv    record a run
  ebb-timeline run.csv                         plot it, in run.html
  ebb-timeline run.csv --out=run.json          write a trace for Perfetto

Exit status: 0 done, 2 the call or the file is wrong."""


def wall_time(sample: Sample) -> float:
    return statistics.fmean(row["seconds"] for row in sample)


def finite(values: Sequence[float]) -> list[float]:
    return [value for value in values if math.isfinite(value)]


def over_time(name: str, samples: list[Sample], values: Sequence[float]) -> Series:
    return Series(name, [(wall_time(sample), value) for sample, value in zip(samples, values)
                         if math.isfinite(value)])


def by_rank(samples: list[Sample], column: str) -> list[Series]:
    """A curve for each rank, or for their extremes and median if they are too many."""
    table = [[row[column] for row in sample] for sample in samples]
    if len(samples[0]) <= len(COLOURS):
        return [over_time(f"rank {row['rank']:.0f}", samples, values)
                for row, values in zip(samples[0], zip(*table))]
    picks: dict[str, Callable[[list[float]], float]] = {
        "median rank": statistics.median, "most": max, "least": min}
    return [over_time(name, samples, [pick(finite(values) or [math.nan]) for values in table])
            for name, pick in picks.items()]


def efficiency(ranks: list[Interval]) -> float:
    committed = sum(interval.delta("committed") for interval in ranks)
    finished = committed + sum(interval.delta("rolled_back") for interval in ranks)
    return committed / finished if finished else math.nan


def imbalance(work: list[float]) -> float:
    mean = statistics.fmean(work)
    return (max(work) - mean) / mean if mean else math.nan


def width(sample: Sample) -> float:
    """The standard deviation of the local virtual times, of the ranks that have one."""
    times = finite([row["lvt"] for row in sample])
    return statistics.pstdev(times) if len(times) > 1 else math.nan


def shares(ranks: list[Interval]) -> dict[str, float]:
    times = [interval.time_spent() for interval in ranks]
    sums = {name: sum(rank[name] for rank in times) for name in ACTIVITIES}
    return {name: seconds / (sum(sums.values()) or 1) for name, seconds in sums.items()}


def draw(samples: list[Sample]) -> list[str]:
    pooled = samples[::-math.ceil(len(samples) / MOST_INTERVALS)][::-1]
    steps = intervals(pooled)
    times = [imbalance([rank.time_spent()["committed_work"] for rank in step]) for step in steps]
    counts = [imbalance([rank.delta("committed") for rank in step]) for step in steps]
    clock = with_ticks(Axis("wall time, s"), [wall_time(samples[-1])])
    return [
        line_chart("GVT", clock, Axis("simulated time"),
                   [over_time("", samples, [sample[0]["gvt"] for sample in samples])]),
        share_chart("Where the time went", clock, [0, *map(wall_time, pooled)],
                    [shares(step) for step in steps]),
        line_chart("Efficiency", clock, Axis("committed over executed", percent=True),
                   [over_time("", pooled, [efficiency(step) for step in steps])], "No event ran."),
        line_chart("Imbalance", clock, Axis("(max - mean) / mean"),
                   [over_time("time in committed work", pooled, times),
                    over_time("committed events", pooled, counts)], "No event ran."),
        line_chart("Window", clock, Axis("simulated time above GVT"),
                   by_rank(samples, "window"), "This run had no window."),
        line_chart("Width of the local-virtual-time profile", clock,
                   Axis("standard deviation over ranks"),
                   [over_time("", samples, [width(sample) for sample in samples])],
                   "It takes two ranks with events to make a profile."),
        line_chart("Batch", clock, Axis("events between polls"), by_rank(samples, "batch"),
                   "Only the optimistic scheduler has batches."),
        line_chart("Memory", clock, Axis("bytes of events, history and buffers"),
                   by_rank(samples, "memory_bytes")),
    ]


def summarise(samples: list[Sample]) -> list[str]:
    last = samples[-1]
    whole = intervals([last])[0]
    lines = [f"{len(last)} rank{'s' * (len(last) > 1)}, {len(samples)} of {last[0]['round']:,.0f} "
             f"GVT rounds, {short(wall_time(last))} s"]
    work = imbalance([rank.time_spent()["committed_work"] for rank in whole])
    if math.isfinite(work):
        lines.append(f"efficiency {efficiency(whole):.1%}, imbalance {work:.2f}")
    if widths := finite([width(sample) for sample in samples]):
        lines.append(f"mean squared width {short(statistics.fmean(w * w for w in widths))}")
    return lines


def main(words: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog=EPILOG,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("timeline", type=Path, help="the CSV file that --timeline wrote")
    parser.add_argument("--out", type=Path, metavar="FILE",
                        help="FILE.html or FILE.svg for the plots, FILE.json for a trace in "
                             "Chrome's format [the timeline's name, with .html]")
    arguments = parser.parse_args(words)
    samples = read_samples(arguments.timeline)
    summary = "; ".join(summarise(samples))
    out = arguments.out or arguments.timeline.with_suffix(".html")
    forms: dict[str, Callable[[], str]] = {
        ".html": lambda: page(f"ebb timeline: {arguments.timeline.name}",
                              [paragraph(summary), *draw(samples)]),
        ".svg": lambda: sheet(draw(samples)),
        ".json": lambda: as_trace(samples)}
    if out.suffix.lower() not in forms:
        raise UsageError(f"--out takes a file that ends in .html, .svg or .json, not '{out}'")
    if out.exists() and out.samefile(arguments.timeline):
        raise UsageError(f"{out} is the timeline itself; give another --out")
    replace_file(out, forms[out.suffix.lower()]())
    print(readable(f"{summary}\nWrote {out}."))
    return 0
