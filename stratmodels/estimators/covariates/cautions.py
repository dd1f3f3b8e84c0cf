"""When the confidence interval of a standardized logistic model may not hold."""

from __future__ import annotations

import numpy as np

from stratmodels.messages import Caution
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.regression_standardization import Fitted

# The bounds were tried in tests/benchmarks/covariates_coverage.py.
# Of the rarer outcome. With about 3, and up to 63 parameters, at most 6.2% missed.
MIN_EVENTS_PER_PARAMETER = 3
# A survey's variance has no correction for leverage. With 5 to 7, up to 8% missed.
MIN_SURVEY_EVENTS_PER_PARAMETER = 7
# Of either outcome, in each group. With fewer, 19% of differences missed.
MIN_EVENTS_IN_GROUP = 5
# Of the standard. Where groups overlap poorly, a wrong model missed up to 88%.
MAX_SCARCE_SHARE = 0.05
# Of the default variance. This much less turns a miss rate of 5% into 6%.
MAX_MISSED_VARIANCE = 0.08
# For each cluster. The linearized variance misses about this share of the true one.
MAX_CLUSTER_LEVERAGE = 0.15

FEW_IN_GROUP = Caution(
    f"A group has fewer than {MIN_EVENTS_IN_GROUP} events or non-events, so the "
    "confidence interval may be too narrow.",
    "MiettinenNurminen, with the main confounder in a few strata, needs fewer events.",
)
# MiettinenNurminen takes no survey.
FEW_IN_SURVEY_GROUP = Caution(
    FEW_IN_GROUP.fact, "Join small exposure levels or by= groups if you can."
)
SMALL_VARIANCE = Caution(
    "This variance is smaller here than the default one, so the confidence interval "
    "may be too narrow for the effect in a population.",
    "Use fit(cov_type='hc2').",
)
FEW_CLUSTERS = Caution(
    "The model has many terms that vary mainly between clusters, for the number of "
    "clusters, so the confidence interval may be too narrow.",
    "Use fewer covariates and strata that describe whole clusters.",
)


def poor_overlap(share: float, group: str, standard: str) -> Caution:
    advice = "Use subset= to keep the range of covariates in which both groups occur."
    if standard == "total":
        advice += " If one group lies within the other's range, make it the standard=."
    return Caution(
        f"The groups overlap poorly: {share:.0%} of the standard population have "
        f"covariates or strata that are rare with {group}, so the estimate rests on "
        "extrapolation by the model.",
        advice,
    )


def of_counts(
    events: FloatArray, others: FloatArray, n_parameters: int, level: int, survey: bool
) -> str:
    """From each level's events and non-events, among the subjects of the model."""
    if np.min([events[[0, level]], others[[0, level]]]) < MIN_EVENTS_IN_GROUP:
        return FEW_IN_SURVEY_GROUP if survey else FEW_IN_GROUP
    least = MIN_SURVEY_EVENTS_PER_PARAMETER if survey else MIN_EVENTS_PER_PARAMETER
    if min(events.sum(), others.sum()) < least * n_parameters:
        worth = "The data are worth" if survey else "There are"
        return Caution(
            f"{worth} fewer than {least} events, or non-events, for each parameter of "
            "the model, so the confidence interval may be too narrow.",
            "Use fewer covariates or strata.",
        )
    return ""


def cluster_leverage(model: Fitted, cluster: IntArray) -> float:
    """How many parameters are fitted to the clusters' means, for each cluster."""
    risk = model.logit.risk
    weights = model.sample.sizes * risk * (1 - risk)
    totals = np.bincount(cluster, weights)
    sums = np.array([np.bincount(cluster, weights * x) for x in model.rotated.T])
    sums, totals = sums[:, totals > 0], totals[totals > 0]
    between = sums / totals @ sums.T
    spent = np.trace(np.linalg.solve(model.logit.information, between))
    return float(spent / len(totals))
