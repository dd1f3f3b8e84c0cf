"""What to use instead of doubtful or missing limits.

Advice leads one way, so that it cannot go in a circle: from the weighted estimators to
Mantel-Haenszel, and from there to exact or skewness-corrected limits.
"""

from __future__ import annotations

from stratmodels.inference.fit import Fit
from stratmodels.methods import conditional, diagnostics


def for_missing_limits(fit: Fit) -> str:
    """Limits that exist where Wald's do not."""
    text, t = (
        f"{_sparse_estimator(fit)} gives a confidence interval for such data",
        fit.counts,
    )
    if fit.measure.short == "rr":
        small = diagnostics.too_small_for_gart_nam(t, fit.measure.takes_part(t))
        if not small.any():
            return f"{text}, and so does GartNam."
    return f"{text}."


def for_sparse(fit: Fit) -> str:
    """Limits that hold their level with few events."""
    if "exact" in fit.methods:
        return "Use conf_int(method='exact')."
    limits = "" if _is_conditional(fit) else " and conf_int(method='skew')"
    if fit.estimator.common_effect or fit.counts.a.shape[-1] == 1:
        return f"Use {_sparse_estimator(fit)}{limits}."
    return f"For a common effect, use {_sparse_estimator(fit)}{limits}."


def for_small_strata(fit: Fit) -> str:
    """Limits that hold their level where events are many but thinly spread."""
    estimator = f"MantelHaenszel with measure={fit.measure.short!r}"
    if fit.estimator.common_effect:
        return f"Use {estimator}."
    return f"Merge strata with Tables.merge or, for a common effect, use {estimator}."


def for_constant(fit: Fit) -> str:
    """Limits that exist with no events, or with only events."""
    if fit.measure.person_time:
        return (
            "MiettinenNurminen with measure='ird' gives a confidence interval for the "
            "difference."
        )
    return (
        "For a cohort, MiettinenNurminen with measure='rd' gives a confidence "
        "interval. Use conf_int(method='skew')."
    )


def suits_each_comparison(fit: Fit) -> bool:
    """Whether each comparison alone would get the advice that the whole fit gets."""
    return fit.measure.short not in ("or", "irr") or _is_conditional(fit)


def _sparse_estimator(fit: Fit) -> str:
    """An estimator that has limits however sparse the data are, with its measure."""
    measure = fit.measure.short
    if _is_conditional(fit):
        return "ConditionalMLE"
    # Score limits have no size limit, but there are none for an odds ratio.
    return f"MiettinenNurminen with measure={'rr' if measure == 'or' else measure!r}"


def _is_conditional(fit: Fit) -> bool:
    if fit.measure.short not in ("or", "irr"):
        return False
    return bool(conditional.outcomes(fit.counts).max() <= conditional.MAX_OUTCOMES)
