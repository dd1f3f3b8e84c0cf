"""The five measures of effect: names, link, and one stratum's estimate and variance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.errors import check_option
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts, quiet


@dataclass(frozen=True)
class Measure:
    name: str
    short: str
    is_ratio: bool
    person_time: bool

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    @property
    def null(self) -> float:
        """The value that means no effect, on the measure's own scale."""
        return 1.0 if self.is_ratio else 0.0

    @quiet
    def link(self, effect: FloatArray) -> FloatArray:
        return np.log(effect) if self.is_ratio else effect

    @quiet
    def inverse_link(self, params: FloatArray) -> FloatArray:
        return np.exp(params) if self.is_ratio else params

    def takes_part(self, t: Counts) -> BoolArray:
        """The strata that have an estimate of their own, be it 0 or infinite."""
        if self.name == "odds_ratio":
            return t.informative
        return t.comparable & (t.m1 > 0) if self.is_ratio else t.comparable

    @quiet
    def effect(self, t: Counts) -> FloatArray:
        """Each stratum's estimate, on the measure's own scale."""
        if self.name == "odds_ratio":
            return t.a * t.d / (t.b * t.c)
        if self.is_ratio:
            return t.a * t.n0 / (t.b * t.n1)
        return t.a / t.n1 - t.b / t.n0

    @quiet
    def exposed_at(self, unexposed: FloatArray, effect: float) -> FloatArray:
        """The exposed group's risk or rate that this effect implies."""
        if self.name == "odds_ratio":
            return effect * unexposed / (1 - unexposed + effect * unexposed)
        return effect * unexposed if self.is_ratio else effect + unexposed

    @quiet
    def variance(self, t: Counts) -> FloatArray:
        """Each stratum's large-sample variance, on the link scale."""
        if self.name == "odds_ratio":
            return 1 / t.a + 1 / t.b + 1 / t.c + 1 / t.d
        if self.name == "risk_ratio":
            return t.c / (t.a * t.n1) + t.d / (t.b * t.n0)
        if self.name == "risk_difference":
            return t.a * t.c / t.n1**3 + t.b * t.d / t.n0**3
        if self.name == "rate_ratio":
            return 1 / t.a + 1 / t.b
        return t.a / t.n1**2 + t.b / t.n0**2


ODDS_RATIO = Measure("odds_ratio", "or", is_ratio=True, person_time=False)
RISK_RATIO = Measure("risk_ratio", "rr", is_ratio=True, person_time=False)
RISK_DIFFERENCE = Measure("risk_difference", "rd", is_ratio=False, person_time=False)
RATE_RATIO = Measure("rate_ratio", "irr", is_ratio=True, person_time=True)
RATE_DIFFERENCE = Measure("rate_difference", "ird", is_ratio=False, person_time=True)
MEASURES = (ODDS_RATIO, RISK_RATIO, RISK_DIFFERENCE, RATE_RATIO, RATE_DIFFERENCE)

_BY_NAME = {m.name: m for m in MEASURES} | {m.short: m for m in MEASURES}


def get_measure(name: object) -> Measure:
    return _BY_NAME[check_option("measure", name, _BY_NAME)]
