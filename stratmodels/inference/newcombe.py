"""Stratified Newcombe limits, as a limit method of the Mantel-Haenszel difference."""

from __future__ import annotations

from functools import partial

from stratmodels.inference import notes
from stratmodels.inference.estimates import Estimates, LimitMethod, Limits
from stratmodels.inference.fit import Fit
from stratmodels.messages import Note
from stratmodels.methods import newcombe
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts

TITLE = "Stratified Newcombe test"


def limit_method(t: Counts) -> LimitMethod:
    return LimitMethod(partial(_limits, t), partial(_deviates, t))


def deferred_notes(fit: Fit) -> list[str]:
    # One stratum needs no adjustment of z, so nothing stands in for it.
    stratified = fit.counts.comparable.sum(axis=-1) > 1
    return notes.where(
        fit.index,
        newcombe.without_spread(fit.counts) & stratified,
        Note(
            "A group's risk is 0 or 1 in every stratum, which leaves the published "
            "stratified Newcombe confidence interval undefined. For that interval, "
            "that group's standard errors are taken to be proportional to 1/sqrt(n)."
        ),
    )


def _limits(t: Counts, estimates: Estimates, alpha: float) -> Limits:
    return newcombe.limits(t, estimates.params, alpha)


def _deviates(t: Counts, estimates: Estimates, value: float) -> FloatArray:
    return newcombe.deviate(t, estimates.params, value)
