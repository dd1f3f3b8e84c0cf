"""Wald tests of linear contrasts of the estimates, written as in statsmodels."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, warn_about_inference
from stratmodels.inference.estimates import Estimates
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import joined
from stratmodels.methods.arrays import FloatArray, TextArray
from stratmodels.methods.counts import Statistic, first_reason
from stratmodels.methods.distributions import chi_squared, tail_area, wald_limits
from stratmodels.wording import label_text, listing

_MAX_DESCRIBED = 5
# The parser reads such a label as a number or an operator, not as a name.
_NOT_A_NAME = re.compile(r"[\s\d.(),=+*/-]|$")


def t_test(estimates: Estimates, given: Any) -> NamedTest:
    """A test of each contrast."""
    texts, differences, covariance, df, cautions = _evaluate(estimates, given)
    se = np.sqrt(np.diag(covariance))
    found = wald(differences / se, "two-sided", df)
    lower, upper = wald_limits(differences, se, 0.05, df)
    said = [
        f"{text}: the sides differ by {x:.4g} (95% CI {low:.4g} to {high:.4g})."
        for text, x, low, high in zip(texts, differences, lower, upper, strict=True)
    ]
    note = joined([*said[:_MAX_DESCRIBED], *_on_scale(estimates), *cautions])
    index, null = pd.Index(texts, name="contrast"), ", ".join(texts)
    return NamedTest(found, index, "wald", "Wald test", null, note)


def wald_test(estimates: Estimates, given: Any) -> NamedTest:
    """One test of all the contrasts."""
    from scipy import special

    texts, differences, covariance, df, cautions = _evaluate(estimates, given)
    se = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(se, se))
    kept = values > 1e-10
    projected = (differences / se) @ vectors
    if (np.abs(projected[~kept]) > 1e-6 * (1 + np.abs(projected).max())).any():
        raise StratModelsError(
            f"The contrasts {listing(texts, len(texts))} contradict one another, or "
            "are too many for the covariance to support. Test fewer of them."
        )
    rank = np.array([kept.sum()], dtype=float)
    statistic = np.array([(projected[kept] ** 2 / values[kept]).sum()])
    if df is None:
        found = chi_squared(statistic, rank)
    else:
        left = df.min() - rank + 1
        statistic = np.where(left > 0, statistic * left / (df.min() * rank), np.nan)
        few = left <= 0, "there are more contrasts than degrees of freedom"
        pvalue = special.fdtrc(rank, left, statistic)
        found = Statistic(statistic, rank, pvalue, first_reason(1, few), left)
    note = joined([*_on_scale(estimates), *cautions])
    return NamedTest(found, None, "wald", "Wald test", ", ".join(texts), note)


def wald(z: FloatArray, alternative: str, df: FloatArray | None) -> Statistic:
    """A Wald statistic, reported as its square: chi-squared on 1 df, or F."""
    found = chi_squared(z**2, 1, (np.isnan(z), "there is no standard error"))
    return replace(found, pvalue=tail_area(z, alternative, df), df_denom=df)


def _on_scale(estimates: Estimates) -> list[str]:
    if np.all(estimates.logged):
        return ["Contrasts are on the log scale, as params is."]
    return []


def _evaluate(
    estimates: Estimates, given: Any
) -> tuple[list[str], FloatArray, FloatArray, FloatArray | None, list[str]]:
    """The contrasts' texts, left sides less right, covariance, df and cautions."""
    whole = estimates.covariance_matrix()
    names = _names(estimates.labels)
    weights, constants = _parse(given, names, estimates.labels)
    texts = [_text(row, x, names) for row, x in zip(weights, constants, strict=True)]
    used = weights.any(axis=0)
    if (lacking := used & np.isnan(estimates.bse)).any():
        raise StratModelsError(
            f"There is no standard error for {listing(names[lacking], lacking.sum())}, "
            "so there is no Wald test. summary_frame() has the reason."
        )
    of_all, weights, covariance = weights, weights[:, used], whole[np.ix_(used, used)]
    if np.isnan(covariance).any():
        raise StratModelsError(
            f"This {estimates.estimator} fit has no covariance between "
            f"{listing(names[used], used.sum())}. MantelHaenszel and Standardized have "
            "it between exposure levels, and all estimators between by= groups."
        )
    covariance = weights @ covariance @ weights.T
    size = np.abs(weights) @ estimates.bse[used]
    if (flat := np.diag(covariance) <= 1e-12 * size**2).any():
        raise StratModelsError(
            f"The contrast {texts[flat.argmax()]!r} has no variance, so it cannot be "
            "tested. Compare estimates that can differ."
        )
    df = None
    if estimates.contrast_df:
        df = estimates.contrast_df(of_all)
    elif estimates.df is not None:
        own = np.broadcast_to(estimates.df, used.shape)[used]
        df = np.where(weights != 0, own, np.inf).min(axis=1)
    cautions = []
    if estimates.contrast_cautions:
        cautions = estimates.contrast_cautions(of_all, np.sqrt(np.diag(covariance)))
    for caution in cautions:
        warn_about_inference(caution)
    return texts, weights @ estimates.params[used] - constants, covariance, df, cautions


def _names(index: pd.Index) -> TextArray:
    """Terms as they are, and a group as ``sex[female]``; several join with colons."""

    def part(name: object, value: object) -> str:
        text = label_text(value)
        return text if name in (None, "term") else f"{name}[{text}]"

    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    rows = zip(*levels, strict=True)
    return np.array([":".join(map(part, index.names, row)) for row in rows], object)


def _parse(
    given: Any, names: TextArray, index: pd.Index
) -> tuple[FloatArray, FloatArray]:
    import patsy

    known, plain = list(names), [label_text(label) for label in index]
    short = isinstance(given, str) and not set(plain) & set(known)
    if short and index.nlevels == 1 and not any(map(_NOT_A_NAME.match, plain)):
        known += plain
    try:
        parsed = patsy.DesignInfo(known).linear_constraint(given)
    except (patsy.PatsyError, ValueError, TypeError) as error:
        example = " = ".join([*names[:2], "0"][:2])
        raise StratModelsError(
            f"{given!r} is not a contrast of these estimates, which are named "
            f"{listing(names, len(names))}. Write one such as {example!r}."
        ) from error
    weights = parsed.coefs.reshape(len(parsed.coefs), -1, len(names)).sum(axis=1)
    return weights, parsed.constants[:, 0]


def _text(weights: FloatArray, constant: float, names: TextArray) -> str:
    parts = []
    for i in np.flatnonzero(weights):
        factor = "" if abs(weights[i]) == 1 else f"{abs(weights[i]):g} * "
        parts.append(f"{'-' if weights[i] < 0 else '+'} {factor}{names[i]}")
    return f"{' '.join(parts).removeprefix('+ ')} = {constant + 0.0:g}"
