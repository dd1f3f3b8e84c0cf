"""The rules for zero cells, for methods that need each stratum's own variance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import Measure

RULES = ("add", "add-all", "drop")


@dataclass(frozen=True, eq=False)
class Strata:
    """Each stratum's link-scale estimate `y` and variance `v`: 0 and inf if unused."""

    counts: Counts
    y: FloatArray
    v: FloatArray
    used: BoolArray
    corrected: BoolArray


def apply_rule(t: Counts, measure: Measure, rule: str) -> Strata:
    used = t.informative if measure.is_ratio else t.comparable
    if rule == "drop":
        used = used & ~t.has_zero
    corrected = used if rule == "add-all" else used & t.has_zero
    if corrected.any():
        t = t.plus_half(corrected)
    y = np.where(used, measure.link(measure.effect(t)), 0.0)
    return Strata(t, y, np.where(used, measure.variance(t), np.inf), used, corrected)
