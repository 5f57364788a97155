"""runs.csv, defaults.csv and summary.csv."""

import re
from typing import Any, Iterable

from .analysis import Cell, figures_of
from .plan import NUMBER, Plan, Setting
from .runner import Run

Row = dict[str, Any]


def csv_cell(value: Any) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    text = "" if value is None else str(value)
    if isinstance(value, str) and re.match(r"\s*[-+=@]|[\t\r]", text) and not re.fullmatch(
            rf"\+?{NUMBER}", text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def as_csv(plan: Plan, rows: Iterable[tuple[Setting, Row]], swept: list[str]) -> str:
    """A swept option keeps its name. A column that would share one says where it comes from."""
    fixed = {f"options.{name}": value for name, value in plan.fixed.items()
             if name not in plan.axes}
    table = list(rows)
    columns = [*dict.fromkeys(name for _, row in table for name in row), *fixed]
    headings = dict.fromkeys(swept)
    for name in columns:
        heading = re.sub(r"^(results|options)\.", "", name)
        if heading in headings:
            heading = name if name != heading else f"run.{name}"
        while heading in headings:
            heading += "_"
        headings[heading] = None
    lines: list[list[Any]] = [list(headings)]
    lines += [[*map(dict(setting).get, swept), *map((row | fixed).get, columns)]
              for setting, row in table]
    return "".join(",".join(map(csv_cell, line)) + "\n" for line in lines)


def run_row(run: Run) -> Row:
    return {"repeat": run.job.repeat, "status": "failed" if run.reason else "ok",
            "reason": run.reason, "digest": run.report.get("digest"),
            "stop": run.report.get("stop"), "event_rate": None,
            **(figures_of(run.report) if run.report else {}),
            **{key: run.report.get(key) for key in ("ranks_at_work", "results_digest")}}


def runs_csv(plan: Plan, runs: list[Run]) -> str:
    return as_csv(plan, ((run.job.setting, run_row(run)) for run in runs), list(plan.axes))


def summary_row(cell: Cell) -> Row:
    row: Row = {"replications": len(cell.replications),
                "failed": len(cell.runs) - len(cell.figures)}
    for name in ("event_rate", "ranks_at_work"):
        row[name] = spread.middle if (spread := cell.spread(name)) else None
    for name in dict.fromkeys(name for figures in cell.figures for name in figures):
        if name.startswith("results.") and (found := cell.estimate(name)):
            row[name] = found.mean
            row[f"{name}.low"], row[f"{name}.high"] = found.interval() or (None, None)
    return row


def summary_csv(plan: Plan, cells: list[Cell]) -> str:
    return as_csv(plan, ((cell.setting, summary_row(cell)) for cell in cells),
                  [name for name in plan.axes if name != "seed"])
