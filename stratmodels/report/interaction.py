"""What the summary of an interaction shows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from stratmodels.report import numbers, summary
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.text import wrap
from stratmodels.wording import label_text

if TYPE_CHECKING:
    from stratmodels.results.interaction import InteractionResults

_MOST_GROUPS = 6
_MEASURES = (
    "RERI: relative excess risk",
    "AP: attributable proportion",
    "S: synergy index",
    "multiplicative: ratio of ratios",
)


def summarize(res: InteractionResults, alpha: float, method: str) -> Summary:
    design, notes = res._design, res.notes
    a, b = design.exposure.factors
    frame = res.summary_frame(alpha, method=method)
    kinds = "; ".join(dict.fromkeys(fit.kind for fit in res._fits if fit.kind))
    left = [("Measure", res._ratio), ("Event", design.event), ("Model", kinds)]
    right = [("Limits", method)]
    if res._counted:
        labels = res.model.tables._record.labels
        strata = f"{len(labels):,} ({summary.names_of(labels)})"
        right = [
            summary.count_field(res),
            ("Strata", strata if len(labels) > 1 else "none"),
            *right,
        ]
    blocks: list[Block] = [Fields(left, right)]
    width = design.n_levels
    for group in range(min(design.n_groups, _MOST_GROUPS)):
        own = frame.iloc[width * group : width * (group + 1)]
        caption = f"{res._ratio.capitalize()}s with {numbers.level_text(alpha)} limits"
        if (groups := design.groups) is not None:
            caption += f", for {summary.names_of(groups)} = {label_text(groups[group])}"
        blocks.append(_two_by_two(a, b, own, _counts(res, group), caption))
        rows = [
            [name, *numbers.with_limits(*row[:3]), numbers.pvalue(row[3])]
            for name, row in zip(_MEASURES, own.to_numpy()[5:], strict=True)
        ]
        blocks.append(
            Table(["Interaction", *summary.limit_headers(alpha), "p-value"], rows)
        )
    if design.n_groups > _MOST_GROUPS:
        notes.append(f"summary_frame() has all {design.n_groups:,} groups.")
    notes.append(
        "No interaction means 0 for RERI and AP, and 1 for S and multiplicative."
    )
    title = f"Interaction of {a.name} and {b.name}"
    return Summary(title, [*blocks, Sentences("Notes", notes)])


def _counts(res: InteractionResults, group: int) -> list[str]:
    """The events of each cell, numbered a + 2 * b."""
    if not res._counted:
        return []
    t = res.model._counts
    events, sizes = (x[group].sum(axis=1) for x in t.by_level(3))
    word = "in" if t.person_time else "of"
    cells = [
        f"{numbers.amount(x)} {word} {numbers.amount(n)}"
        for x, n in zip(events, sizes, strict=True)
    ]
    return [cells[cell ^ res._cell] for cell in range(4)]


def _two_by_two(
    a: Any, b: Any, frame: pd.DataFrame, counts: list[str], caption: str
) -> Table:
    found: dict[int | None, list[str]] = {None: ["", "", ""]}
    for at, row in enumerate(frame.to_numpy()[:5]):
        ratio, low, high = numbers.with_limits(*row[:3])
        found[at] = [ratio, f"{low} to {high}" * bool(low), numbers.pvalue(row[3])]
    # For each row of the table, the rows of the results that fill its columns.
    layout = (None, 1, 1), (0, 2, 4), (0, 3, None)
    names = [f"{a.name} = {label_text(x)}" for x in (a.reference, *a.levels)]
    names.append(f"Effect of {a.name}")
    rows = []
    for i, (name, cells) in enumerate(zip(names, layout, strict=True)):
        for line, label in enumerate((name, "  limits", "  p-value")):
            rows.append([label, *(found[at][line] for at in cells)])
        if counts and i < 2:
            rows.append(["  events", counts[i], counts[i + 2], ""])
    rows[0][1] = "1 (reference)"
    headers = [f"{b.name} = {label_text(x)}" for x in (b.reference, *b.levels)]
    lines = [tuple(wrap(text, 20)) for text in ("", *headers, f"Effect of {b.name}")]
    return Table(lines, rows, caption)
