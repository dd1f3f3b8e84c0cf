"""What the summary of an interaction shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stratmodels.estimators.interaction.joint_effects import JointEffects
from stratmodels.inference.estimates import Rows
from stratmodels.messages import Note
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.design import Exposure
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.tables.tabulation import Tabulation

_MEASURES = (
    "RERI: relative excess risk",
    "AP: attributable proportion",
    "S: synergy index",
    "multiplicative: ratio of ratios",
)
_TESTS = {
    "mover": "The p-values of RERI and AP are from inverting their MOVER confidence "
    "intervals. The others are from Wald tests on the log scale.",
    "delta": "The p-values are from Wald tests, with delta-method errors for RERI, AP "
    "and log S.",
}


def summarize(
    joint: JointEffects, found: Rows, said: Sequence[str], max_groups: int
) -> Summary:
    design, notes, alpha = joint.design, list(said), found.alpha
    a, b = design.exposure.factors
    intervals = np.column_stack([found.intervals, found.pvalues])
    kinds = "; ".join(dict.fromkeys(fit.kind for fit in joint.fits if fit.kind))
    left = [
        ("Measure", joint.ratio),
        ("Event", styled.event(design.event)),
        ("Model", kinds),
    ]
    right = [parts.interval_field(alpha, found.method)]
    if joint.tables is not None:
        labels = joint.tables.labels
        strata = styled.phrase(f"{len(labels):,} (", parts.names_of(labels), ")")
        right = [
            parts.count_field(joint.tables),
            ("Strata", strata if len(labels) > 1 else "none"),
            *right,
        ]
    blocks: list[Block] = [Fields(left, right)]
    width = design.n_levels
    for group in range(min(design.n_groups, max_groups)):
        own = intervals[width * group : width * (group + 1)]
        caption = f"{joint.ratio.capitalize()}s"
        if (groups := design.groups) is not None:
            name, level = parts.names_of(groups), styled.row(groups, groups[group])
            caption = styled.phrase(caption, ", for ", name, " = ", level)
        counts = _counts(joint.tables, group)
        blocks.append(_two_by_two(a, b, own, counts, caption, alpha))
        rows = [
            [name, *numbers.with_limits(*row[:3]), numbers.pvalue(row[3])]
            for name, row in zip(_MEASURES, own[5:], strict=True)
        ]
        blocks.append(
            Table(["Interaction", *parts.limit_headers(alpha), "p-value"], rows)
        )
    if design.n_groups > max_groups:
        notes.append(Note("", f"summary_frame() has all {design.n_groups:,} groups."))
    notes.append(_TESTS[found.method])
    notes.append(
        "No interaction means 0 for RERI and AP, and 1 for S and multiplicative."
    )
    title = styled.phrase(
        "Interaction of ", styled.name(a.name), " and ", styled.name(b.name)
    )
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
    a: Exposure,
    b: Exposure,
    intervals: FloatArray,
    counts: list[str],
    caption: str,
    alpha: float,
) -> Table:
    found: dict[int | None, list[str]] = {None: ["", "", ""]}
    for at, row in enumerate(intervals[:5]):
        ratio, low, high = numbers.with_limits(*row[:3])
        limits = styled.phrase(low, " to ", high) if low else ""
        found[at] = [ratio, limits, numbers.pvalue(row[3])]
    # For each row of the table, the rows of the results that fill its columns.
    layout = (None, 1, 1), (0, 2, 4), (0, 3, None)
    names = [parts.level_text(a, x) for x in (a.reference, *a.levels)]
    names.append(styled.phrase("Effect of ", styled.name(a.name)))
    rows, interval = [], f"  {numbers.level_text(alpha)} CI"
    for i, (name, cells) in enumerate(zip(names, layout, strict=True)):
        for line, label in enumerate((name, interval, "  p-value")):
            rows.append([label, *(found[at][line] for at in cells)])
        if counts and i < 2:
            rows.append(["  events", counts[i], counts[i + 2], ""])
    rows[0][1] = "1 (reference)"
    headers = [parts.level_text(b, x) for x in (b.reference, *b.levels)]
    headers.append(styled.phrase("Effect of ", styled.name(b.name)))
    return Table(["", *headers], rows, caption)
