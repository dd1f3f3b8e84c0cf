"""What the summary of an interaction shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stratmodels.estimators.interaction.joint_effects import JointEffects
from stratmodels.inference.estimates import Rows
from stratmodels.messages import Note
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.design import Exposure
from stratmodels.report import numbers, parts
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.text import wrap
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text

_MEASURES = (
    "RERI: relative excess risk",
    "AP: attributable proportion",
    "S: synergy index",
    "multiplicative: ratio of ratios",
)


def summarize(
    joint: JointEffects, found: Rows, said: Sequence[str], max_groups: int
) -> Summary:
    design, notes, alpha = joint.design, list(said), found.alpha
    a, b = design.exposure.factors
    intervals = np.column_stack([found.intervals, found.pvalues])
    kinds = "; ".join(dict.fromkeys(fit.kind for fit in joint.fits if fit.kind))
    left = [("Measure", joint.ratio), ("Event", design.event), ("Model", kinds)]
    right = [("Limits", found.method)]
    if joint.tables is not None:
        labels = joint.tables.labels
        strata = f"{len(labels):,} ({parts.names_of(labels)})"
        right = [
            parts.count_field(joint.tables),
            ("Strata", strata if len(labels) > 1 else "none"),
            *right,
        ]
    blocks: list[Block] = [Fields(left, right)]
    width = design.n_levels
    for group in range(min(design.n_groups, max_groups)):
        own = intervals[width * group : width * (group + 1)]
        caption = f"{joint.ratio.capitalize()}s with {numbers.level_text(alpha)} limits"
        if (groups := design.groups) is not None:
            caption += f", for {parts.names_of(groups)} = {label_text(groups[group])}"
        blocks.append(_two_by_two(a, b, own, _counts(joint.tables, group), caption))
        rows = [
            [name, *numbers.with_limits(*row[:3]), numbers.pvalue(row[3])]
            for name, row in zip(_MEASURES, own[5:], strict=True)
        ]
        blocks.append(
            Table(["Interaction", *parts.limit_headers(alpha), "p-value"], rows)
        )
    if design.n_groups > max_groups:
        notes.append(Note("", f"summary_frame() has all {design.n_groups:,} groups."))
    notes.append(
        "No interaction means 0 for RERI and AP, and 1 for S and multiplicative."
    )
    title = f"Interaction of {a.name} and {b.name}"
    return Summary(title, [*blocks, Sentences("Notes", notes)])


def _counts(tables: Tabulation | None, group: int) -> list[str]:
    """The events of each cell, numbered a + 2 * b."""
    if tables is None:
        return []
    t = tables.counts
    events, sizes = (x[group].sum(axis=1) for x in t.by_level(3))
    word = "in" if t.person_time else "of"
    return [
        f"{numbers.amount(x)} {word} {numbers.amount(n)}"
        for x, n in zip(events, sizes, strict=True)
    ]


def _two_by_two(
    a: Exposure, b: Exposure, intervals: FloatArray, counts: list[str], caption: str
) -> Table:
    found: dict[int | None, list[str]] = {None: ["", "", ""]}
    for at, row in enumerate(intervals[:5]):
        ratio, low, high = numbers.with_limits(*row[:3])
        limits = f"{low} to {high}" if low else ""
        found[at] = [ratio, limits, numbers.pvalue(row[3])]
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
