"""The part of report.html that shows the model's results."""

import bisect
import functools
from typing import Optional

from .analysis import Cell
from .charts import Axis, Series, Spread
from .curves import MOST_LINES, are_numbers, curves, draw_curves, option_axis
from .estimate import Estimate, estimate
from .page import paragraph, section, table, table_cell
from .plan import describe
from .runner import Run
from .study import MOST_RESULTS, SATURATED, Study, is_saturated, plain


def as_spread(found: Estimate, caveat: str = "") -> Spread:
    return Spread(found.mean, *(found.interval() or (found.mean, found.mean)), caveat)


def measure(name: str, point: Cell) -> Optional[Spread]:
    found = point.estimate(name)
    return as_spread(found, SATURATED * is_saturated(point)) if found else None


def draw_family(against: str, x: Axis, note: str, family: dict[str, list[Series]]) -> list[str]:
    """One chart, unless that would have more curves than colours."""
    def draw(name: str, label: str, lines: list[Series]) -> list[str]:
        return draw_curves(f"{name} against {against}", x, Axis(label, note=note), lines)

    if not 1 < len(family) <= sum(map(len, family.values())) <= MOST_LINES:
        return [chart for name, lines in family.items() for chart in draw(name, name, lines)]
    first, *others = family
    title = ", ".join(family)
    return draw(title if len(title) < 44 else f"{first} and {len(others)} more", "",
                [line._replace(name=f"{name}, {line.name}".removesuffix(", "))
                 for name, lines in family.items() for line in lines])


def result_charts(study: Study) -> list[str]:
    """Against each option that makes a curve, or else against the one with most values."""
    axes = study.plan.axes
    options = sorted(study.options, key=lambda name: -len(axes[name]))
    numeric = [name for name in options if are_numbers(axes[name])]
    note = f"Bars: 95% confidence intervals of the mean of {study.seeds} seeds" * (study.seeds > 1)
    return [chart for option in [name for name in numeric if len(axes[name]) > 2] or options[:1]
            for family in study.families()
            for chart in draw_family(option, option_axis(option, axes[option]), note, {
                plain(name): curves(study.plan, study.points, option,
                                    functools.partial(measure, name)) for name in family})]


def level_at(run: Run, name: str, time: float) -> Optional[float]:
    """A run that had no events left keeps its last levels; leaving it out would bias the mean."""
    times = run.series["time"]
    if time > times[-1] and run.report["stop"] != "empty":
        return None
    return run.series[name][bisect.bisect_right(times, time) - 1] if name in run.series else 0


def band(study: Study, point: Cell, name: str) -> Series:
    runs = [run for run in point.replications if run.series]
    times = max(runs, key=lambda run: run.series["time"][-1]).series["time"] if runs else []
    marks = [(time, as_spread(found)) for time in times if (found := estimate(
        [level for run in runs if (level := level_at(run, name, time)) is not None]))]
    return Series(describe(study.label(point)), [(time, each.middle) for time, each in marks],
                  [each for _, each in marks], banded=True)


def series_charts(study: Study) -> list[str]:
    names = dict.fromkeys(name for point in study.points for run in point.replications
                          for name in run.series if name != "time")
    note = f"Bands: 95% confidence intervals of the mean of {study.seeds} seeds" * (study.seeds > 1)
    return draw_family("time", Axis("simulated time"), note,
                       {name: [band(study, point, name) for point in study.points]
                        for name in list(names)[:MOST_RESULTS]})


def study_sections(study: Study) -> list[str]:
    if not study.estimates:
        return []
    headings, *rows = study.table()
    figures = table(headings, [f"<tr>{''.join(map(table_cell, row))}</tr>" for row in rows])
    return section("The model's results", [
        paragraph(study.caption()), *result_charts(study), *series_charts(study), figures,
        *map(paragraph, study.notes())])
