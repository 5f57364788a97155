"""report.html."""

import shlex

from .analysis import FOLDED, Analysis, Cell, group
from .charts import ACTIVITIES, Axis, Series, Spread, heat_map, short
from .curves import curves, draw_curves, names_axis, option_axis
from .page import page, paragraph, section, table, table_cell
from .plan import describe, without
from .study import Study
from .study_page import study_sections

MOST_PANELS = 12
SPEED = {"event_rate": ("Rate", Axis("events/s")),
         "efficiency": ("Efficiency", Axis("committed over executed", percent=True))}
CONFLICT = "THE HISTORY CHANGED with settings that must not change it."
CONFLICT_HINT = ("These runs cannot be trusted. Look for a reverse handler that misses something, "
                 "or for state that lies outside the LPs; --chaos brings such faults out.")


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
            spreads = {place: spread for place, cell in at.items()
                       if (spread := cell.spread(figure))}
            if medians := [spread.middle for spread in spreads.values()]:
                parts.append(heat_map(
                    f"{title}, {describe(analysis.plan.varied_part(rest))}".removesuffix(", "),
                    names_axis(across, axes[across]), names_axis(up, axes[up]), scale,
                    (min(medians), max(medians)),
                    [[spreads.get((x, y)) for x in axes[across]] for y in axes[up]]))
    if len(panels) > MOST_PANELS:
        parts.append(paragraph(f"These are the first {MOST_PANELS} of {len(panels)} panels."))
    return parts


def figure_curves(analysis: Analysis, name: str, figure: str) -> list[Series]:
    return curves(analysis.plan, analysis.cells, name, lambda cell: cell.spread(figure))


def with_note(analysis: Analysis, y: Axis) -> Axis:
    several = any(len(cell.figures) > 1 for cell in analysis.cells)
    return y._replace(note="Medians, with bars from the least to the most" * several)


def speed_up(analysis: Analysis) -> list[str]:
    x = option_axis("ranks", analysis.plan.axes["ranks"])
    fewest, most = x.ticks[0][0], x.ticks[-1][0]
    parallel = [cell for cell in analysis.cells if not cell.folded_to]
    lines = []
    for line in curves(analysis.plan, parallel, "ranks", lambda cell: cell.spread("event_rate")):
        ranks, base = line.points[0]
        if ranks == fewest and base > 0:
            lines.append(Series(line.name, [(ranks, rate / base) for ranks, rate in line.points],
                                [Spread(each.middle / base, each.low / base, each.high / base)
                                 for each in line.spreads]))
    ideal = Series("ideal", [(fewest, 1), (most, most / fewest)], dashed=True)
    charts = draw_curves("Speed-up against ranks", x,
                         with_note(analysis, Axis(f"rate over that of ranks={fewest:g}")), lines,
                         ideal)
    left_out = paragraph("The speed-up leaves out settings that folded onto fewer ranks.")
    return [left_out] * (len(parallel) < len(analysis.cells)) + charts


def speed_curves(analysis: Analysis) -> list[str]:
    parts = speed_up(analysis) if "ranks" in analysis.varied else []
    for name in analysis.varied:
        x = option_axis(name, analysis.plan.axes[name])
        for figure, (title, y) in SPEED.items():
            lines = figure_curves(analysis, name, figure)
            parts += draw_curves(f"{title} against {name}", x, with_note(analysis, y), lines)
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
    folds = any(cell.folded_to for cell in analysis.by_setting.values())
    winners = [ranking.best for ranking in analysis.rankings() if analysis.plan.tunes()]
    rows = []
    for cell in analysis.by_setting.values():
        row = [table_cell(dict(cell.setting).get(name, "default")) for name in names]
        row += [table_cell(cell.fold_text())] * folds
        row.append(table_cell(f"{len(cell.figures)} of {len(cell.runs)}"))
        if rate := cell.spread("event_rate"):
            row += [table_cell(short(value), value) for value in rate.values()]
            row += [table_cell(f"{cell.median('efficiency'):.1%}", cell.median("efficiency")),
                    table_cell(short(cell.median("seconds")), cell.median("seconds")),
                    time_bar(cell)]
        else:
            row += [table_cell("", 0)] * 6
        best = cell in winners and len(winners) < len(analysis.cells)
        rows.append(('<tr class="best">' if best else "<tr>") + "".join(row) + "</tr>")
    headings = [*names, *["note"] * folds, "runs done", "events/s", "least", "most", "efficiency",
                "seconds", "where the time went"]
    keys = "".join(f'<span class="key" style="background:{colour}"></span>{name.replace("_", " ")}'
                   for name, colour in ACTIVITIES.items())
    return [paragraph("Medians over repeats and seeds. " + "The best is green. " * bool(winners) +
                      f"A run that is marked was {FOLDED}. " * folds + "A heading sorts."),
            f"<p>Time:{keys}</p>", table(headings, rows)]


def list_failures(analysis: Analysis) -> list[str]:
    """A line for each reason."""
    return [f"{len(runs)} failed, the first with {describe(runs[0].job.setting)}: {reason}"
            for reason, runs in group(analysis.failed, lambda run: run.reason).items()]


def sweep_page(analysis: Analysis, study: Study, missing: int) -> str:
    plan = analysis.plan
    swept = "; ".join(f"{name} = {', '.join(values)}" for name, values in plan.axes.items()
                      if name != "seed" or len(values) < 6)
    if len(seeds := plan.axes.get("seed", [])) >= 6:
        swept += f"; {len(seeds)} seeds"
    parts = [paragraph(f"ebb {shlex.join(plan.words)}"),
             paragraph(f"{swept}; {plan.repeats} run{'s' * (plan.repeats > 1)} of each.")]
    if missing:
        parts.append(paragraph(f"This sweep is not finished: {missing} runs are missing."))
    if conflicts := analysis.conflicts():
        parts += ['<div class="alarm">', *map(paragraph, [CONFLICT, *conflicts, CONFLICT_HINT]),
                  "</div>"]
    parts += map(paragraph, analysis.cautions())
    parts += section("Failed runs", [paragraph(line) for line in list_failures(analysis)])
    results = study_sections(study)
    best = section("The best setting", [paragraph(line) for line in analysis.conclusion()])
    parts += results + best if study.leads else best
    parts += section("Speed: heat maps", heat_maps(analysis))
    parts += section("Speed: curves", speed_curves(analysis))
    parts += section("Speed of every setting", settings_table(analysis))
    return page("ebb sweep", parts if study.leads else parts + results)
