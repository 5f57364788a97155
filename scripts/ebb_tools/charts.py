"""Charts as SVG. Each shows its numbers when the pointer rests on a mark."""

import itertools
import math
import re
from html import escape
from typing import NamedTuple, Optional, Sequence

WIDTH, HEIGHT = 520, 330
LEFT, RIGHT, TOP, BOTTOM = 66, 500, 34, 250
# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"]
HEAT = [(250, 248, 214), (150, 212, 185), (45, 150, 190), (24, 48, 120)]
# Where a rank's time goes, in the order of ebb's report.
ACTIVITIES = {"committed_work": "#009e73", "wasted_work": "#d55e00", "rollback": "#e69f00",
              "network": "#0072b2", "gvt": "#cc79a7", "commit": "#56b4e9", "throttled": "#f0e442",
              "idle": "#bbbbbb", "pause": "#444444"}

Point = tuple[float, float]


class Spread(NamedTuple):
    middle: float
    low: float
    high: float
    caveat: str = ""  # why the point is not like the others; it is drawn hollow and apart

    def values(self) -> tuple[float, float, float]:
        return self.middle, self.low, self.high


class Series(NamedTuple):
    name: str
    points: Sequence[Point]
    spreads: Sequence[Spread] = ()  # one for each point, which is then drawn as a mark
    dashed: bool = False
    banded: bool = False  # the spreads are drawn as one band, with no marks


class Axis(NamedTuple):
    label: str
    ticks: Sequence[tuple[float, str]] = ()  # by default, round numbers that span the data
    percent: bool = False
    note: str = ""  # what the bars or bands along this axis mean

    def show(self, value: float, digits: int = 3) -> str:
        return f"{100 * value:.{digits}g}%" if self.percent else short(value, digits)


def short(value: float, digits: int = 3) -> str:
    value = float(f"{value:.{digits}g}")
    for size, prefix in ((1e12, " T"), (1e9, " G"), (1e6, " M"), (1e3, " k")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:g}{prefix}"
    return f"{value:g}"


def xml_text(text: str) -> str:
    """Also without the control characters, which XML has no way to write."""
    return escape(re.sub(r"[\x00-\x08\x0b-\x1f]", "\ufffd", text))


def label(x: float, y: float, text: str, anchor: str = "middle", room: int = 80,
          style: str = "") -> str:
    shown = xml_text(text) if len(text) <= room else (
        f"<title>{xml_text(text)}</title>…{xml_text(text[len(text) - room + 1:])}")
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {style}>{shown}</text>'


def frame(title: str, x_label: str, y_label: str, parts: list[str], height: int = HEIGHT) -> str:
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" role="img" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="11" '
        f'aria-label="{xml_text(title)}"><rect width="{WIDTH}" height="{height}" fill="white"/>',
        label(WIDTH / 2, 18, title, room=64, style='font-size="13" font-weight="bold"'),
        label((LEFT + RIGHT) / 2, BOTTOM + 32, x_label),
        label(-(TOP + BOTTOM) / 2, 12, y_label, room=40, style='transform="rotate(-90)"'),
        *parts, "</svg>"])


def with_ticks(axis: Axis, values: Sequence[float]) -> Axis:
    if axis.ticks:
        return axis
    low, high = min([0, *values]), max([0, *values])
    rough = (high - low) / 6 if 1e-300 < high - low < 1e300 else 0.2
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = max(math.floor(low / step), -10)
    last = min(max(math.ceil(high / step - 1e-9), first + 1), 10)
    return axis._replace(ticks=[(i * step, axis.show(i * step)) for i in range(first, last + 1)])


