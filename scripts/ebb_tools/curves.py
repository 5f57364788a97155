"""Charts of figures against a swept option."""

import math
import re
from typing import Callable, Optional

from .analysis import Cell, group
from .charts import COLOURS, Axis, Series, Spread, line_chart
from .plan import NUMBER, Plan, describe, without

MOST_LINES = len(COLOURS) - 1  # the last colour is for guides
MOST_CHARTS = 4


def are_numbers(values: list[str]) -> bool:
    return all(re.fullmatch(NUMBER, value) and abs(float(value)) < 1e300 for value in values)


def names_axis(name: str, values: list[str]) -> Axis:
    return Axis(name, list(enumerate(values)))


def option_axis(name: str, values: list[str]) -> Axis:
    """Numbers stand to scale, or by their logarithms if that spaces them more evenly."""
    if not are_numbers(values):
        return names_axis(name, values)
    linear = sorted((float(value), value) for value in values)
    if len(linear) > 2 and linear[0][0] > 0 and name != "ranks":
        low, middle, high = linear[0][0], linear[(len(linear) - 1) // 2][0], linear[-1][0]
        if high >= 16 * low and middle < (low + high) / 4:
            return Axis(f"{name} (logarithmic)", [(math.log(x), text) for x, text in linear])
    return Axis(name, linear)


def curves(plan: Plan, cells: list[Cell], name: str,
           measure: Callable[[Cell], Optional[Spread]]) -> list[Series]:
    """A figure against one option, with a curve for each setting of the others."""
    place = {text: x for x, text in option_axis(name, plan.axes[name]).ticks}
    lines = []
    for rest, some in group(cells, lambda cell: without(cell.setting, [name])).items():
        marks = sorted((place[dict(cell.setting)[name]], spread) for cell in some
                       if (spread := measure(cell)))
        if marks:
            lines.append(Series(describe(plan.varied_part(rest)),
                                [(x, spread.middle) for x, spread in marks],
                                [spread for _, spread in marks]))
    return lines


def draw_curves(title: str, x: Axis, y: Axis, lines: list[Series],
                guide: Optional[Series] = None) -> list[str]:
    """There are only so many colours, so more curves than that take several charts."""
    charts = math.ceil(len(lines) / MOST_LINES)
    each = math.ceil(len(lines) / charts) if charts else 1
    starts = range(0, len(lines), each)
    return [line_chart(title + (f" ({i + 1} of {len(starts)})" if len(starts) > 1 else ""), x, y,
                       lines[start:start + each] + ([guide] if guide else []))
            for i, start in enumerate(starts[:MOST_CHARTS])]
