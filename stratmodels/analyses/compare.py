"""`compare`: several fits in one table."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stratmodels.analyses import agreement
from stratmodels.analyses.lineup import Entry, Lineup
from stratmodels.analyses.own_rows import OwnFit
from stratmodels.errors import check_alpha
from stratmodels.messages import joined
from stratmodels.methods.arrays import FloatArray
from stratmodels.regression import foreign_rows
from stratmodels.regression.contrasts import Contrast
from stratmodels.regression.foreign import ForeignFit
from stratmodels.report.forest_plot.of_frame import facts_attribute
from stratmodels.results.base import estimates_of


def compare(
    results: Iterable[Any] | Mapping[Any, Any],
    alpha: float = 0.05,
    *,
    terms: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Put several fits side by side, on the effect scale.

    If a statsmodels fit codes a two-level exposure differently from this package's
    fits, its row is converted to their comparison, with a warning. It also warns if the
    fits use different numbers of subjects.

    Parameters
    ----------
    results : list or mapping
        Results of this package, its `EffectTable`, and fitted statsmodels models. A
        mapping's keys label the rows.
    alpha : float
        0.05 gives 95% confidence intervals.
    terms : str or list of str, optional
        The terms or variables to show of the statsmodels fits. By default the exposure
        of this package's fits, or if there are none, all but the intercept.

    Returns
    -------
    DataFrame
        Indexed by model, with ``term``, ``measure``, ``effect``, ``lower``,
        ``upper`` and ``pvalue``. Then comes ``caution``, if any row has one, and
        ``nobs``, the fit's subjects or, with person-time, its events.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.datasets.tables("oc_mi")
    >>> model = st.MantelHaenszel(tables)
    >>> res = model.fit()
    >>> glm = res.fit_glm()
    >>> frame = st.compare([res, glm])
    >>> frame[["term", "measure", "effect"]].round(2)
                    term     measure  effect
    model
    Mantel-Haenszel   oc  odds_ratio    3.99
    GLM (logit)       oc  odds_ratio    4.02
    """
    alpha = check_alpha(alpha)
    lineup = Lineup.read(results, terms, alpha, "compare")
    found = [_shown(entry, lineup, alpha) for entry in lineup.entries]
    agreement.warn_about_references(x for shown in found for x in shown.contrasts)
    lineup.notes_on_sizes(lineup.entries)
    index = pd.Index(lineup.labels, name="model", tupleize_cols=False)
    positions = [entry.position for entry in lineup.entries]
    frame = pd.concat(map(_frame, found))
    frame = frame.set_axis(
        index.take(np.repeat(positions, [len(shown.terms) for shown in found]))
    )
    if not (frame["caution"] != "").any():
        del frame["caution"]
    frame.attrs = {"alpha": alpha, **facts_attribute(*(x.cautions for x in found))}
    return frame


class _Shown(NamedTuple):
    """One fit's rows. `intervals` has the effect, its limits and its p-value."""

    terms: Sequence[Hashable]
    measure: str | Sequence[str]
    intervals: FloatArray
    cautions: Sequence[str]
    contrasts: Sequence[Contrast]
    nobs: int


def _shown(entry: Entry, lineup: Lineup, alpha: float) -> _Shown:
    if isinstance(entry.fit, ForeignFit):
        return _foreign(entry, entry.fit, lineup, alpha)
    if entry.fit is not None:
        return _own(entry, entry.fit, lineup)
    fitted = (x.fit for x in lineup.entries if x.position == entry.position)
    sibling = next(fit for fit in fitted if isinstance(fit, OwnFit))
    measure, blank = estimates_of(sibling.results).measure, np.full((1, 4), np.nan)
    return _Shown([entry.name], measure, blank, [entry.reason], [], 0)


def _own(entry: Entry, fit: OwnFit, lineup: Lineup) -> _Shown:
    estimates, on_fit = estimates_of(fit.results), lineup.cautions_on(entry)
    terms = list(estimates.index)
    if entry.part:
        terms = [(*entry.part, *(x if isinstance(x, tuple) else [x])) for x in terms]
    cautions = [joined([*on_fit, x]) if on_fit else x for x in fit.rows["caution"]]
    return _Shown(
        terms,
        estimates.measure,
        fit.intervals,
        cautions,
        fit.contrasts,
        fit.results.nobs,
    )


def _foreign(entry: Entry, own: ForeignFit, lineup: Lineup, alpha: float) -> _Shown:
    rows = foreign_rows.choose_rows(own, lineup.wanted)
    on_fit = lineup.cautions_on(entry)
    # A product of shown terms is explained by its own row, or by an Interaction's.
    shown = [own.columns[i] for row in rows for i in row.weights]
    if not lineup.named and lineup.ours and all(x.comparisons for x in lineup.ours):
        shown = [column for column in shown if column.is_product]
    explained = set().union(*(column.mentions for column in shown))
    return _Shown(
        terms=[row.term for row in rows],
        measure=own.measure,
        intervals=foreign_rows.intervals_of(own, rows, alpha),
        cautions=[
            joined(on_fit + foreign_rows.cautions_on_row(own, row, explained))
            for row in rows
        ],
        contrasts=[row.contrast for row in rows],
        nobs=own.size.nobs,
    )


def _frame(shown: _Shown) -> pd.DataFrame:
    frame = pd.DataFrame(
        shown.intervals, columns=["effect", "lower", "upper", "pvalue"]
    )
    frame.insert(0, "measure", shown.measure)
    frame.insert(0, "term", list(shown.terms))
    return frame.assign(caution=list(map(str, shown.cautions)), nobs=shown.nobs)
