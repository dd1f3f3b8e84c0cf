"""`compare`: several fits in one table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, warn_about_inference
from stratmodels.regression import contrasts
from stratmodels.regression.contrasts import Contrast
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.foreign_rows import Shown, Wanted, foreign_rows
from stratmodels.results.base import BaseResults, estimates_of
from stratmodels.tables.tables import Tables, record_of
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import listing


def compare(
    results: Iterable[Any] | Mapping[Any, Any],
    alpha: float = 0.05,
    *,
    terms: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Put several fits side by side, on the effect scale.

    If a statsmodels fit codes a two-level exposure in another way than this package's
    fits, its row is converted to their comparison, with a warning.

    Parameters
    ----------
    results : list or mapping
        Results of this package, and fitted statsmodels models. A mapping's keys
        label the rows.
    alpha : float
        0.05 gives 95% limits.
    terms : str or list of str, optional
        The terms or variables to show of the statsmodels fits. By default the exposure
        of this package's fits, or if there are none, all but the intercept.

    Returns
    -------
    DataFrame
        Indexed by model, with ``term``, ``measure``, ``effect``, ``lower``,
        ``upper`` and ``pvalue``. If any row has a ``caution``, that is a last column.

    Examples
    --------
    >>> import stratmodels as st
    >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    >>> st.compare([res, res.fit_glm()])[["term", "measure", "effect"]].round(2)
                    term     measure  effect
    model
    Mantel-Haenszel   oc  odds_ratio    3.99
    GLM (logit)       oc  odds_ratio    4.02
    """
    alpha = check_alpha(alpha)
    fits = list(results.values()) if isinstance(results, Mapping) else _listed(results)
    if not fits:
        raise StratModelsError("compare() takes a list or a dict of fitted models.")
    named = _check_terms(terms)
    ours = [fit for fit in fits if isinstance(fit, BaseResults)]
    wanted = Wanted(
        terms=named or [term for fit in ours for term in estimates_of(fit).terms],
        by_user=bool(named),
        tables=[tables for tables in map(_tables, ours) if tables is not None],
    )
    found = [
        _own(fit, alpha)
        if isinstance(fit, BaseResults)
        else foreign_rows(ForeignFit.read(fit), wanted, alpha)
        for fit in fits
    ]
    _warn_about_references(found)
    labels = _numbered([shown.label for shown in found])
    if isinstance(results, Mapping):
        labels = list(results)
    index = pd.Index(labels, name="model", tupleize_cols=False)
    frame = pd.concat(map(_frame, found))
    frame = frame.set_axis(index.repeat([len(shown.terms) for shown in found]))
    if not (frame["caution"] != "").any():
        del frame["caution"]
    frame.attrs["alpha"] = alpha
    return frame


def _listed(given: Any) -> list[Any]:
    return list(given) if pd.api.types.is_list_like(given) else []


def _check_terms(terms: str | Iterable[str] | None) -> list[str]:
    if terms is None:
        return []
    named = list(terms) if pd.api.types.is_list_like(terms) else [terms]
    if not all(isinstance(name, str) for name in named):
        raise StratModelsError(
            f"terms={terms!r} must be the name of a term, or a list of such names."
        )
    return list(map(str, named))


def _tables(results: BaseResults) -> Tabulation | None:
    tables = getattr(getattr(results, "model", None), "tables", None)
    return record_of(tables) if isinstance(tables, Tables) else None


def _own(results: BaseResults, alpha: float) -> Shown:
    estimates, tables = estimates_of(results), _tables(results)
    known = contrasts.of_exposure(tables.design.exposure) if tables else {}
    # An interaction can be recoded, and its terms then name the old references.
    turned = {(x.variable, x.reference): x.level for x in known.values()}
    compared = []
    for term in estimates.terms:
        variable, level, _ = contrasts.of_name(term)
        if term in known:
            compared.append(known[term])
        elif level:
            reference = turned.get((variable, level), "")
            compared.append(Contrast(variable, level, reference))
    summary_frame = getattr(results, "summary_frame", None)
    cautions = summary_frame(alpha=alpha).get("caution") if summary_frame else None
    return Shown(
        label=estimates.name,
        terms=list(estimates.index),
        measure=estimates.measure,
        intervals=np.column_stack([estimates.intervals(alpha), estimates.pvalues()]),
        cautions=[""] * len(estimates.params) if cautions is None else list(cautions),
        contrasts=compared,
    )


def _warn_about_references(found: Sequence[Shown]) -> None:
    """Rows of one variable can be read side by side only against one reference."""
    references: dict[str, set[str]] = {}
    levels: dict[str, set[str]] = {}
    for shown in found:
        for variable, level, reference in shown.contrasts:
            references.setdefault(variable, set()).add(reference)
            levels.setdefault(variable, set()).add(level)
    for variable, used in references.items():
        if len(known := sorted(used - {""})) > 1:
            warn_about_inference(
                f"The fits code {variable} against {listing(known, len(known))}, so "
                "rows that stand side by side may not share a reference. Give them the "
                "same one, with reference= or C(..., Treatment(level))."
            )
        elif "" in levels[variable] and len(levels[variable]) > 1:
            warn_about_inference(
                f"One fit takes {variable} as a number, so its row is the effect of "
                "one unit, while another compares levels. Wrap it in C() to compare "
                "levels, or use trend_frame() for the effect of one unit."
            )


def _frame(shown: Shown) -> pd.DataFrame:
    frame = pd.DataFrame(
        shown.intervals, columns=["effect", "lower", "upper", "pvalue"]
    )
    frame.insert(0, "measure", shown.measure)
    frame.insert(0, "term", list(shown.terms))
    return frame.assign(caution=shown.cautions)


def _numbered(labels: list[str]) -> list[str]:
    return [
        f"{label} #{labels[: i + 1].count(label)}" if labels.count(label) > 1 else label
        for i, label in enumerate(labels)
    ]
