"""What an effect means in events: the fractions prevented and attributable."""

from __future__ import annotations

import numpy as np

from stratmodels.errors import StratModelsError, warn
from stratmodels.inference import notes
from stratmodels.inference.fit import Fit
from stratmodels.methods.counts import Array, quiet
from stratmodels.methods.measures import Measure


def need_ratio(measure: Measure, what: str) -> None:
    if not measure.is_ratio:
        ratio = "irr" if measure.person_time else "rr"
        raise StratModelsError(
            f"{what} needs a ratio, not a {measure.title}. Fit with measure={ratio!r}."
        )


def prevented_fraction(fit: Fit, alpha: float, method: str | None) -> Array:
    need_ratio(fit.measure, "A prevented fraction")
    lower, upper = fit.estimates.limits(alpha, method)
    return _one_less(fit.estimates.params, upper, lower)


def attributable_fraction(fit: Fit, alpha: float, method: str | None) -> Array:
    need_ratio(fit.measure, "An attributable fraction")
    params, (lower, upper) = fit.estimates.params, fit.estimates.limits(alpha, method)
    protective = (
        "The ratio is under 1, so the attributable fraction is negative and not a "
        "share of events. For a protective exposure, use prevented_fraction()."
    )
    for text in notes.where(fit.index, params < -1e-9, protective):
        warn(text)
    return _one_less(-params, -lower, -upper)


@quiet
def _one_less(*logs: Array) -> Array:
    return 0.0 - np.expm1(np.column_stack(logs))
