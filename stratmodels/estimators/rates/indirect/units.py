"""The warning that the time and the reference rates seem to be in different units."""

from __future__ import annotations

import math

import numpy as np

from stratmodels.errors import note_and_warn
from stratmodels.estimators.rates.populations import Populations
from stratmodels.messages import Note
from stratmodels.methods import poisson

# Ratios surely beyond these come from units that do not match. Real ones reach 300.
MIN_RATIO, MAX_RATIO = 0.02, 500
_USUAL_UNITS = (1, 100, 1000, 10_000, 100_000, 1_000_000)


def warn_about_units(
    observed: float, expected: float, per: float, data: Populations, notes: list[str]
) -> None:
    """`per` is the unit in which the reference rates were said to be."""
    lower, upper = poisson.exact_limits(np.array(observed), 0.05)
    if upper / expected >= MIN_RATIO and lower / expected <= MAX_RATIO:
        return
    if data.denominator == "expected":
        advice = f"Check that {data.unit} holds numbers of events, and not rates."
    else:
        advice = _advice(observed / expected, per, data)
    total = f"{expected:,.0f}" if expected >= 100 else f"{expected:.3g}"
    fact = f"There are {observed:,.0f} events where {total} are expected."
    note_and_warn(notes, Note(fact, advice))


def _advice(ratio: float, per: float, data: Populations) -> str:
    """The data cannot tell a ratio of 5 from one of 0.5, so two units are named."""
    advice = "Check that the time and the reference rates are in the same unit."
    if ratio == 0:
        return f"{advice} Say what the rates are per with fit(rates, per=...)."
    best, second, *_ = sorted(
        _USUAL_UNITS, key=lambda unit: abs(math.log(ratio * unit / per))
    )
    first_ratio, second_ratio = ratio * best / per, ratio * second / per
    if best != per and MIN_RATIO <= first_ratio <= MAX_RATIO:
        advice += (
            f" The data suggest rates per {best:,}: fit(rates, per={best:_}) gives a "
            f"ratio of {first_ratio:.3g}. Confirm that in their source"
        )
        if second != per:
            advice += f", as rates per {second:,} would give {second_ratio:.3g}"
        advice += "."
    if ratio < 1 and data.denominator == "time" and data.unit != "person-years":
        advice += (
            " If the time is in days and the rates are per year, use "
            f"per={per * 365.25:_.10g}."
        )
    return advice
