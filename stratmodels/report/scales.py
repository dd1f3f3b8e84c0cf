"""What `compare_scales` shows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stratmodels.report import numbers, summary
from stratmodels.report.blocks import Block, Fields, Sentences, Table
from stratmodels.report.numbers import Number
from stratmodels.wording import label_text

if TYPE_CHECKING:
    from stratmodels.results.stratified import Results

_MOST_COMPARISONS = 6
# The customary change in estimate, in percent, from which confounding counts.
_CONFOUNDING = 10


def blocks(
    fits: list[Results], neutral: list[Results], alpha: float, notes: list[str]
) -> list[Block]:
    """`fits` are the ratio and the difference; confounding is read from `neutral`."""
    ratio, difference = fits
    design, size = ratio._design, len(ratio._params)
    estimators = " and ".join(dict.fromkeys(res.model._title for res in fits))
    found: list[Block] = [
        Fields(
            [
                ("Estimator", estimators),
                ("Event", design.event),
                ("Comparison", summary.comparison_text(design.exposure)),
            ],
            [summary.count_field(ratio)],
        )
    ]
    tests = [res.test_homogeneity() for res in fits]
    for row, label in enumerate(ratio._index[:_MOST_COMPARISONS]):
        strata, n_strata = summary.first_strata(ratio, alpha, row)
        outcomes = [test.to_frame().iloc[row] for test in tests]
        pairs = list(zip(fits, outcomes, strict=True))
        left, right = (_column(res, row, alpha, test) for res, test in pairs)
        level, name = numbers.level_text(alpha), summary.names_of(strata.index)
        labels = [*map(label_text, strata.index), "Crude", "Adjusted"]
        labels += [f"  lower {level}", f"  upper {level}", "Change from crude"]
        labels += ["Homogeneity chi2", "  df", "  p-value"]
        rows = [list(cells) for cells in zip(labels, left, right, strict=True)]
        rows[: len(strata)] = summary.cut_short(rows[: len(strata)], n_strata)
        titles = [
            summary.measure_text(res, summary.readable_scale(res)) for res in fits
        ]
        found.append(Table([name, *titles], rows, label_text(label) * (size > 1)))
        said = [
            _reading(res, plain, row, test, name, alpha)
            for (res, test), plain in zip(pairs, neutral, strict=True)
        ]
        found.append(Sentences("Reading", list(dict.fromkeys(said))))
    if size > _MOST_COMPARISONS:
        notes = [*notes, f"to_frame() has all {size:,} comparisons."]
    notes = [*notes, *ratio.notes, *difference.notes]
    notes += [f"{test._title}: {test.note}" for test in tests if test.note]
    return [*found, Sentences("Notes", list(dict.fromkeys(notes)))]


def _column(res: Results, row: int, alpha: float, test: Any) -> list[str]:
    scale, (strata, _) = (
        summary.readable_scale(res),
        summary.first_strata(res, alpha, row),
    )
    alone = [*strata["effect"] * scale, res.crude.effect.iloc[row] * scale]
    limits = res.conf_int(alpha, scale="effect").iloc[row] * scale
    return [
        *(Number.of(value, numbers.plain(value)) for value in alone),
        *numbers.with_limits(res.effect.iloc[row] * scale, *limits),
        numbers.percent(res._change().iloc[row], signed=True),
        numbers.statistic(test["statistic"]),
        numbers.amount(test["df"]),
        numbers.pvalue(test["pvalue"]),
    ]


def _confounding(neutral: Results, row: int, strata: str, named: bool) -> str:
    change, name = abs(neutral._change().iloc[row]), neutral._measure.title
    if not np.isfinite(change):
        return f"The change from the crude {name} cannot be given as a percentage."
    how = " by Mantel-Haenszel" * named
    moved = f"Adjusting for {strata}{how} changes the {name} by {change:.0f}%, "
    shift = abs(neutral._params[row] - neutral.crude._params[row])
    if change < _CONFOUNDING:
        return f"{moved}which shows little confounding."
    if shift < neutral.bse.iloc[row] / 2:
        return f"{moved}but by under half its standard error: too little to interpret."
    if neutral._measure.name == "odds_ratio":
        return f"{moved}which points to confounding, or to non-collapsibility."
    return f"{moved}which points to confounding."


def _reading(
    res: Results, neutral: Results, row: int, test: Any, strata: str, alpha: float
) -> str:
    if len(res.model.tables._record.labels) == 1:
        return "With no strata, there is no confounding or modification to judge."
    moved = _confounding(neutral, row, strata, res.model._title != neutral.model._title)
    p = numbers.pvalue_phrase(test["pvalue"])
    if test["reason"]:
        return f"{moved} Homogeneity cannot be tested, as {test['reason']}."
    if test["pvalue"] < alpha:
        return f"{moved} There is evidence that {strata} modifies it ({p})."
    return (
        f"{moved} The test finds no clear sign that {strata} modifies it ({p}), but "
        "cannot rule that out."
    )
