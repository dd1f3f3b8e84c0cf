"""A summary's tables as frames."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from stratmodels.report.blocks import Block, Fields, Table
from stratmodels.report.numbers import Number


def frames_of(blocks: Iterable[Block]) -> list[pd.DataFrame]:
    frames = []
    for block in blocks:
        if isinstance(block, Fields):
            frames.append(_frame(Table(["", "value"], [*block.left, *block.right])))
        elif isinstance(block, Table):
            frames.append(_frame(block))
    return frames


def _frame(table: Table) -> pd.DataFrame:
    name, *headers = table.flat_headers
    index = pd.Index([str(row[0]) for row in table.rows], name=name or None)
    cells = [list(map(_value, row[1:])) for row in table.rows]
    frame = pd.DataFrame(cells, index, headers)
    frame.attrs["caption"] = table.caption
    return frame


def _value(cell: str) -> float | str:
    if isinstance(cell, Number):
        return cell.value
    return str(cell) or float("nan")
