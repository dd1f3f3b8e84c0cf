"""The tables of a summary that show who was compared: groups, and matched sets."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from stratmodels.inference.stratum_effects import rows_shown
from stratmodels.methods.measures import Measure
from stratmodels.reading.design import Design
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Table


def groups_table(
    frame: pd.DataFrame,
    design: Design,
    measure: Measure,
    alpha: float,
    most_rows: int,
    weighted: bool = False,
) -> Table:
    """From `Results.groups_frame`."""
    width = design.n_levels + 1
    shown = frame.iloc[: rows_shown(design.n_groups, most_rows // 2 + 1) * width]
    values = shown.to_numpy(dtype=float)
    if measure.person_time:
        scale = numbers.readable_scale(shown["rate"].max(), rates=True)
        caption = parts.with_unit("Crude rate", measure, design.time_unit, scale)
        headers = ["time", "rate"]
        intervals = [numbers.with_limits(*row * scale) for row in values[:, 2:5]]
    else:
        caption, headers = "", ["n", "percent"]
        intervals = [[_percent(x) for x in row] for row in values[:, 2:5]]
    if weighted:
        headers[1] = f"weighted {headers[1]}"
    rows = [
        [
            _name(frame.index, label, design),
            *map(numbers.amount, values[i, :2]),
            *intervals[i],
        ]
        for i, label in enumerate(shown.index)
    ]
    limits = parts.limit_headers(alpha)[1:]
    headers = [parts.names_of(frame.index), "events", *headers, *limits]
    return Table(headers, parts.cut_short(rows, len(frame)), caption)


def exposure_table(frame: pd.DataFrame, design: Design, most_rows: int) -> Table:
    """Each level's share of the cases and of the controls, from `groups_frame`.

    The share of cases within a level is no risk, since the sampling sets it.
    """
    width = design.n_levels + 1
    shown = frame.iloc[: rows_shown(design.n_groups, most_rows // 2 + 1) * width]
    columns = []
    for counts in (shown["events"], shown["n"] - shown["events"]):
        by_group = counts.to_numpy(dtype=float).reshape(-1, width)
        totals = by_group.sum(axis=1, keepdims=True)
        shares = by_group / np.where(totals > 0, totals, np.nan)
        columns += [map(numbers.amount, counts), map(_percent, shares.ravel())]
    names = [_name(frame.index, label, design) for label in shown.index]
    rows = [list(row) for row in zip(names, *columns, strict=True)]
    headers = ["cases", "% of cases", "controls", "% of controls"]
    return Table(
        [parts.names_of(frame.index), *headers], parts.cut_short(rows, len(frame))
    )


def matched_table(frame: pd.DataFrame, most_rows: int) -> Table:
    """From `Results.matched_frame`."""
    n_labels = frame.index.nlevels - 3
    first, second, counted = frame.index.names[n_labels:]
    comparisons = frame.index.droplevel([-3, -2, -1]) if n_labels else frame.index
    rows = []
    for label, sets in frame.iloc[: rows_shown(len(frame), most_rows)].iterrows():
        *comparison, one, others, count = label
        name = f"{one}:{others}"
        if comparison:
            key = tuple(comparison) if n_labels > 1 else comparison[0]
            name = styled.listed([styled.row(comparisons, key), name])
        rows.append([name, *map(numbers.amount, [count, *sets])])
    across = tuple(frame.columns.name.split())
    headers: list[str | tuple[str, ...]] = [
        f"{first}:{second}",
        tuple(counted.split()),
        *((f"{count} {across[0]}", across[1]) for count in frame.columns),
    ]
    return Table(headers, parts.cut_short(rows, len(frame)), "Matched sets, by pattern")


def _name(index: pd.Index, label: Hashable, design: Design) -> str:
    level = (
        label[-1] if design.groups is not None and isinstance(label, tuple) else label
    )
    if level == design.exposure.reference and level != "unexposed":
        return styled.phrase(styled.row(index, label), " (reference)")
    return styled.row(index, label)


def _percent(share: float) -> numbers.Number:
    # One decimal would show a rare outcome as 0.0%.
    if 0 < share < 0.01:
        return numbers.Number.of(100 * share, f"{numbers.plain(100 * share)}%")
    return numbers.percent(100 * share)
