"""What `compare_scales` shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stratmodels.inference.overview import Adjustment
from stratmodels.messages import Note, prefixed
from stratmodels.methods.arrays import FloatArray
from stratmodels.report import numbers, parts, styled
from stratmodels.report.blocks import Block, Fields, OneLine, Sentences, Table
from stratmodels.report.summary import scale_of, title_of

MAX_COMPARISONS = 6
# The customary change in estimate, in percent, from which confounding counts.
_CONFOUNDING = 10


class Scale(NamedTuple):
    """One scale's fit, and how far adjustment moves an estimator of no other bias."""

    found: Adjustment
    neutral_estimator: str
    neutral_change: FloatArray
    # The move on the link scale, in standard errors.
    neutral_shift: FloatArray


def blocks(ratio: Scale, difference: Scale, notes: Sequence[str]) -> list[Block]:
    fits = ratio.found, difference.found
    tables, index = ratio.found.tables, ratio.found.rows.index
    left = [
        ("Estimator", " and ".join(dict.fromkeys(x.estimator for x in fits))),
        ("Event", styled.event(tables.design.event)),
        ("Comparison", parts.comparison_text(tables.design.exposure)),
    ]
    shown: list[Block] = [Fields(left, [parts.count_field(tables)])]
    for row in range(len(ratio.found.strata)):
        shown.append(_table(*fits, row))
        readings = (_reading(scale, row) for scale in (ratio, difference))
        shown.append(Sentences("Reading", list(dict.fromkeys(readings))))
    said = list(notes)
    if len(index) > MAX_COMPARISONS:
        said.append(Note("", f"to_frame() has all {len(index):,} comparisons."))
    said += [note for found in fits for note in found.notes]
    for found in fits:
        if (test := found.homogeneity).note:
            said.append(
                prefixed(f"{test.title} of the {found.measure.title}: ", test.note)
            )
    return [*shown, Sentences("Notes", list(dict.fromkeys(said)))]


def _table(ratio: Adjustment, difference: Adjustment, row: int) -> Table:
    (strata, n_strata), index = ratio.strata[row], ratio.rows.index
    level = numbers.level_text(ratio.rows.alpha)
    law = styled.symbol("chi2" if ratio.homogeneity.found.df_denom is None else "F")
    labels: list[str] = [styled.row(strata.index, x) for x in strata.index]
    labels += ["Crude", "Adjusted", f"  {level} CI, lower", f"  {level} CI, upper"]
    labels.append("Change from crude")
    labels += ["Homogeneity test", styled.phrase("  ", law), "  df", "  p-value"]
    columns = labels, _column(ratio, row), _column(difference, row)
    rows = [list(cells) for cells in zip(*columns, strict=True)]
    rows[: len(strata)] = parts.cut_short(rows[: len(strata)], n_strata)
    titles = (OneLine.of(title_of(x)) for x in (ratio, difference))
    headers = [parts.names_of(strata.index), *titles]
    return Table(headers, rows, styled.row(index, index[row]) if len(index) > 1 else "")


def _column(found: Adjustment, row: int) -> list[str]:
    scale, test = scale_of(found), found.homogeneity.found
    alone = [*found.strata[row].frame["effect"] * scale, found.crude[row] * scale]
    return [
        *map(numbers.estimate, alone),
        *numbers.with_limits(*found.rows.intervals[row] * scale),
        numbers.percent(found.change[row], signed=True),
        styled.method(found.homogeneity.by_row[row]),
        numbers.statistic(test.statistic[row]),
        "" if test.reason[row] else parts.degrees(test, row),
        numbers.pvalue(test.pvalue[row]),
    ]


def _confounding(scale: Scale, row: int, strata: str) -> str:
    change, measure = abs(scale.neutral_change[row]), scale.found.measure
    name = measure.title
    if not np.isfinite(change):
        return f"The change from the crude {name} cannot be given as a percentage."
    if scale.neutral_estimator != scale.found.estimator:
        strata = styled.phrase(strata, f" by {scale.neutral_estimator}")
    if change < _CONFOUNDING:
        meaning = "which shows little confounding."
    elif scale.neutral_shift[row] < 0.5:
        meaning = "but by under half its standard error: too little to interpret."
    elif measure.name == "odds_ratio":
        meaning = "which points to confounding, or to non-collapsibility."
    else:
        meaning = "which points to confounding."
    moved = f" changes the {name} by {change:.0f}%, "
    return styled.phrase("Adjusting for ", strata, moved, meaning)


def _reading(scale: Scale, row: int) -> str:
    found = scale.found
    if not found.tables.stratified:
        return "With no strata, there is no confounding or modification to judge."
    strata, test = parts.names_of(found.tables.labels), found.homogeneity.found
    moved, p = _confounding(scale, row, strata), numbers.pvalue_phrase(test.pvalue[row])
    if test.reason[row]:
        why = f" Homogeneity cannot be tested, as {test.reason[row]}."
        return styled.phrase(moved, why)
    claim = styled.phrase(strata, " modifies it (", p, ")")
    if test.pvalue[row] < found.rows.alpha:
        return styled.phrase(moved, " There is evidence that ", claim, ".")
    return styled.phrase(
        moved,
        " The test finds no clear sign that ",
        claim,
        ", but cannot rule that out.",
    )
