"""Which rows the forest plot of a fit has."""

from __future__ import annotations

from typing import Any

import numpy as np

from stratmodels.inference.fit import (
    Fit,
)
from stratmodels.inference.overview import crude_figures
from stratmodels.inference.stratum_effects import strata_frame
from stratmodels.report import canvas, numbers, parts
from stratmodels.report.canvas import BLUE
from stratmodels.report.forest import MOST_ROWS, Forest, Row, draw
from stratmodels.wording import label_text


def plot(fit: Fit, crude: Fit, alpha: float, method: str | None, ax: Any) -> Any:
    measure, design, single = fit.measure, fit.design, fit.size == 1
    scale = parts.readable_scale(measure, fit.estimates.params, fit.estimates.bse)
    if single:
        rows, said = _strata(fit, crude, alpha, method, scale)
    else:
        rows, said = _comparisons(fit, alpha, method, scale)
    unit = "events/time" if measure.person_time else "events/n"
    headers = [
        canvas.wrapped(parts.names_of(fit.tables.labels if single else fit.index), 30),
        f"Exposed\n{unit}",
        f"Unexposed\n{unit}",
        f"Estimate\n({numbers.level_text(alpha)} limits)",
        "Weight" if single else "",
    ]
    comparison = parts.comparison_text(design.exposure)
    footer = [f"{fit.estimator.title}; {comparison}; event: {design.event}", *said]
    label = parts.measure_text(measure, design.time_unit, scale)
    return draw(Forest(measure, headers, rows, label, footer), ax)


def _row(label: object, counts: Any, figures: Any, weight: float = np.nan) -> Row:
    a, n1, b, n0 = map(numbers.amount, counts)
    texts = [canvas.wrapped(label_text(label), 30), f"{a}/{n1}", f"{b}/{n0}"]
    texts += [numbers.estimate_text(figures), numbers.percent(weight)]
    return Row(texts, np.asarray(figures, dtype=float), weight)


def _strata(
    fit: Fit, crude: Fit, alpha: float, method: str | None, scale: float
) -> tuple[list[Row], list[str]]:
    weights = np.nan_to_num(fit.estimate.weights)
    where = np.zeros(weights.shape, dtype=bool)
    where[0, np.argsort(-weights[0], kind="stable")[:MOST_ROWS]] = True
    frame, size = strata_frame(fit, alpha, where), len(fit.tables.labels)
    totals = np.ravel(fit.counts.collapsed().arrays)
    own = fit.estimates.figures(alpha, method)[0] * scale
    if size == 1:
        return [_row("Crude", totals, own)._replace(diamond=BLUE)], []
    rows = [
        _row(label, row.iloc[:4], row.iloc[4:7] * scale, row["weight_percent"])
        for label, row in frame.iterrows()
    ]
    before = crude_figures(crude, alpha, method)[0] * scale
    rows.append(_row("Adjusted", totals, own)._replace(diamond=BLUE))
    rows.append(_row("Crude", totals, before)._replace(diamond="white"))
    test = fit.homogeneity
    said = [f"{test.title}: {parts.outcome_text(test.found)}"]
    if frame["corrected"].any():
        said.append("Strata with a zero cell are drawn with 0.5 added.")
    if size > MOST_ROWS:
        said.append(
            f"The {MOST_ROWS} strata with the most weight, of {size:,}, are drawn."
        )
    return rows, said


def _comparisons(
    fit: Fit, alpha: float, method: str | None, scale: float
) -> tuple[list[Row], list[str]]:
    totals = np.hstack(fit.counts.collapsed().arrays)
    figures, size = fit.estimates.figures(alpha, method) * scale, len(totals)
    kept = np.sort(np.argsort(fit.estimates.bse, kind="stable")[:MOST_ROWS])
    labels = fit.index[kept]
    rows = [_row(x, totals[i], figures[i]) for x, i in zip(labels, kept, strict=True)]
    said = []
    if fit.design.disjoint_groups:
        test = fit.tests.modification(fit)
        said.append(f"{test.title}: {parts.outcome_text(test.found)}")
    if size > MOST_ROWS:
        said.append(f"The {MOST_ROWS} most precise of {size:,} comparisons are drawn.")
    return rows, said
