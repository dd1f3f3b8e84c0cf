"""Which of statsmodels' fits can be read, what they estimate, and if they converged."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import Array, FloatArray

if TYPE_CHECKING:
    from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults

# The link of each model that has no family. A subclass counts as its parent.
_LINKS = {
    "Logit": "logit",
    "ConditionalLogit": "logit",
    "Poisson": "log",
    "ConditionalPoisson": "log",
    "GeneralizedPoisson": "log",
    "NegativeBinomial": "log",
    "NegativeBinomialP": "log",
    "PHReg": "log",
    "OrderedModel": "logit",
    "OLS": "identity",
    "WLS": "identity",
    "GLS": "identity",
    "MixedLM": "identity",
}
CUMULATIVE = "cumulative_odds_ratio"
_CONDITIONAL = {"ConditionalLogit", "ConditionalPoisson"}
_NO_INTERCEPT = {"PHReg", *_CONDITIONAL}
_TWO_PARTS = {"GenericZeroInflated", "HurdleCountModel", "TruncatedLFGeneric"}
_MANY_OUTCOMES = {
    "MultinomialModel",
    "ConditionalMNLogit",
    "NominalGEE",
    "OrdinalGEE",
}
_MODEL_BASED = ("nonrobust", "naive", "fixed scale", "fixed_scale")
# A fit has converged if the maximum is within this many standard errors.
_NEAR_THE_PEAK = 0.02


def check_readable(fit: LikelihoodModelResults) -> None:
    """Refuse, with the true reason, whatever has no coefficients with limits."""
    name, model = type(fit).__name__, getattr(fit, "model", None)
    if name.endswith("Margins"):
        raise StratModelsError(
            "These are marginal effects, which by default are slopes and not "
            "comparisons of two groups. Pass the fit itself. For a risk difference "
            "averaged over the strata, use Standardized with measure='rd'."
        )
    if hasattr(fit, "fe_mean"):
        raise StratModelsError(
            f"A {type(model).__name__} has posterior means, and no confidence "
            "intervals or p-values. For clustered data, fit a GEE, or a GLM with "
            "cov_type='cluster'."
        )
    if "Regularized" in name or name.startswith("L1"):
        raise StratModelsError(
            "A regularized fit has shrunken coefficients, and no valid confidence "
            "intervals. Fit the model with .fit(), not with .fit_regularized()."
        )
    if not (hasattr(model, "exog_names") and hasattr(fit, "cov_params")):
        advice = (
            "Call .fit() first."
            if callable(getattr(fit, "fit", None))
            else "Pass the result of .fit() on a stratmodels or statsmodels model."
        )
        raise StratModelsError(f"Expected a fitted model, not {name}. {advice}")
    kind = type(model).__name__
    if _lineage(model) & _MANY_OUTCOMES:
        raise StratModelsError(
            f"This {kind} models an outcome with several levels, so it has no single "
            "event. Code the event 0 and 1, and fit a logit model."
        )
    if _lineage(model) & _TWO_PARTS:
        raise StratModelsError(
            f"This {kind} treats zero counts apart, so its coefficients do not "
            "compare the groups' overall rates. Fit a Poisson or negative binomial "
            "model."
        )
    if getattr(model, "endog", None) is None:
        raise StratModelsError(
            f"This {kind} has lost its data to remove_data(), and they are needed to "
            "tell what its coefficients compare. Fit it again, and keep the data."
        )
    try:
        fit.cov_params()
    except ValueError:
        advice = "Fit it without skip_hessian, and drop any term that repeats others."
        if _lineage(model) & _CONDITIONAL:
            advice += (
                " In a formula that starts with '0 +', the first text, Boolean or C() "
                "term repeats itself, as it gets a column for every level. Give it "
                "0/1 columns for all levels but the reference."
            )
        raise StratModelsError(
            f"This {kind} has no covariance, so there can be no confidence intervals. "
            f"{advice}"
        ) from None


def describe(model: LikelihoodModel) -> tuple[str, str]:
    """The model's name, and the measure that its coefficients estimate."""
    kind, lineage = type(model).__name__, _lineage(model)
    known = [name for name in _LINKS if name in lineage]
    link, law = (_LINKS[known[0]], known[0]) if known else ("", "")
    if law == "OrderedModel":
        if (distribution := model.distr.name) != "logistic":
            raise StratModelsError(
                f"This {kind} has the distribution {distribution!r}, so its "
                "coefficients are not log odds ratios. Fit it with distr='logit'."
            )
        # Its thresholds stand for the intercept.
        return kind, CUMULATIVE
    if not known and (family := getattr(model, "family", None)):
        link, law = type(family.link).__name__.lower(), type(family).__name__
        kind = f"{kind} ({law}, {link} link)"
    if link not in ("logit", "log", "identity"):
        raise StratModelsError(
            f"The coefficients of this {kind} are neither log ratios nor differences "
            "of risks, rates or means. Use a logit, log-binomial, Poisson or Cox model."
        )
    if not lineage & _NO_INTERCEPT and not _spans_a_constant(model.exog):
        raise StratModelsError(
            f"This {kind} has no intercept, so its coefficients do not compare "
            "groups. Fit it with one: use a formula, or sm.add_constant."
        )
    if link == "logit":
        return kind, "odds_ratio"
    return kind, f"{_quantity(model, law)}_{'ratio' if link == 'log' else 'difference'}"