class Plot:
    """Two axes with their grid, and the way from data to the page."""

    def __init__(self, x: Axis, y: Axis, points: Sequence[Point]) -> None:
        self.x = with_ticks(x, [point[0] for point in points])
        self.y = with_ticks(y, [point[1] for point in points])

    def place(self, x: float, y: float) -> Point:
        def share(axis: Axis, value: float) -> float:
            low, high = axis.ticks[0][0], axis.ticks[-1][0]
            return (value - low) / (high - low) if high > low else 0.5
        return LEFT + (RIGHT - LEFT) * share(self.x, x), BOTTOM - (BOTTOM - TOP) * share(self.y, y)

    def path(self, points: Sequence[Point]) -> str:
        return "M" + " ".join("{:.1f},{:.1f}".format(*self.place(*point)) for point in points)

    def grid(self) -> list[str]:
        parts = []
        free_from = 0.0
        for value, text in self.x.ticks:
            x, half = self.place(value, 0)[0], 3.3 * min(len(text), 14) + 3
            if x - half >= free_from:
                free_from = x + half
                parts += [f'<path d="M{x:.1f},{TOP}V{BOTTOM}" stroke="#e4e4e4"/>',
                          label(min(x, WIDTH - half), BOTTOM + 15, text, room=14)]
        for value, text in self.y.ticks:
            y = self.place(0, value)[1]
            parts += [f'<path d="M{LEFT},{y:.1f}H{RIGHT}" stroke="#e4e4e4"/>',
                      label(LEFT - 6, y + 4, text, "end")]
        return parts

    def finish(self, title: str, marks: list[str], keys: list[tuple[str, str]],
               notes: Sequence[str] = ()) -> str:
        parts = self.grid() + marks
        x, y = LEFT, BOTTOM + 52
        for name, colour in keys:
            width = 30 + int(6.3 * min(len(name), 66))
            if x > LEFT and x + width > WIDTH:
                x, y = LEFT, y + 15
            parts += [f'<rect x="{x}" y="{y - 9}" width="10" height="10" fill="{colour}"/>',
                      label(x + 14, y, name, "start", 66)]
            x += width
        y -= 0 if keys else 15
        for note in filter(None, [self.y.note, *notes]):
            y += 15
            parts.append(label(LEFT, y, note, "start", style='fill="#555"'))
        return frame(title, self.x.label, self.y.label, parts, max(HEIGHT, y + 10))


def draw_mark(plot: Plot, name: str, x: float, spread: Spread, colour: str) -> str:
    (left, top), (_, low), (_, high) = (plot.place(x, value) for value in spread.values())
    hint = "{} ({} to {})".format(*(plot.y.show(value, 5) for value in spread.values()))
    caps = f"M{left - 4:.1f},{low:.1f}h8M{left - 4:.1f},{high:.1f}h8" if low > high else ""
    return (f'<path d="M{left:.1f},{low:.1f}V{high:.1f}{caps}" stroke="{colour}"/>'
            f'<circle cx="{left:.1f}" cy="{top:.1f}" r="{4 if spread.caveat else 2.5}" '
            f'stroke="{colour}" stroke-width="1.4" fill="{"white" if spread.caveat else colour}">'
            f'<title>{xml_text(f"{name} {hint} {spread.caveat}".strip())}</title></circle>')


def draw_series(plot: Plot, series: Series, colour: str) -> list[str]:
    marks = [(x, spread) for (x, _), spread in zip(series.points, series.spreads)]
    apart = {x for x, spread in marks if spread.caveat}
    line = "".join(plot.path(list(points)) + "h0" for is_apart, points in
                   itertools.groupby(series.points, lambda point: point[0] in apart)
                   if not is_apart)
    dashes = ' stroke-dasharray="5 4"' if series.dashed else ""
    parts = [f'<path d="{line}" fill="none" stroke="{colour}" '
             f'stroke-width="1.6" stroke-linecap="round" stroke-linejoin="round"{dashes}>'
             f'<title>{xml_text(series.name)}</title></path>']
    if not series.banded:
        return parts + [draw_mark(plot, series.name, *mark, colour) for mark in marks]
    edge = [*((x, each.low) for x, each in marks), *((x, each.high) for x, each in marks[::-1])]
    return [f'<path class="band" d="{plot.path(edge)}Z" fill="{colour}" opacity="0.25"/>', *parts]


def line_chart(title: str, x: Axis, y: Axis, lines: Sequence[Series], if_empty: str = "") -> str:
    lines = [series for series in lines if series.points]
    if not lines:
        return frame(title, "", "", [label(WIDTH / 2, HEIGHT / 2, if_empty, style='fill="#666"')])
    extremes = [(point[0], value) for series in lines
                for point, spread in zip(series.points, series.spreads)
                for value in spread.values()]
    plot = Plot(x, y, [*extremes, *(point for series in lines for point in series.points)])
    colours = ["#999999" if series.dashed else COLOURS[i % len(COLOURS)]
               for i, series in enumerate(lines)]
    marks = [part for pair in zip(lines, colours) for part in draw_series(plot, *pair)]
    keys = [(series.name, colour) for series, colour in zip(lines, colours) if series.name]
    caveats = {spread.caveat for series in lines for spread in series.spreads} - {""}
    return plot.finish(title, marks, keys, [f"○ {caveat}" for caveat in sorted(caveats)])


def share_chart(title: str, x: Axis, edges: Sequence[float],
                shares: Sequence[dict[str, float]]) -> str:
    """The shares of the activities between each two edges, one on top of the other."""
    plot = Plot(x, Axis("share of the ranks' time", percent=True), [(edges[-1], 1)])
    marks = []
    heights = [0.0] * len(shares)
    for name, colour in ACTIVITIES.items():
        heights = [height + share[name] for height, share in zip(heights, shares)]
        outline = [(edge, height) for i, height in enumerate(heights) for edge in edges[i:i + 2]]
        marks.append(f'<path d="{plot.path([(edges[0], 0), *outline, (edges[-1], 0)])}Z" '
                     f'fill="{colour}"><title>{name.replace("_", " ")}</title></path>')
    keys = [(name.replace("_", " "), colour) for name, colour in ACTIVITIES.items()]
    return plot.finish(title, marks[::-1], keys)


