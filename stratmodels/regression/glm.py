"""The statsmodels GLM that matches a stratified analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.measures import RISK_RATIO, Measure
from stratmodels.regression import scoring
from stratmodels.regression.glm_likelihood import Sample
from stratmodels.regression.layout import (
    MANY,
    SEPARATION,
    SMALL,
    UNLINKED,
    Layout,
    NoFit,
    check_entries,
)
from stratmodels.wording import counted

if TYPE_CHECKING:
    from statsmodels.genmod.families import Family
    from statsmodels.genmod.generalized_linear_model import GLMResults

    from stratmodels.regression.glm_results import GLM

MAX_STRATA = 300
# One event bounds the variance of a log ratio near 1. Past this it is really infinite.
MAX_VARIANCE = 1e6
NAMES = {
    "odds_ratio": "logit",
    "risk_ratio": "log-binomial",
    "risk_difference": "identity-link binomial",
    "rate_ratio": "Poisson",
    "rate_difference": "identity-link Poisson",
}
ROBUST_POISSON = "Poisson, robust errors"
_NO_VARIATION = (
    "The outcome varies in neither group, so the GLM has no standard errors."
)


def asks_for_poisson(kind: str | None, measure: Measure) -> bool:
    """Check the argument of `fit_glm`."""
    if kind is None:
        return False
    check_option("kind", kind, ["modified-poisson"])
    if measure.person_time:
        raise StratModelsError(
            "The modified Poisson GLM estimates risk ratios from subjects with and "
            "without the event, and these data are person-time. Use fit_glm() alone, "
            "which is a Poisson GLM of the rates."
        )
    return True


@quiet
def fit(
    whole: Layout,
    measure: Measure,
    most_strata: int = MAX_STRATA,
    modified_poisson: bool = False,
) -> GLMResults:
    """The fitted GLM, with `notes`, and with `kind` to say which model it is.

    Its `cautions` are the notes that deserve a warning.
    """
    notes, cautions = [], []
    if modified_poisson and measure != RISK_RATIO:
        measure = RISK_RATIO
        notes.append(
            "The coefficients are log risk ratios, which hold only if the subjects "
            "were not sampled by their outcome."
        )
    layout = whole.informing(measure)
    if (strata := len(layout.codes)) > most_strata:
        raise NoFit(
            f"There are too many strata for a GLM with a term for each: {strata:,}, "
            f"and the limit is {most_strata:,}."
        )
    check_entries(int(np.count_nonzero(layout.sizes)), strata + len(layout.terms))
    if left_out := whole.sizes.any(axis=0).sum() - strata:
        lost = counted(left_out, "stratum", "strata")
        notes.append(f"The GLM leaves out {lost} with no information on the effect.")
    small = layout.count_small(measure)
    if small >= MANY or (small > 1 and layout.sizes.sum() < SMALL * strata):
        cautions.append(
            f"{small:,} strata have under {SMALL} subjects, and a term for each can "
            "bias the GLM's estimates and confidence intervals. A conditional "
            "likelihood avoids that."
        )
    elif bias := layout.bias(measure):
        cautions.append(
            "A term for each stratum can be expected to inflate the GLM's log odds "
            f"ratios by about {bias:.1%}. A conditional likelihood avoids that."
        )
    results, kind = None, NAMES[measure.name]
    try:
        if not modified_poisson:
            results = _maximize(Sample(whole, layout, measure))
    except NoFit:
        if measure.name != "risk_ratio":
            raise
        cautions.append(
            "The log-binomial GLM did not converge inside its parameter space, so this "
            "is a Poisson GLM with robust errors."
        )
    if results is None:
        results = _robust_poisson(Sample(whole, layout, measure, by_subject=True))
        kind = ROBUST_POISSON
    return _labelled(results, kind, notes + cautions, cautions)


@quiet
def fit_weighted(layout: Layout, measure: Measure, weights: FloatArray) -> GLMResults:
    """The GLM of the exposure alone, with a weight for each subject of a cell."""
    from statsmodels.genmod import families

    from stratmodels.regression.glm_results import GLM

    kept = (layout.sizes > 0) & (weights > 0)
    level, _ = np.nonzero(kept)
    events, sizes, weights = layout.events[kept], layout.sizes[kept], weights[kept]
    crude = [np.bincount(level, x, 2) for x in (events, sizes - events)]
    if measure.is_ratio and not np.all(crude if measure.short == "or" else crude[0]):
        raise NoFit(SEPARATION)
    exog = pd.DataFrame({"Intercept": 1.0, layout.terms[0]: level.astype(float)})
    # With two parameters for two groups, the family cannot change the estimate.
    family = families.Poisson() if measure.is_ratio else families.Gaussian()
    if measure.short == "or":
        family = families.Binomial()
    sample = Sample(layout, layout, measure, not measure.person_time, weighted=True)
    if measure.person_time:
        if not events.any():
            raise NoFit(_NO_VARIATION)
        rates = pd.Series(events / sizes, name=layout.outcome)
        model = GLM(rates, exog, family, var_weights=weights * sizes)
        results = _fitted(model, sample, scale=1.0)
        # A cell's score is its weight times a Poisson count, less a constant.
        bread = results.normalized_cov_params
        meat = model.exog.T @ (model.exog * (weights**2 * events)[:, None])
        results.cov_params_default = bread @ meat @ bread
        results.cov_type = "Poisson sandwich"
    else:
        model = _by_subject(layout, events, sizes, exog, family, weights)
        results = _fitted(model, sample, cov_type="HC0")
    return _labelled(results, "weighted by ip_weights", [], [])


def _labelled(
    results: GLMResults, kind: str, notes: list[str], cautions: list[str]
) -> GLMResults:
    """Say what the GLM is, and put statsmodels' labels on."""
    from statsmodels.genmod.generalized_linear_model import GLMResultsWrapper

    model = results.model
    model.kind, model.notes, model.cautions = kind, notes, cautions
    return GLMResultsWrapper(results)


