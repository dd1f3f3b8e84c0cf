"""An estimate and its confidence interval in one column, as a journal prints them."""

from __future__ import annotations

from stratmodels.report.blocks import MAX_HEADER, LimitHeader, Table
from stratmodels.report.page_fit import Stacking


def with_joined_intervals(table: Table) -> Table:
    """Each pair of limits joins the column before it: "2.09 (1.61 to 2.70)"."""
    headers, rows = table.header_lines, [list(row) for row in table.rows]
    lowers = [
        (j, lines[0])
        for j, lines in enumerate(headers)
        if lines and isinstance(lines[0], LimitHeader) and lines[0].lines[1] == "lower"
    ]
    if not lowers:
        return table
    for j, lower in reversed(lowers):
        name, interval = headers[j - 1], f"({lower.lines[0]})"
        short = len(name) == 1 and len(name[0]) <= MAX_HEADER
        header = (f"{name[0]} {interval}",) if short else (*name, interval)
        headers[j - 1 : j + 2] = [header]
        for row in rows:
            row[j - 1 : j + 2] = [_joined(*row[j - 1 : j + 2])]
    return Stacking(headers, rows, table.caption)


def _joined(estimate: str, lower: str, upper: str) -> str:
    if not (lower or upper):
        return estimate
    return f"{estimate} ({lower or 'none'} to {upper or 'none'})".lstrip()