def converged(fit: LikelihoodModelResults) -> bool:
    # A constrained fit is a shell that took no step, around the one that did.
    fit = getattr(fit, "results_constrained", fit)
    details = getattr(fit, "mle_retvals", None) or {}
    flag = details.get("converged", getattr(fit, "converged", None))
    if flag is not None:
        return bool(flag)
    if not _lineage(fit.model) & _NO_INTERCEPT:
        return True
    # These models keep no record of convergence, so measure the step that is left.
    params = np.asarray(fit.params)
    score = fit.model.score(params)
    step = np.linalg.lstsq(-fit.model.hessian(params), score, rcond=None)[0]
    return bool(abs(score @ step) < _NEAR_THE_PEAK**2)


def clusters(fit: LikelihoodModelResults) -> int | None:
    """How many clusters the covariance rests on, if it is a clustered one."""
    fit = getattr(fit, "results_constrained", fit)
    lineage, cov_type = _lineage(fit.model), getattr(fit, "cov_type", "")
    if "GEE" in lineage and cov_type != "naive":
        return int(fit.model.num_group)
    if "PHReg" in lineage and getattr(fit.model, "groups", None) is not None:
        return len(np.unique(fit.model.groups))
    if cov_type == "cluster" and hasattr(fit, "n_groups"):
        return int(np.min(fit.n_groups))
    return None


def is_model(model: object) -> bool:
    """Whether it is one of statsmodels' own."""
    return "LikelihoodModel" in _lineage(model)


def is_stratified(model: LikelihoodModel) -> bool:
    """Whether its likelihood is conditional on strata that have no terms."""
    conditional = _lineage(model) & _CONDITIONAL
    return bool(conditional) or getattr(model, "strata", None) is not None


def baselines(model: LikelihoodModel) -> Array | None:
    """Each row's stratum, if the model leaves each stratum's baseline unestimated."""
    lineage = _lineage(model)
    if not lineage & _NO_INTERCEPT:
        return None
    strata = model.groups if lineage & _CONDITIONAL else model.strata
    return np.zeros(len(model.exog)) if strata is None else np.asarray(strata)


def is_robust(fit: LikelihoodModelResults) -> bool:
    """Whether its errors rest on the residuals, and not on the model's law."""
    fit = getattr(fit, "results_constrained", fit)
    by_law = getattr(fit, "cov_type", "nonrobust") in _MODEL_BASED
    return not by_law or clusters(fit) is not None


def assumes_poisson_variance(fit: LikelihoodModelResults) -> bool:
    laws = _lineage(fit.model) | _lineage(getattr(fit.model, "family", None))
    counts = any("Poisson" in law or "NegativeBinomial" in law for law in laws)
    return counts and not is_robust(fit)


def _lineage(model: object) -> set[str]:
    return {parent.__name__ for parent in type(model).__mro__}


def _quantity(model: LikelihoodModel, law: str) -> str:
    """Whether the model's fitted values are risks, rates, hazards or other means."""
    fixed = {"Binomial": "risk", "PHReg": "hazard", "ConditionalPoisson": "rate"}
    if law in fixed:
        return fixed[law]
    timed = any(getattr(model, x, None) is not None for x in ("offset", "exposure"))
    if not timed and np.isin(model.endog, (0, 1)).all():
        return "risk"
    return "rate" if "Poisson" in law or "NegativeBinomial" in law else "mean"


def _spans_a_constant(exog: FloatArray) -> bool:
    if np.any((np.ptp(exog, axis=0) == 0) & (exog[0] != 0)):
        return True
    ones = np.ones(len(exog))
    return np.allclose(exog @ np.linalg.lstsq(exog, ones, rcond=None)[0], ones)
