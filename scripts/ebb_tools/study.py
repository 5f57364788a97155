"""The model's results in a sweep: which to show, which belong together, and as a table."""

import math
import re
from typing import Optional

from .analysis import Analysis, Cell, group
from .estimate import Estimate
from .plan import TUNING, Setting, without, workload_of
from .runner import Run

MOST_RESULTS = 24
# Results further apart than this factor would flatten each other on one axis.
WIDEST_SCALE = 30
COMMON_WORDS = {"results", "mean", "total", "in", "of", "per", "at", "to", "share", "s", "error"}
SATURATED = "saturated: the load was more than the model could carry"


def plain(name: str) -> str:
    return name.removeprefix("results.")


def words_of(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", name.lower())) - COMMON_WORDS


def is_saturated(cell: Cell) -> bool:
    return any(figures.get("results.saturated") for figures in cell.figures)


def ended_in_warmup(run: Run) -> bool:
    warmup = run.report.get("options", {}).get("warmup")
    return isinstance(warmup, (int, float)) and warmup > 0 and warmup >= run.report["time"]


class Study:
    """Ranks and tuning do not change a result, so runs that differ only in those share a point."""

    def __init__(self, analysis: Analysis) -> None:
        self.plan = analysis.plan
        self.options = [name for name in analysis.varied if name not in TUNING | {"ranks"}]
        self.points = [Cell(setting, runs) for setting, runs in group(
            analysis.swept, lambda run: without(workload_of(run.job.setting), ["seed"])).items()]
        self.seeds = max((len(point.replications) for point in self.points), default=0)
        names = dict.fromkeys(
            f"results.{name}.mean" if isinstance(result, dict) else f"results.{name}"
            for run in analysis.swept for name, result in run.report.get("results", {}).items())
        self.left_out = max(len(names) - MOST_RESULTS, 0)
        self.estimates = {name: [point.estimate(name) for point in self.points]
                          for name in list(names)[:MOST_RESULTS]}
        self.leads = bool(self.estimates) and bool(
            self.options or self.seeds > 1 or not self.plan.compares_speed())

    def label(self, point: Cell) -> Setting:
        return tuple(pair for pair in point.setting if pair[0] in self.options)

    def means(self, name: str) -> list[Optional[float]]:
        return [found.mean if found else None for found in self.estimates[name]]

    def moving(self) -> list[str]:
        """The results that are not the same in every run."""
        return [name for name, column in self.estimates.items()
                if len({found and found.mean for found, point in zip(column, self.points)
                        if point.figures}) > 1 or any(found and found.margin for found in column)]

    def size(self, name: str) -> float:
        return max(abs(mean or 0) for mean in self.means(name))

    def are_parts_of_a_whole(self, names: list[str]) -> bool:
        totals = [sum(figures.get(name, math.nan) for name in names)
                  for point in self.points for figures in point.figures]
        return len(totals) > 1 and all(math.isclose(total, totals[0]) for total in totals)

    def are_alike(self, name: str, other: str) -> bool:
        small, large = sorted([self.size(name), self.size(other)])
        return bool(words_of(name) & words_of(other)) and large <= WIDEST_SCALE * small

    def families(self) -> list[list[str]]:
        """Results for one chart: neighbours with a constant sum, or alike in name and size.
        One that only repeats another is left out, and so is the flag that the marks show."""
        names = [name for name in self.moving() if name != "results.saturated"]
        names = [same[0] for same in group(names, lambda name: tuple(self.means(name))).values()]
        families: list[list[str]] = []
        while names:
            heads = (names[:count] for count in range(2, len(names) + 1))
            families.append(next(filter(self.are_parts_of_a_whole, heads), []) or
                            [names[0], *(name for name in names[1:]
                                         if self.are_alike(names[0], name))])
            names = [name for name in names if name not in families[-1]]
        return families

    def caption(self) -> str:
        if self.seeds < 2:
            return ("Results of one seed, so with no error bars. --replications=N runs N seeds, "
                    "and gives confidence intervals.")
        return f"Means of {self.seeds} seeds, ± their 95% confidence intervals (Student's t)."

    def entry(self, found: Optional[Estimate]) -> str:
        if not found:
            return "none"
        return found.text() + (f" ({found.seeds} of {self.seeds})" * (found.seeds < self.seeds))

    def table(self) -> list[list[str]]:
        """The headings, then a row for each point; for a single point, a row for each result."""
        if not self.options:
            return [["result", "value"], *([plain(name), self.entry(column[0])]
                                           for name, column in self.estimates.items())]
        names = [name for name in self.moving() if name != "results.saturated"]
        rows = [[*self.options, *map(plain, names)]]
        for i, point in enumerate(self.points):
            rows.append([*(value for _, value in self.label(point)),
                         *(self.entry(self.estimates[name][i]) for name in names)])
            rows[-1][len(self.options) - 1] += " *" * is_saturated(point)
        return rows

    def notes(self) -> list[str]:
        moving = self.moving()
        same = [f"{plain(name)} {found.text() if found else 'none'}"
                for name, column in self.estimates.items() if name not in moving
                for found in [next(filter(None, column), None)]]
        notes = [f"The same in every run: {', '.join(same)}."] if same and self.options else []
        if any(map(is_saturated, self.points)):
            notes.append(f"{'* A' if self.options else 'A'} run was {SATURATED}, so its latencies "
                         "depend on the run's length. Do not compare them.")
        if any(ended_in_warmup(run) for point in self.points for run in point.replications):
            notes.append("A run ended within its --warmup, so it measured nothing.")
        if self.left_out:
            notes.append(f"{self.left_out} more results are in summary.csv.")
        return notes
