"""All levels of an exposure in one conditional likelihood: each level, or a slope."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, warn_about_inference
from stratmodels.inference import notes, trend
from stratmodels.inference.estimates import by_group
from stratmodels.inference.fit import Fit
from stratmodels.messages import Caution, Reason
from stratmodels.methods import conditional_logit
from stratmodels.methods.arrays import FloatArray, TextArray
from stratmodels.methods.counts import Counts, PooledEffect, first_reason, quiet
from stratmodels.methods.distributions import tail_area, wald_limits

# Below this information on a log ratio, as from 5 events against 5, Wald is doubtful.
_MIN_INFORMATION = 2.5


def joint_estimate(t: Counts, n_levels: int) -> tuple[PooledEffect, FloatArray]:
    """The estimates, and each group's covariance between its levels."""
    groups = list(zip(*t.by_level(n_levels), strict=True))
    found = [conditional_logit.joint(*group, t.person_time) for group in groups]
    used = [conditional_logit.informative(*group, t.person_time) for group in groups]
    blocks = np.array([x.covariance for x in found])
    estimate = PooledEffect(
        params=np.concatenate([x.params for x in found]),
        variance=np.diagonal(blocks, axis1=1, axis2=2).ravel(),
        weights=np.vstack([x.information[1:] for x in found]),
        used=np.repeat(used, n_levels, axis=0),
    )
    return estimate, blocks


def joint_covariance(blocks: FloatArray, fit: Fit) -> FloatArray:
    return by_group(blocks, fit.design.disjoint_groups)


def joint_cautions(fit: Fit, method: str) -> TextArray:
    text = Caution(
        "This level and the reference share few informative events, so the Wald "
        "confidence interval is unreliable.",
        "ConditionalMLE without joint=True gives an exact interval.",
    )
    return first_reason(fit.size, (fit.estimates.bse**-2 < _MIN_INFORMATION, text))


@quiet
def trend_frame(
    fit: Fit, scores: Sequence[float] | Mapping[Any, float] | None, alpha: float
) -> pd.DataFrame:
    """The odds or rate ratio per unit of score, with Wald's limits and p-value."""
    t, design, alpha = fit.counts, fit.design, check_alpha(alpha)
    if fit.tables.survey is not None:
        raise StratModelsError(
            "trend_frame() uses a conditional likelihood, which takes subjects to be "
            "independent and unweighted. With survey=, use test_trend(), and "
            "summary_frame() for each level's ratio."
        )
    ordered, listed = trend.read_scores(design.exposure, scores)
    ratio = "rate ratio" if t.person_time else "odds ratio"
    if ratio != fit.measure.title:
        warn_about_inference(
            f"trend_frame() gives the {ratio} per unit of score, not the "
            f"{fit.measure.title}. Fit with measure="
            f"{'irr' if t.person_time else 'or'!r} for levels on the same scale."
        )
    found = [
        conditional_logit.slope(events, sizes, ordered, t.person_time)
        for events, sizes in zip(*t.by_level(design.n_levels), strict=True)
    ]
    slope, variance = np.transpose(found)
    index = pd.Index([design.exposure.name]) if design.groups is None else design.groups
    reasons = first_reason(
        len(slope),
        (
            np.isnan(slope),
            f"There is no {ratio} per unit of score, as no stratum has levels with "
            "different scores and a varying outcome.",
        ),
        (
            np.isinf(slope),
            Reason(
                f"The {ratio} per unit of score is 0 or infinite and has no confidence "
                "interval, as the events of every stratum lie at one end of its "
                "scores.",
                "test_trend() still has a p-value.",
            ),
        ),
    )
    for note in notes.by_reason(index, reasons):
        warn_about_inference(note)
    se = np.sqrt(variance)
    lower, upper = np.exp(wald_limits(slope, se, alpha))
    columns = {"effect": np.exp(slope), "lower": lower, "upper": upper}
    frame = pd.DataFrame({**columns, "pvalue": tail_area(slope / se)}, index.copy())
    frame.attrs.update(measure=ratio.replace(" ", "_"), scores=listed)
    return frame
