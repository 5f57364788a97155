"""Run a model with every combination of some options, and report on the runs.

Usage: ebb-sweep [--NAME=VALUES]... [options] -- MODEL [fixed options]

NAME is ranks, seed, or any other option of ebb or the model. VALUES is a list,
with commas, of values and ranges: 1..4 counts, 0..1+0.25 adds, and 8..512x4
multiplies. In a fixed option, {run} stands for a name of the run, as in
--timeline={run}.csv. The same command again goes on where the sweep stopped.

Options [default]:
  --out=DIR            the folder for the files below [sweep]
  --replications=N     run each point with N seeds, and give each result's mean
                       with its 95% confidence interval
  --repeats=N          run each point N times with the same seed, to measure the
                       spread of the timings; results do not change [1]
  --jobs=N             keep N runs going at once; this spoils timings [1]
  --time-limit=TIME    fail a run that takes longer, such as 90, 15m or 1:30:00
  --launcher=COMMAND   what starts the ranks, such as srun. It is given -n RANKS
                       unless it has {ranks} [mpirun, and nothing for one rank]
  --retry              run again what failed before
  --report-only        run nothing, and write the files from the runs in DIR
  --ebb=PATH           the program to run [the ebb that came with this command]
  --sweep=NAME=VALUES  sweep a model's option that has the name of one of these
  -h, --help           print this text

Files in DIR:
  report.html          charts and tables, in one page
  summary.csv          a row per point: each result's mean, .low and .high
  runs.csv             a row per run
  runs.jsonl           the record that the others are made from

Examples:
  How does latency depend on load?
    ebb-sweep --load=0.1..0.9+0.2 --replications=5 --jobs=4 -- dragonfly --p=2
  Which settings are fastest?
    ebb-sweep --ranks=1,2 --batch=8..512x4 --repeats=3 -- phold --end=100

Exit status: 0 done, 1 a run failed, 2 the call is wrong, 3 a setting that must
not change the history changed it, 130 interrupted."""

import os
import shutil
import signal
import sys
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Callable

from .analysis import SHARED_MACHINE, Analysis
from .charts import short
from .command import readable, replace_file
from .journal import Journal
from .plan import Job, Plan, describe, read_plan
from .runner import Run, Runner
from .study import Study
from .sweep_page import CONFLICT, CONFLICT_HINT, list_failures, sweep_page
from .tables import runs_csv, summary_csv

WRITTEN_FILES = ["output", "timeline", "per-lp", "checkpoint", "save-config"]
LINE_WIDTH = 100
MOST_LINES = 40


