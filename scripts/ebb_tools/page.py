"""An HTML page that needs no other file."""

from typing import Optional, Sequence

from .charts import xml_text

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 1080px; margin: 24px auto; padding: 0 16px; }
h1 { font-size: 24px; } h2 { font-size: 18px; margin-top: 32px; border-bottom: 1px solid #ddd; }
p, li { white-space: pre-wrap; overflow-wrap: anywhere; margin: 4px 0; }
svg { max-width: 100%; height: auto; vertical-align: top; margin: 8px 0; }
.alarm { background: #b3001b; color: white; padding: 8px 16px; margin: 16px 0; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 10px; text-align: right; border-bottom: 1px solid #e4e4e4; }
td { white-space: nowrap; } th { cursor: pointer; } tr.best { background: #dff3e8; }
.bar { display: flex; width: 200px; height: 13px; }
.key { display: inline-block; width: 10px; height: 10px; margin: 0 4px 0 12px; }
"""

SORT_ON_CLICK = """
for (const heading of document.querySelectorAll("th")) heading.onclick = () => {
  const body = heading.closest("table").tBodies[0], sign = heading.sign = -(heading.sign || 1);
  const key = row => {
    const cell = row.cells[heading.cellIndex];
    return cell.dataset.value ?? cell.textContent;
  };
  body.append(...[...body.rows].sort((a, b) =>
    sign * (parseFloat(key(a)) - parseFloat(key(b)) || key(a).localeCompare(key(b)))));
};
"""


def paragraph(text: str) -> str:
    return f"<p>{xml_text(text)}</p>"


def section(title: str, parts: Sequence[str]) -> list[str]:
    return [f"<h2>{xml_text(title)}</h2>", *parts] if parts else []


def table_cell(text: str, value: Optional[float] = None) -> str:
    """A cell of a table, which sorts by `value` if there is one."""
    return f"<td>{xml_text(text)}</td>" if value is None else (
        f'<td data-value="{value}">{xml_text(text)}</td>')


def table(headings: Sequence[str], rows: Sequence[str]) -> str:
    top = "".join(f"<th>{xml_text(heading)}</th>" for heading in headings)
    return "\n".join([f'<div class="table"><table><thead><tr>{top}</tr></thead><tbody>', *rows,
                      f"</tbody></table></div><script>{SORT_ON_CLICK}</script>"])


def page(title: str, parts: Sequence[str]) -> str:
    return "\n".join([
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{xml_text(title)}</title><style>{STYLE}</style></head><body>",
        f"<h1>{xml_text(title)}</h1>", *parts, "</body></html>\n"])