def _maximize(sample: Sample) -> GLMResults:
    from statsmodels.genmod import families

    from stratmodels.regression.glm_results import GLM

    layout, measure = sample.fitted, sample.measure
    pooled = layout.events.sum(axis=0) / layout.sizes.sum(axis=0)
    outside = NoFit(
        f"The {NAMES[measure.name]} GLM did not converge inside its parameter space."
    )
    if not pooled.all() or (not measure.person_time and (pooled == 1).any()):
        raise outside
    events, sizes, exog = layout.cells()
    links = families.links
    link = {"or": links.Logit, "rr": links.Log, "irr": links.Log}.get(
        measure.short, links.Identity
    )()
    family = (families.Poisson if measure.person_time else families.Binomial)(link)
    # statsmodels would warn that the fit can leave the domain, which `_climb` prevents.
    family.safe_links = [type(link)]
    if measure.short == "irr":
        endog = pd.Series(events, name=layout.outcome)
        model = GLM(endog, exog, family, exposure=sizes)
    else:
        endog = pd.Series(events / sizes, name=layout.outcome)
        model = GLM(endog, exog, family, var_weights=sizes)
    base = link(pooled)
    start = np.concatenate([base[:1], base[1:] - base[0], [0] * len(layout.terms)])
    if measure.short in ("or", "irr"):
        return _fitted(model, sample, start)
    if (peak := _climb(model, start, sizes, measure.person_time)) is None:
        raise outside
    return _fitted(model, sample, peak, 1.0 if measure.is_ratio else pooled.max())


def _climb(
    model: GLM, params: FloatArray, sizes: FloatArray, rates: bool
) -> FloatArray | None:
    """Newton's method with halved steps, or None if the maximum is on the boundary.

    With these links, statsmodels' own iterations can leave the parameter space and
    miss a maximum that lies inside it.
    """

    def inside(params: FloatArray) -> bool:
        mean = model.predict(params)
        room = mean if rates else np.minimum(mean, 1 - mean)
        return bool((room * sizes > 1e-9).all())

    for _ in range(100):
        score = model.score(params)
        # The expected information keeps a step finite where the curve is flat.
        curvature = model.hessian(params) + 1e-6 * model.hessian(params, observed=False)
        step = np.linalg.lstsq(-curvature, score, rcond=None)[0]
        if score @ step < 1e-20:
            return params
        for _ in range(30):
            if inside(params + step) and model.score(params + step) @ step > -(
                score @ step / 2
            ):
                break
            step /= 2
        else:
            return None
        params = params + step
    return None


def _robust_poisson(sample: Sample) -> GLMResults:
    from statsmodels.genmod.families import Poisson

    events, sizes, exog = sample.fitted.cells()
    ones = np.ones(len(sizes))
    model = _by_subject(sample.fitted, events, sizes, exog, Poisson(), ones)
    return _fitted(model, sample, cov_type="HC0")


def _by_subject(
    layout: Layout,
    events: FloatArray,
    sizes: FloatArray,
    exog: pd.DataFrame,
    family: Family,
    weights: FloatArray,
) -> GLM:
    """Robust errors need the subjects' own outcomes, not each cell's mean."""
    from stratmodels.regression.glm_results import GLM

    subjects = np.array([sizes - events, events])
    outcome, cell = np.nonzero(subjects)
    return GLM(
        pd.Series(outcome.astype(float), name=layout.outcome),
        exog.iloc[cell].reset_index(drop=True),
        family,
        freq_weights=subjects[outcome, cell],
        var_weights=weights[cell],
    )


def _fitted(
    model: GLM,
    sample: Sample,
    start: FloatArray | None = None,
    unit: float = 1.0,
    scale: float | None = None,
    cov_type: str = "nonrobust",
) -> GLMResults:
    from stratmodels.regression.glm_results import SampleResults

    if model.df_model + 1 < model.exog.shape[1]:
        raise NoFit(UNLINKED)
    found = scoring.maximize(model, start, unit)
    if type(model.family.link).__name__ != "Identity" and (
        np.diag(found.covariance).max() > MAX_VARIANCE
    ):
        raise NoFit(SEPARATION)
    if not found.converged:
        raise NoFit("The GLM did not converge.")
    # What `GLM.fit` leaves on a model and on its results.
    model.sample, model.scaletype = sample, scale
    model.mu, model.weights = model.predict(found.params), found.weights
    model.scale = model.estimate_scale(model.mu)
    if model.scale == 0:
        raise NoFit(_NO_VARIATION)
    results = SampleResults(
        model, found.params, found.covariance, model.scale, cov_type=cov_type
    )
    results.method, results.converged = "IRLS", True
    results.mle_settings = {"wls_method": "lstsq", "optimizer": "IRLS"}
    results.fit_history = found.history
    return results