def bar_chart(title: str, y: Axis, groups: dict[str, dict[str, float]], top: float) -> str:
    """A bar for each name in each group. The axis reaches `top`, so that charts can share it."""
    names = list(dict.fromkeys(name for group in groups.values() for name in group))
    keys = [(name, COLOURS[i % len(COLOURS)]) for i, name in enumerate(names)]
    plot = Plot(Axis("", [(edge, "") for edge in range(len(groups) + 1)]), y, [(0, top)])
    width = 0.84 / len(names)
    marks = []
    for edge, (group, values) in enumerate(groups.items()):
        marks.append(label(plot.place(edge + 0.5, 0)[0], BOTTOM + 15, group))
        for i, (name, colour) in enumerate(keys):
            if name not in values:
                continue
            left, value = edge + 0.08 + i * width, values[name]
            outline = [(left, 0), (left, value), (left + width, value), (left + width, 0)]
            middle, height = plot.place(left + width / 2, value)
            marks += [f'<path d="{plot.path(outline)}Z" fill="{colour}">'
                      f'<title>{xml_text(f"{name}, {group}: {y.show(value)}")}</title></path>',
                      label(middle, height - 3, y.show(value, 2))]
    return plot.finish(title, marks, keys)


def heat_colour(share: float) -> str:
    place = min(max(share, 0), 1) * (len(HEAT) - 1)
    below = min(int(place), len(HEAT) - 2)
    mixed = (round(a + (b - a) * (place - below)) for a, b in zip(HEAT[below], HEAT[below + 1]))
    return "#{:02x}{:02x}{:02x}".format(*mixed)


def heat_map(title: str, x: Axis, y: Axis, figure: Axis, limits: Point,
             values: Sequence[Sequence[Optional[Spread]]]) -> str:
    """`values` has a row for each tick of `y`. The colours run from one limit to the other."""
    width, height = (RIGHT - LEFT) / len(x.ticks), (BOTTOM - TOP) / len(y.ticks)
    low, high = limits
    parts = []
    for row, (_, row_name) in enumerate(y.ticks):
        top = BOTTOM - (row + 1) * height
        if row % math.ceil(12 / height) == 0:
            parts.append(label(LEFT - 6, top + height / 2 + 4, row_name, "end", 8))
        for column, spread in enumerate(values[row]):
            value, caveat = (spread.middle, spread.caveat) if spread else (None, "")
            share = 0 if value is None else (value - low) / (high - low) if high > low else 1
            text = "none" if value is None else figure.show(value) + "*" * bool(caveat)
            hint = f"{x.label}={x.ticks[column][1]} {y.label}={row_name}: {text} {caveat}".strip()
            parts.append(f'<rect x="{LEFT + column * width:.1f}" y="{top:.1f}" width="{width:.1f}" '
                         f'height="{height:.1f}" stroke="white" '
                         f'fill="{"#ddd" if value is None else heat_colour(share)}">'
                         f'<title>{xml_text(hint)}</title></rect>')
            if shown := text if width > 40 and height > 12 else "*" * bool(caveat):
                parts.append(label(LEFT + (column + 0.5) * width, top + height / 2 + 4, shown,
                                   style=f'fill="{"white" if share > 0.6 else "black"}"'))
    every = math.ceil(40 / width)
    parts += [label(LEFT + (column + 0.5) * width, BOTTOM + 15, name, room=int(every * width / 6))
              for column, (_, name) in enumerate(x.ticks) if column % every == 0]
    parts += [f'<rect x="{123 + 8 * i}" y="{BOTTOM + 46}" width="8.5" height="10" '
              f'fill="{heat_colour(i / 19)}"/>' for i in range(20)]
    parts += [label(117, BOTTOM + 55, figure.show(low), "end"),
              label(289, BOTTOM + 55, f"{figure.show(high)}  {figure.label}", "start")]
    caveats = {spread.caveat for row in values for spread in row if spread and spread.caveat}
    parts += [label(LEFT, BOTTOM + 72, f"* {caveat}", "start") for caveat in caveats]
    return frame(title, x.label, y.label, parts)


def sheet(charts: Sequence[str]) -> str:
    """Charts of the usual height, two abreast, as one picture."""
    placed = [f'<g transform="translate({i % 2 * WIDTH} {i // 2 * HEIGHT})">{chart}</g>'
              for i, chart in enumerate(charts)]
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" width="{2 * WIDTH}" '
                      f'height="{(len(charts) + 1) // 2 * HEIGHT}">', *placed, "</svg>\n"])
