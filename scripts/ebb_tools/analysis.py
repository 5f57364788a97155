"""What the runs of a sweep say: medians, the best setting, and histories that should be one."""

import json
import math
import statistics
from typing import Callable, Hashable, Iterable, NamedTuple, Optional, TypeVar

from .charts import Spread, short
from .estimate import Estimate, estimate
from .plan import Plan, Setting, describe, without, workload_of
from .runner import Report, Run

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

# A run in which less than this share of the ranks worked, on average, was folded onto fewer.
FOLDED_BELOW = 0.95
FOLDED = "folded onto fewer ranks, so not a parallel speed-up"
SHARED_MACHINE = ("Warning: with --jobs, runs compete for cores, caches and memory, which spoils "
                  "their timings, though not their results. Measure speed with --jobs=1.")


def group(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def figures_of(report: Report) -> dict[str, float]:
    """Every number of a run under one name: the kernel's, then the model's under `results.`."""
    figures = {name: report[name] for name in
               ("event_rate", "efficiency", "seconds", "gvt_rounds", "peak_memory_bytes")}
    figures.update(report["events"])
    figures.update({f"{name}_seconds": time for name, time in report.get("time_spent", {}).items()})
    figures["ranks_at_work"] = report.get("ranks_at_work")
    for name, result in report["results"].items():
        if isinstance(result, dict):
            figures.update({f"results.{name}.{part}": value for part, value in result.items()})
        else:
            figures[f"results.{name}"] = result
    return {name: value for name, value in figures.items()
            if isinstance(value, (int, float)) and math.isfinite(value)}


def is_folded(report: Report) -> bool:
    at_work = report.get("ranks_at_work")
    return bool(at_work and at_work < FOLDED_BELOW * report["ranks"])


class Cell:
    """The runs of one setting, over its repeats and seeds."""

    def __init__(self, setting: Setting, runs: list[Run]) -> None:
        self.setting = setting
        self.runs = runs
        self.figures = [figures_of(run.report) for run in runs if not run.reason]
        # The repeats of a seed are one history, and must not narrow an interval.
        by_seed = {dict(run.job.setting).get("seed"): (run, figures) for run, figures in
                   zip((run for run in runs if not run.reason), self.figures)}
        self.replications = [run for run, _ in by_seed.values()]
        self.samples = [figures for _, figures in by_seed.values()]
        # The fewest ranks that were at work in a folded run, or 0 if none folded.
        self.folded_to: float = min(
            (run.report["ranks_at_work"] for run in runs if is_folded(run.report)), default=0)

    def spread(self, name: str) -> Optional[Spread]:
        """Of a measure of speed: the median, the least and the most."""
        values = [figures[name] for figures in self.figures if name in figures]
        return Spread(statistics.median(values), min(values), max(values),
                      FOLDED if self.folded_to else "") if values else None

    def estimate(self, name: str) -> Optional[Estimate]:
        return estimate([figures[name] for figures in self.samples if name in figures])

    def fold_text(self) -> str:
        return f"folded: {self.folded_to:.3g} ranks at work" if self.folded_to else ""

    def median(self, name: str) -> float:
        spread = self.spread(name)
        return spread.middle if spread else 0

    def rate_text(self) -> str:
        rate = self.spread("event_rate")
        if not rate:
            return "failed"
        scatter = f" ({short(rate.low)} to {short(rate.high)})" if len(self.figures) > 1 else ""
        return f"{short(rate.middle)} events/s{scatter}, {self.fold_text()}".removesuffix(", ")


class Ranking(NamedTuple):
    workload: Setting
    best: Cell
    defaults: Optional[Cell]  # on as many ranks as the best


class Analysis:
    def __init__(self, plan: Plan, runs: list[Run]) -> None:
        self.plan = plan
        self.runs = runs
        self.swept = [run for run in runs if len(run.job.setting) == len(plan.axes)]
        self.extra = [run for run in runs if len(run.job.setting) < len(plan.axes)]
        self.failed = [run for run in runs if run.reason]
        self.by_setting = {setting: Cell(setting, some) for setting, some in
                           group(runs, lambda run: without(run.job.setting, ["seed"])).items()}
        self.cells = [self.by_setting[setting] for setting in
                      dict.fromkeys(without(run.job.setting, ["seed"]) for run in self.swept)]
        self.varied = plan.varied()

    def rankings(self) -> list[Ranking]:
        """Rates are compared only between runs of the same model options."""
        rankings = []
        working = [cell for cell in self.cells if cell.figures]
        for workload, cells in group(working, lambda cell: workload_of(cell.setting)).items():
            best = max(cells, key=lambda cell: (len(cell.figures) == len(cell.runs),
                                                cell.median("event_rate")))
            defaults = self.by_setting.get(self.plan.defaults_for(best.setting))
            rankings.append(Ranking(workload, best, defaults))
        return rankings

    def conclusion(self) -> list[str]:
        """Only ranks and tuning have a best setting: a model's options ask different questions."""
        if not self.plan.tunes():
            return []
        return [line for ranking in self.rankings() for line in describe_ranking(ranking)]

    def cautions(self) -> list[str]:
        lines = []
        if self.plan.repeats > 1:
            lines.append("--repeats runs the same seed again, which measures the spread of the "
                         "timings only. Use --replications for error bars on results.")
        if self.plan.compares_speed() and any(run.jobs > 1 for run in self.runs):
            lines.append(SHARED_MACHINE)
        return lines

    def conflicts(self) -> list[str]:
        """A line for each run whose history is not that of the first run that it must equal."""
        lines = []
        for runs in group((run for run in self.runs if not run.reason), history_key).values():
            first, *others = (same[0] for same in group(runs, outcome_of).values())
            for other in others:
                what = ("digests" if first.report["digest"] != other.report["digest"] else
                        "results" if first.report["results"] != other.report["results"] else
                        "output")
                lines.append(f"{name_run(first)} and {name_run(other)} have different {what}")
        return lines


def history_key(run: Run) -> tuple[Setting, Optional[float]]:
    """A run that the wall clock stopped need only equal those that it stopped at the same time."""
    cut_short = run.report["stop"] == "wall-time"
    return workload_of(run.job.setting), run.report["time"] if cut_short else None


def outcome_of(run: Run) -> str:
    return json.dumps([run.report.get(key) for key in ("digest", "results_digest", "results")],
                      sort_keys=True)


def name_run(run: Run) -> str:
    return f"[{describe(run.job.setting)}, repeat {run.job.repeat}: {run.report['digest']}]"


def describe_ranking(ranking: Ranking) -> list[str]:
    workload, best, defaults = ranking
    place = f" for {describe(workload)}" if workload else ""
    tuning = describe(without(best.setting, dict(workload)))
    lines = [f"Best{place}: {tuning}, at {best.rate_text()}."]
    ours, theirs = best.spread("event_rate"), defaults.spread("event_rate") if defaults else None
    if defaults is best:
        return [f"{lines[0]} These are the defaults."]
    if not (defaults and ours and theirs and ours.middle):
        return [*lines, "  The defaults have no finished run to compare."]
    doubt = (" One run each cannot tell that from noise; use --repeats." if len(best.figures) < 2
             else " The spreads overlap." if theirs.high >= ours.low and ours.high >= theirs.low
             else "")
    return [*lines, f"  The defaults on as many ranks reach {theirs.middle / ours.middle:.0%} of "
                    f"that: {defaults.rate_text()}.{doubt}"]
