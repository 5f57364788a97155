"""Run a model with every combination of some options, and report on the runs.

Usage: ebb-sweep [--NAME=VALUES]... [options] -- MODEL [fixed options]

  ebb-sweep --ranks=1,2 --batch=8..512x4 --repeats=3 --out=tuning -- phold --end=100

NAME is ranks, seed, or any other option of ebb or the model. VALUES is a list, with commas, of
values and ranges: 1..4 counts, 0..1+0.25 adds, and 8..512x4 multiplies.

  --out=DIR            for runs.csv and report.html [sweep]
  --repeats=N          runs of each combination, taken turn about [1]
  --time-limit=TIME    fail a run that takes longer than 90, 15m or 1:30:00
  --launcher=COMMAND   what starts the ranks, such as srun. It is given -n RANKS, unless it
                       places {ranks} itself [mpirun, and nothing for one rank]
  --retry              run again what failed before
  --ebb=PATH           the program to run [the ebb that came with this command]
  --sweep=NAME=VALUES  sweep a model's option that has the name of one of these

In a fixed option, {run} stands for a name of the run, as in --timeline={run}.csv.
The same command again goes on where the sweep stopped.
Exit status: 0 done, 1 a run failed, 2 the call is wrong, 3 a setting that must not change the
history changed it, 130 interrupted."""

import shutil
import signal
import sys
import time

from .analysis import Analysis, as_csv
from .charts import short
from .command import replace_file
from .journal import Journal
from .plan import Job, Plan, describe, read_plan
from .runner import Runner
from .sweep_page import CONFLICT, CONFLICT_HINT, list_failures, sweep_page

MOST_LINES = 40


def show_progress(job: Job, done: int, total: int, seconds_left: float) -> None:
    minutes, seconds = divmod(round(seconds_left), 60)
    left = f", {minutes}:{seconds:02} left" if minutes or seconds else ""
    bar = ("#" * (16 * done // total)).ljust(16, ".")
    line = f"[{bar}] run {done + 1} of {total}{left}: {describe(job.setting)}"
    if sys.stderr.isatty():
        line = "\r\033[K" + line[:shutil.get_terminal_size().columns - 1]
    print(line, end="" if sys.stderr.isatty() else "\n", file=sys.stderr, flush=True)


def write_tables(plan: Plan, jobs: list[Job], journal: Journal) -> Analysis:
    analysis = Analysis(plan, [run for job in jobs if (run := journal.find(job))])
    replace_file(plan.out / "runs.csv", as_csv(plan, analysis.swept))
    if analysis.extra:
        replace_file(plan.out / "defaults.csv", as_csv(plan, analysis.extra))
    else:
        (plan.out / "defaults.csv").unlink(missing_ok=True)
    return analysis


def run_jobs(plan: Plan, jobs: list[Job], runner: Runner, journal: Journal) -> None:
    waiting = [job for job in jobs
               if not (run := journal.find(job)) or (run.reason and plan.retry)]
    kept = len(jobs) - len(waiting)
    if kept:
        print(f"{kept} of {len(jobs)} runs are already in {plan.out}.", file=sys.stderr)
    start = next_write = time.monotonic()
    for done, job in enumerate(waiting):
        pace = (time.monotonic() - start) / done if done else 0
        show_progress(job, kept + done, len(jobs), pace * (len(waiting) - done))
        journal.add(runner.run(job))
        # The tables keep up with the runs, as far as a twentieth of the time allows.
        if (now := time.monotonic()) >= next_write:
            write_tables(plan, jobs, journal)
            next_write = now + 20 * (time.monotonic() - now)


def text_table(analysis: Analysis) -> list[str]:
    names = [name for name in analysis.plan.axes if name != "seed"]
    rows = [[*names, "events/s", "least", "most", "efficiency"]]
    for cell in analysis.by_setting.values():
        rate = cell.spread("event_rate")
        figures = [*map(short, rate), f"{cell.median('efficiency'):.1%}"] if rate else ["failed"]
        rows.append([dict(cell.setting).get(name, "default") for name in names] + figures)
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(len(rows[0]))]
    return ["  ".join(text.rjust(width) for text, width in zip(row, widths)) for row in rows]


def abridged(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_LINES
    return lines if more <= 0 else [*lines[:MOST_LINES], f"... {more} more lines in report.html"]


def conclude(analysis: Analysis) -> int:
    out = analysis.plan.out
    lines = [*abridged(text_table(analysis)), "", *abridged(list_failures(analysis))]
    if analysis.failed:
        lines.append("Add --retry to run those again.")
    lines += [f"Wrote {out / 'runs.csv'} and {out / 'report.html'}.",
              *abridged(analysis.conclusion())]
    print("\n".join(lines).encode(errors="replace").decode(), flush=True)
    if conflicts := analysis.conflicts():
        print("", "!" * 80, CONFLICT, *abridged(conflicts), CONFLICT_HINT, "!" * 80, sep="\n",
              file=sys.stderr)
    return 3 if conflicts else 1 if analysis.failed else 0


def main(words: list[str]) -> int:
    if not words or {"--help", "-h"} & set(words[:words.index("--")] if "--" in words else words):
        print(__doc__)
        return 0 if words else 2
    plan = read_plan(words)
    runner = Runner(plan)
    runner.check()
    journal = Journal(plan, runner.program)
    jobs = plan.jobs()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # under nohup
            signal.signal(number, signal.default_int_handler)
    interrupted = False
    try:
        run_jobs(plan, jobs, runner, journal)
    except KeyboardInterrupt:
        interrupted = True
    analysis = write_tables(plan, jobs, journal)
    replace_file(plan.out / "report.html", sweep_page(analysis, len(jobs) - len(analysis.runs)))
    print("\r\033[K" if sys.stderr.isatty() else "", end="", file=sys.stderr, flush=True)
    status = conclude(analysis)
    if interrupted:
        print(f"Interrupted after {len(analysis.runs)} of {len(jobs)} runs. "
              "The same command goes on from here.", file=sys.stderr)
    return 130 if interrupted else status
