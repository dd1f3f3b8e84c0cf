"""The funnel of standardized ratios: its curves, and the populations outside them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stratmodels.estimators.rates.indirect.fit import SMRFit
from stratmodels.inference.estimates import Limits
from stratmodels.messages import Note
from stratmodels.methods import poisson
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import critical_value, tail_area

# Fewer populations cannot tell a spread among all from a few that stand out.
MIN_POPULATIONS = 10
# The share outside the 95% curves: four times that of chance. Of few populations, a
# fifth can be outside by chance, so it takes a number too.
MAX_SHARE_FLAGGED = 0.2
MIN_FLAGGED = 4


@dataclass(frozen=True, eq=False)
class Funnel:
    fit: SMRFit
    target: float
    # The variance between the roots of the true ratios; None for the plain funnel.
    tau2: float | None = None

    @classmethod
    def of(cls, fit: SMRFit, target: float, overdispersion: bool) -> Funnel:
        if not overdispersion:
            return cls(fit, target)
        counts = fit.observed[fit.used], fit.expected[fit.used]
        return cls(fit, target, poisson.funnel_variance(*counts, target))

    @property
    @quiet
    def pvalues(self) -> FloatArray:
        """Two-sided, of the target. The spread never makes one smaller than exact."""
        fit = self.fit
        exact = fit.estimates.pvalues("exact", float(np.log(self.target)))
        if not self.tau2:
            return exact
        z = poisson.root_scores(fit.observed, fit.expected, self.target, self.tau2)
        return np.maximum(exact, tail_area(z))

    @property
    def high(self) -> BoolArray:
        return self.fit.observed > self.target * self.fit.expected

    def curves(self, expected: FloatArray, alpha: float) -> Limits:
        lower, upper = (
            poisson.funnel_curve(expected * self.target, p) * self.target
            for p in (alpha / 2, 1 - alpha / 2)
        )
        if not self.tau2:
            return lower, upper
        z = float(critical_value(alpha))
        low, high = (
            poisson.ratio_at_score(x, expected, self.target, self.tau2) for x in (-z, z)
        )
        return np.minimum(lower, low), np.maximum(upper, high)

    def frame(self, alpha: float) -> pd.DataFrame:
        fit, pvalues = self.fit, self.pvalues
        lower, upper = np.full((2, len(pvalues)), np.nan)
        lower[fit.used], upper[fit.used] = self.curves(fit.expected[fit.used], alpha)
        side = np.where(self.high, "high", "low")
        columns = {
            "expected": fit.expected,
            "effect": fit.estimates.effect,
            "lower_curve": lower,
            "upper_curve": upper,
            "pvalue": pvalues,
            "flag": np.where(pvalues < alpha, side, "").astype(object),
        }
        frame = pd.DataFrame(columns, fit.estimates.index)
        frame.attrs["notes"] = [str(note) for note in self.notes()]
        return frame

    def notes(self) -> list[Note]:
        size = int(self.fit.used.sum())
        if self.tau2 is not None:
            return [_on_spread(self.tau2, size)]
        flagged = int((self.pvalues < 0.05).sum())
        if size < MIN_POPULATIONS or flagged < MIN_FLAGGED:
            return []
        if flagged <= MAX_SHARE_FLAGGED * size:
            return []
        return [
            Note(
                f"{flagged:,} of {size:,} populations lie outside a 95% funnel around "
                f"{self.target:.3g}, so lying outside it is not unusual here.",
                "To find the unusual ones, use plot_funnel(target='overall', "
                "overdispersion=True).",
            )
        ]


def notes_on_spread(fit: SMRFit) -> list[Note]:
    """What the plain funnel around the overall ratio has to say."""
    if not fit.observed.any():
        return []
    return Funnel(fit, float(fit.overall.effect[0])).notes()


def _on_spread(tau2: float, size: int) -> Note:
    fact = (
        "The populations vary no more than expected by chance, so the curves are not "
        "widened."
    )
    if tau2:
        fact = (
            "The curves allow for a spread between populations: a standard deviation "
            f"of {np.sqrt(tau2):.2g} in the square root of the ratio, from z-scores "
            f"winsorized by {poisson.WINSORIZED:.0%} at each end."
        )
    if size < MIN_POPULATIONS:
        fact += f" With under {MIN_POPULATIONS} populations, the spread is uncertain."
    return Note(fact)
