"""How many subjects and events a fit rests on."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stratmodels.methods.arrays import FloatArray

if TYPE_CHECKING:
    from statsmodels.base.model import LikelihoodModelResults


class Size(NamedTuple):
    """Person-time does not tell its subjects, and a measured outcome has no events."""

    subjects: int | None
    events: int | None

    @property
    def nobs(self) -> int:
        """The number of subjects; with person-time, the number of events."""
        return (self.events or 0) if self.subjects is None else self.subjects

    def differs_from(self, other: Size) -> bool:
        if self.subjects is not None and other.subjects is not None:
            return self.subjects != other.subjects
        return None not in (self.events, other.events) and self.events != other.events


def size_of(fit: LikelihoodModelResults, measure: str) -> Size:
    outcome, weights = outcomes_of(fit), subjects_by_row(fit)
    quantity, events = measure.partition("_")[0], None
    if quantity in ("odds", "risk", "rate", "hazard"):
        events = round(float(weights @ outcome))
    timed = quantity == "rate" and time_by_row(fit) is not None
    return Size(None if timed else round(weights.sum()), events)


def outcomes_of(fit: LikelihoodModelResults) -> FloatArray:
    return np.asarray(getattr(fit.model, "status", fit.model.endog), dtype=float)


def subjects_by_row(fit: LikelihoodModelResults) -> FloatArray:
    """What to multiply each row's outcome by, to count its events.

    Whole weights are frequencies. Others weight a subject, as inverse probabilities do,
    and so do ``var_weights`` beside robust errors, unless they are a denominator.
    """
    model, ones = fit.model, np.ones(len(fit.model.endog))
    frequencies = ones * getattr(model, "freq_weights", 1)
    weights = ones * getattr(model, "n_trials", 1)
    if _are_whole(frequencies):
        weights = weights * frequencies
    others = ones * getattr(model, "var_weights", 1)
    plain = getattr(fit, "cov_type", "") == "nonrobust"
    as_frequencies = plain and _are_whole(others) and _counts_outcome(fit)
    return weights * others if as_frequencies or _are_denominators(fit) else weights


def time_by_row(fit: LikelihoodModelResults) -> FloatArray | None:
    """The person-time of each row of a model of rates, if it was given any."""
    model, weights = fit.model, subjects_by_row(fit)
    # statsmodels keeps the exposure as its log.
    logs = [getattr(model, name, None) for name in ("offset", "exposure")]
    if given := [x for x in logs if x is not None]:
        return np.asarray(weights * np.exp(sum(given)))
    return weights if _are_denominators(fit) else None


def _are_denominators(fit: LikelihoodModelResults) -> bool:
    """Whether the outcome is a proportion or a rate, weighted by what it is out of."""
    events = outcomes_of(fit) * getattr(fit.model, "n_trials", 1)
    if not _counts_outcome(fit) or _are_whole(events):
        return False
    return _are_whole(events * fit.model.var_weights)


def _counts_outcome(fit: LikelihoodModelResults) -> bool:
    law = type(getattr(fit.model, "family", None)).__name__
    counting = law in ("Binomial", "Poisson", "NegativeBinomial")
    return counting and hasattr(fit.model, "var_weights")


def _are_whole(values: FloatArray) -> bool:
    return bool(np.allclose(values, np.round(values), rtol=1e-9, atol=1e-6))