def show_progress(job: Job, done: int, total: int, seconds_left: float) -> None:
    minutes, seconds = divmod(round(seconds_left), 60)
    left = f", {minutes}:{seconds:02} left" if minutes or seconds else ""
    bar = ("#" * (16 * done // total)).ljust(16, ".")
    line = f"[{bar}] run {done + 1} of {total}{left}: {readable(describe(job.setting))}"
    if sys.stderr.isatty():
        line = "\r\033[K" + line[:shutil.get_terminal_size().columns - 1]
    print(line, end="" if sys.stderr.isatty() else "\n", file=sys.stderr, flush=True)


def write_tables(plan: Plan, jobs: list[Job], journal: Journal) -> Analysis:
    analysis = Analysis(plan, [run for job in jobs if (run := journal.find(job))])
    replace_file(plan.out / "runs.csv", runs_csv(plan, analysis.swept))
    replace_file(plan.out / "summary.csv", summary_csv(plan, analysis.cells))
    if analysis.extra:
        replace_file(plan.out / "defaults.csv", runs_csv(plan, analysis.extra))
    else:
        (plan.out / "defaults.csv").unlink(missing_ok=True)
    return analysis


def warn_of_sharing(plan: Plan) -> None:
    ranks = plan.at_once * max(map(int, plan.axes["ranks"]))
    if plan.compares_speed():
        print(SHARED_MACHINE, file=sys.stderr)
    elif not plan.launcher and ranks > (cores := len(os.sched_getaffinity(0))):
        print(f"Warning: --jobs runs up to {ranks} ranks on {cores} cores, which spoils their "
              "timings, though not their results.", file=sys.stderr)
    for name in WRITTEN_FILES:
        if plan.fixed.get(name, "-") not in ("-", os.devnull) and "{run}" not in plan.fixed[name]:
            print(f"Warning: runs will write --{name} at the same time; put {{run}} in its name.",
                  file=sys.stderr)


def run_all(jobs: list[Job], runner: Runner, starting: Callable[[int], None],
            ended: Callable[[Run], None]) -> None:
    """Keeps --jobs runs going. A thread waits for each, and this one alone hears how they end."""
    running: set[Future[Run]] = set()

    def wait_until_fewer_than(count: int) -> None:
        while len(running) >= count:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                running.remove(future)
                ended(future.result())

    with ThreadPoolExecutor(runner.plan.at_once) as threads:
        try:
            for index, job in enumerate(jobs):
                wait_until_fewer_than(runner.plan.at_once)
                starting(index)
                running.add(threads.submit(runner.run, job))
            wait_until_fewer_than(1)
        finally:
            runner.stop_all()


def run_jobs(plan: Plan, jobs: list[Job], runner: Runner, journal: Journal) -> None:
    waiting = [job for job in jobs
               if not (run := journal.find(job)) or (run.reason and plan.retry)]
    kept = len(jobs) - len(waiting)
    if kept:
        print(f"{kept} of {len(jobs)} runs are already in {plan.out}.", file=sys.stderr)
    if waiting and plan.at_once > 1:
        warn_of_sharing(plan)
    start = next_write = time.monotonic()

    def starting(index: int) -> None:
        done = index + 1 - plan.at_once
        pace = (time.monotonic() - start) / done if done > 0 else 0
        show_progress(waiting[index], kept + index, len(jobs), pace * (len(waiting) - done))

    def ended(run: Run) -> None:
        nonlocal next_write
        journal.add(run)
        # The tables keep up with the runs, as far as a twentieth of the time allows.
        if (now := time.monotonic()) >= next_write:
            write_tables(plan, jobs, journal)
            next_write = now + 20 * (time.monotonic() - now)

    run_all(waiting, runner, starting, ended)


def aligned(rows: list[list[str]], labels: int) -> list[str]:
    """A table too wide for a terminal is cut into several, which all start with the labels."""
    rows = [list(map(readable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    tables = [list(range(labels))]
    for column in range(labels, len(widths)):
        room = LINE_WIDTH - sum(widths[i] + 2 for i in tables[-1])
        if len(tables[-1]) > labels and widths[column] > room:
            tables.append(list(range(labels)))
        tables[-1].append(column)
    return [line for columns in tables for line in [*abridged(
        ["  ".join(row[i].rjust(widths[i]) for i in columns).rstrip() for row in rows]), ""]]


def speed_table(analysis: Analysis) -> list[str]:
    names = [name for name in analysis.plan.axes if name != "seed"]
    rows = [[*names, "events/s", "least", "most", "efficiency", ""]]
    for cell in analysis.by_setting.values():
        rate = cell.spread("event_rate")
        figures = ([*map(short, rate.values()), f"{cell.median('efficiency'):.1%}"] if rate else
                   ["failed", "", "", ""])
        rows.append([*(dict(cell.setting).get(name, "default") for name in names), *figures,
                     cell.fold_text()])
    return aligned(rows, len(rows[0]))


def abridged(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_LINES
    return lines if more <= 0 else [*lines[:MOST_LINES], f"... {more} more lines in report.html"]


def conclude(analysis: Analysis, study: Study) -> int:
    out = analysis.plan.out
    lines = []
    if study.leads:
        lines += [study.caption(), *aligned(study.table(), len(study.options) or 1), *study.notes()]
    if analysis.plan.compares_speed() or not (study.leads and study.moving()):
        lines += speed_table(analysis)
    lines += [*analysis.cautions(), *abridged(list_failures(analysis))]
    if analysis.failed:
        lines.append("Add --retry to run those again.")
    lines += [f"Wrote {out / 'summary.csv'}, {out / 'runs.csv'} and {out / 'report.html'}.",
              *abridged(analysis.conclusion())]
    print(readable("\n".join(lines)), flush=True)
    if conflicts := analysis.conflicts():
        print("", "!" * 80, CONFLICT, *abridged(conflicts), CONFLICT_HINT, "!" * 80, sep="\n",
              file=sys.stderr)
    return 3 if conflicts else 1 if analysis.failed else 0


def main(words: list[str]) -> int:
    if not words or {"--help", "-h"} & set(words[:words.index("--")] if "--" in words else words):
        print(__doc__)
        return 0 if words else 2
    plan = read_plan(words)
    runner = None if plan.report_only else Runner(plan)
    if runner:
        runner.check()
    journal = Journal(plan, runner.program if runner else None)
    jobs = plan.jobs()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # under nohup
            signal.signal(number, signal.default_int_handler)
    interrupted = False
    try:
        if runner:
            run_jobs(plan, jobs, runner, journal)
    except KeyboardInterrupt:
        interrupted = True
    analysis = write_tables(plan, jobs, journal)
    study, missing = Study(analysis), len(jobs) - len(analysis.runs)
    replace_file(plan.out / "report.html", sweep_page(analysis, study, missing))
    print("\r\033[K" if sys.stderr.isatty() else "", end="", file=sys.stderr, flush=True)
    status = conclude(analysis, study)
    if interrupted:
        print(f"Interrupted after {len(analysis.runs)} of {len(jobs)} runs. "
              "The same command goes on from here.", file=sys.stderr)
    elif missing:
        print(f"{missing} of these {len(jobs)} runs are not in {plan.out}.", file=sys.stderr)
    return 130 if interrupted else status
