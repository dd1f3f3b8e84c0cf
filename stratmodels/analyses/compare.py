"""`compare`: several fits in one table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, warn
from stratmodels.methods.counts import quiet
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.term_names import aliases, term_key, variables
from stratmodels.results.coefficients import Coefficients, estimates_of
from stratmodels.wording import listing

_FIGURES = ["effect", "lower", "upper", "pvalue"]


def compare(
    results: Iterable[Any] | Mapping[Any, Any],
    alpha: float = 0.05,
    *,
    terms: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Put several fits side by side, on the effect scale.

    Parameters
    ----------
    results : list or mapping
        Results of this package, and fitted statsmodels models. A mapping's keys
        label the rows.
    alpha : float
        0.05 gives 95% limits.
    terms : str or list of str, optional
        The terms to show of the statsmodels fits. By default the exposure of this
        package's fits, or if there are none, all but the intercept.

    Returns
    -------
    DataFrame
        Indexed by model, with ``term``, ``measure``, ``effect``, ``lower``,
        ``upper`` and ``pvalue``.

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
    named = isinstance(results, Mapping)
    listed = pd.api.types.is_list_like(results)
    fits = (
        list(results.values() if isinstance(results, Mapping) else results)
        if listed
        else []
    )
    if not fits:
        raise StratModelsError("compare() takes a list or a dict of fitted models.")
    wanted = [terms] if isinstance(terms, str) else list(terms or [])
    if not wanted:
        ours = [fit for fit in fits if isinstance(fit, Coefficients)]
        wanted = [term for fit in ours for term in estimates_of(fit).terms]
    found = [
        _own(fit, alpha)
        if isinstance(fit, Coefficients)
        else _theirs(fit, alpha, wanted)
        for fit in fits
    ]
    _caution_about_references(fits, [rows for _, rows in found])
    labels = list(results) if named else _numbered([label for label, _ in found])
    frame = pd.concat([rows for _, rows in found])
    index = pd.Index(labels, name="model", tupleize_cols=False)
    return frame.set_axis(index.repeat([len(rows) for _, rows in found]))


def _own(results: Coefficients, alpha: float) -> tuple[str, pd.DataFrame]:
    estimates = estimates_of(results)
    figures = np.column_stack([estimates.figures(alpha), estimates.pvalues()])
    return estimates.name, _rows(estimates.index, estimates.measure, figures)


@quiet
def _theirs(fit: Any, alpha: float, wanted: list[str]) -> tuple[str, pd.DataFrame]:
    own = ForeignFit.read(fit)
    names = own.names[: np.shape(fit.model.exog)[1]]
    wanted = wanted or [name for name in names if name not in ("Intercept", "const")]
    at = own.find_terms(wanted)
    if not at:
        sought = listing(dict.fromkeys(wanted), len(set(wanted)))
        raise StratModelsError(
            f"The {own.kind} has no term {sought}. Its terms are "
            f"{listing(names, len(names))}. Name the ones to show with terms=."
        )
    _caution_about_fit(own, names, at)
    figures = np.column_stack([fit.params, fit.conf_int(alpha), fit.pvalues])[at]
    if own.measure.endswith("ratio"):
        figures[:, :3] = np.exp(figures[:, :3])
    label = f"GLM ({fit.kind})" if hasattr(fit, "kind") else own.kind
    return label, _rows([names[i] for i in at], own.measure, figures)


def _caution_about_fit(own: ForeignFit, names: list[str], shown: list[int]) -> None:
    own.caution_about_event()
    if not own.converged:
        warn(f"The {own.kind} did not converge, so its figures may be wrong.")
    # A product of two shown terms leaves each as its effect alone.
    seen = set().union(*(variables(names[i]) for i in shown))
    hidden = [x for x in names if not aliases(x) and not variables(x) <= seen]
    for i in shown:
        name, binary = names[i], np.isin(own.column(i), (0, 1)).all()
        where = f"In the {own.kind}, {name!r}"
        if binary and own.measure.endswith("ratio") and own.separated([i]):
            warn(f"{where} has separation: its ratio is really 0 or infinite.")
        if name.endswith("]") and "[T." not in name:
            warn(f"{where} lacks treatment coding, so it does not compare two levels.")
        if products := [x for x in hidden if variables(name) < variables(x)]:
            warn(
                f"{where} is also in the product {products[0]!r}, so its row is the "
                "effect where the other variable is 0 or at its reference, not overall."
            )


def _caution_about_references(fits: list[Any], shown: list[pd.DataFrame]) -> None:
    """A term's name leaves out its reference, but the other levels give it away."""
    levels: dict[tuple[str, str], set[str]] = {}
    for fit, rows in zip(fits, shown, strict=True):
        if isinstance(fit, Coefficients):
            terms = names = list(estimates_of(fit).terms)
        else:
            terms, names = list(rows["term"]), list(map(str, fit.model.exog_names))
        keys = list(map(term_key, names))
        for term in terms:
            key = term_key(term)
            own = {level for variable, level in keys if variable == key[0]}
            if levels.setdefault(key, own) != own:
                warn(
                    f"The fits code {key[0]} with different levels, so their rows for "
                    f"{term!r} may not share a reference. Give them the same one."
                )
                return


def _rows(
    terms: Iterable[Any], measure: str | Sequence[str], figures: Any
) -> pd.DataFrame:
    frame = pd.DataFrame(np.asarray(figures), columns=_FIGURES)
    frame.insert(0, "measure", measure)
    frame.insert(0, "term", list(terms))
    return frame


def _numbered(labels: list[str]) -> list[str]:
    return [
        f"{label} #{labels[: i + 1].count(label)}" if labels.count(label) > 1 else label
        for i, label in enumerate(labels)
    ]
