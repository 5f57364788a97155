"""report.html."""

import math
import re
import shlex
from typing import Optional

from .analysis import Analysis, Cell, group
from .charts import ACTIVITIES, COLOURS, Axis, Series, Spread, heat_map, line_chart, short
from .page import page, paragraph, section, table, table_cell
from .plan import NUMBER, TUNING, Setting, describe, without, workload_of

MOST_PANELS = 12
MOST_RESULTS = 24
SPEED = {"event_rate": ("Rate", Axis("events/s")),
         "efficiency": ("Efficiency", Axis("committed over executed", percent=True))}
CONFLICT = "THE HISTORY CHANGED with settings that must not change it."
CONFLICT_HINT = ("These runs cannot be trusted. Look for a reverse handler that misses something, "
                 "or for state that lies outside the LPs; --chaos brings such faults out.")


def varied_part(analysis: Analysis, setting: Setting) -> Setting:
    return tuple(pair for pair in setting if pair[0] in analysis.varied)


def names_axis(name: str, values: list[str]) -> Axis:
    return Axis(name, list(enumerate(values)))


def option_axis(name: str, values: list[str]) -> Axis:
    """Numbers stand to scale, or by their logarithms if that spaces them more evenly."""
    if not all(re.fullmatch(NUMBER, value) and abs(float(value)) < 1e300 for value in values):
        return names_axis(name, values)
    linear = sorted((float(value), value) for value in values)
    if len(linear) > 2 and linear[0][0] > 0 and name != "ranks":
        low, middle, high = linear[0][0], linear[(len(linear) - 1) // 2][0], linear[-1][0]
        if high >= 16 * low and middle < (low + high) / 4:
            return Axis(f"{name} (logarithmic)", [(math.log(x), text) for x, text in linear])
    return Axis(name, linear)


def heat_maps(analysis: Analysis) -> list[str]:
    """Over the two options with the most values, and a panel for each setting of the others."""
    axes = analysis.plan.axes
    if len(analysis.varied) < 2:
        return []
    across, up = sorted(analysis.varied, key=lambda name: (name == "ranks", -len(axes[name])))[:2]
    panels = group(analysis.cells, lambda cell: without(cell.setting, [across, up]))
    parts = []
    for rest, cells in list(panels.items())[:MOST_PANELS]:
        at = {(dict(cell.setting)[across], dict(cell.setting)[up]): cell for cell in cells}
        for figure, (title, scale) in SPEED.items():
            medians = {place: cell.median(figure) for place, cell in at.items() if cell.figures}
            if medians:
                parts.append(heat_map(
                    f"{title}, {describe(varied_part(analysis, rest))}".removesuffix(", "),
                    names_axis(across, axes[across]), names_axis(up, axes[up]), scale,
                    (min(medians.values()), max(medians.values())),
                    [[medians.get((x, y)) for x in axes[across]] for y in axes[up]]))
    if len(panels) > MOST_PANELS:
        parts.append(paragraph(f"These are the first {MOST_PANELS} of {len(panels)} panels."))
    return parts


def curves(analysis: Analysis, cells: list[Cell], name: str, figure: str) -> list[Series]:
    """A figure against one option, with a curve for each setting of the others."""
    place = {text: x for x, text in option_axis(name, analysis.plan.axes[name]).ticks}
    lines = []
    for rest, some in group(cells, lambda cell: without(cell.setting, [name])).items():
        marks = sorted((place[dict(cell.setting)[name]], spread) for cell in some
                       if (spread := cell.spread(figure)))
        if marks:
            lines.append(Series(describe(varied_part(analysis, rest)),
                                [(x, spread.median) for x, spread in marks],
                                [spread for _, spread in marks]))
    return lines


def draw_curves(title: str, x: Axis, y: Axis, lines: list[Series],
                guide: Optional[Series] = None) -> list[str]:
    """There are only so many colours, so more curves than that take several charts."""
    charts = math.ceil(len(lines) / (len(COLOURS) - 1))
    each = math.ceil(len(lines) / charts) if charts else 1
    starts = range(0, len(lines), each)
    return [line_chart(title + (f" ({i + 1} of {len(starts)})" if len(starts) > 1 else ""), x, y,
                       lines[start:start + each] + ([guide] if guide else []))
            for i, start in enumerate(starts[:MOST_PANELS // 3])]


def speed_up(analysis: Analysis) -> list[str]:
    x = option_axis("ranks", analysis.plan.axes["ranks"])
    fewest, most = x.ticks[0][0], x.ticks[-1][0]
    lines = []
    for line in curves(analysis, analysis.cells, "ranks", "event_rate"):
        ranks, base = line.points[0]
        if ranks == fewest and base > 0:
            lines.append(Series(line.name, [(ranks, rate / base) for ranks, rate in line.points],
                                [Spread(*(rate / base for rate in each)) for each in line.spreads]))
    ideal = Series("ideal", [(fewest, 1), (most, most / fewest)], dashed=True)
    return draw_curves("Speed-up against ranks", x, Axis(f"rate over that of ranks={fewest:g}"),
                       lines, ideal)


def speed_curves(analysis: Analysis) -> list[str]:
    parts = speed_up(analysis) if "ranks" in analysis.varied else []
    for name in analysis.varied:
        x = option_axis(name, analysis.plan.axes[name])
        for figure, (title, y) in SPEED.items():
            lines = curves(analysis, analysis.cells, name, figure)
            parts += draw_curves(f"{title} against {name}", x, y, lines)
    return parts


def result_names(analysis: Analysis) -> list[str]:
    """The model's own figures, and the mean of each tally."""
    names = dict.fromkeys(
        f"results.{name}.mean" if isinstance(result, dict) else f"results.{name}"
        for run in analysis.swept for name, result in run.report.get("results", {}).items())
    return list(names)[:MOST_RESULTS]


def result_curves(analysis: Analysis) -> list[str]:
    """Ranks and tuning do not change a result, so runs that differ only in those share a point."""
    names = [name for name in analysis.varied if name not in TUNING and name != "ranks"]
    if not names and len(analysis.plan.axes.get("seed", [])) > 1:
        names = ["seed"]
    pooled = [] if names == ["seed"] else ["seed"]
    cells = [Cell(setting, runs) for setting, runs in group(
        analysis.swept, lambda run: without(workload_of(run.job.setting), pooled)).items()]
    moving = [figure for figure in result_names(analysis)
              if len({cell.spread(figure) for cell in cells}) > 1]
    parts = []
    for name in names:
        x = option_axis(name, analysis.plan.axes[name])
        for figure in moving:
            plain = figure.removeprefix("results.")
            parts += draw_curves(f"{plain} against {name}", x, Axis(plain),
                                 curves(analysis, cells, name, figure))
    return parts


def time_bar(cell: Cell) -> str:
    times = {name: cell.median(f"{name}_seconds") for name in ACTIVITIES}
    total = sum(times.values())
    if not total:
        return table_cell("")
    pieces = "".join(f'<span style="width:{time / total:.1%};background:{ACTIVITIES[name]}" '
                     f'title="{name.replace("_", " ")} {time / total:.1%}"></span>'
                     for name, time in times.items())
    useful = times["committed_work"] / total
    return f'<td data-value="{useful}"><div class="bar">{pieces}</div></td>'


def settings_table(analysis: Analysis) -> list[str]:
    names = [name for name in analysis.plan.axes if name != "seed"]
    results = result_names(analysis)
    winners = [ranking.best for ranking in analysis.rankings()]
    rows = []
    for cell in analysis.by_setting.values():
        row = [table_cell(dict(cell.setting).get(name, "default")) for name in names]
        row.append(table_cell(f"{len(cell.figures)} of {len(cell.runs)}"))
        if rate := cell.spread("event_rate"):
            row += [table_cell(short(value), value) for value in rate]
            row += [table_cell(f"{cell.median('efficiency'):.1%}", cell.median("efficiency")),
                    table_cell(short(cell.median("seconds")), cell.median("seconds")),
                    time_bar(cell)]
        else:
            row += [table_cell("", 0)] * 6
        row += [table_cell(f"{spread.median:.6g}" if (spread := cell.spread(name)) else "")
                for name in results]
        best = cell in winners and len(winners) < len(analysis.cells)
        rows.append(('<tr class="best">' if best else "<tr>") + "".join(row) + "</tr>")
    headings = [*names, "runs done", "events/s", "least", "most", "efficiency", "seconds",
                "where the time went", *(name.removeprefix("results.") for name in results)]
    keys = "".join(f'<span class="key" style="background:{colour}"></span>{name.replace("_", " ")}'
                   for name, colour in ACTIVITIES.items())
    return [paragraph("Medians over repeats and seeds. The best is green. A heading sorts."),
            f"<p>Time:{keys}</p>", table(headings, rows)]


def list_failures(analysis: Analysis) -> list[str]:
    """A line for each reason."""
    return [f"{len(runs)} failed, the first with {describe(runs[0].job.setting)}: {reason}"
            for reason, runs in group(analysis.failed, lambda run: run.reason).items()]


def sweep_page(analysis: Analysis, missing: int) -> str:
    plan = analysis.plan
    swept = "; ".join(f"{name} = {', '.join(values)}" for name, values in plan.axes.items())
    parts = [paragraph(f"ebb {shlex.join(plan.words)}"),
             paragraph(f"{swept}; {plan.repeats} run{'s' * (plan.repeats > 1)} of each.")]
    if missing:
        parts.append(paragraph(f"This sweep is not finished: {missing} runs are missing."))
    if conflicts := analysis.conflicts():
        parts += ['<div class="alarm">', *map(paragraph, [CONFLICT, *conflicts, CONFLICT_HINT]),
                  "</div>"]
    parts += section("The best setting", [paragraph(line) for line in analysis.conclusion()])
    parts += section("Failed runs", [paragraph(line) for line in list_failures(analysis)])
    parts += section("The model's results", result_curves(analysis))
    parts += section("Heat maps", heat_maps(analysis))
    parts += section("Curves", speed_curves(analysis))
    parts += section("Every setting", settings_table(analysis))
    return page("ebb sweep", parts)
