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
# A unit that is off by 100 may stay inside those, so ratios beyond these get a note.
MIN_USUAL_RATIO, MAX_USUAL_RATIO = 0.05, 30
# Real ratios above the usual are of rare diseases. Where more than this share of the
# people have the event in a year, the note is a warning too.
MAX_RARE_RATE = 0.01
_USUAL_UNITS = (1, 100, 1000, 10_000, 100_000, 1_000_000)


def warn_about_units(
    observed: float, expected: float, per: float, data: Populations, notes: list[str]
) -> None:
    """`per` is the unit in which the reference rates were said to be."""
    lower, upper = poisson.exact_limits(np.array(observed), 0.05)
    least, most = lower / expected, upper / expected
    plausible = most >= MIN_RATIO and least <= MAX_RATIO
    usual = most >= MIN_USUAL_RATIO and least <= MAX_USUAL_RATIO
    if usual or (plausible and data.denominator == "expected"):
        return
    if data.denominator == "expected":
        advice = f"Check that {data.unit} holds numbers of events, and not rates."
    else:
        advice = _advice(observed / expected, per, data)
    total = f"{expected:,.0f}" if expected >= 100 else f"{expected:.3g}"
    fact = f"There are {observed:,.0f} events where {total} are expected."
    common = observed > MAX_RARE_RATE * data.time.sum()
    if plausible and not (least > MAX_USUAL_RATIO and common):
        notes.append(Note(fact, _other_unit(observed / expected, per)))
    else:
        note_and_warn(notes, Note(fact, advice))


def _other_unit(ratio: float, per: float) -> str:
    """For a ratio that may well be real, so that no other unit is urged."""
    advice = f"Confirm in their source that the reference rates are per {per:,.10g}"
    if ratio and (best := _likely_units(ratio, per)[0]) != per:
        advice += f", as rates per {best:,} would give {ratio * best / per:.3g}"
    return f"{advice}."


def _likely_units(ratio: float, per: float) -> list[int]:
    """From the unit that brings the ratio nearest to 1."""
    return sorted(_USUAL_UNITS, key=lambda unit: abs(math.log(ratio * unit / per)))


def _advice(ratio: float, per: float, data: Populations) -> str:
    """The data cannot tell a ratio of 5 from one of 0.5, so two units are named."""
    advice = "Check that the time and the reference rates are in the same unit."
    if ratio == 0:
        return f"{advice} Say what the rates are per with fit(rates, per=...)."
    best, second, *_ = _likely_units(ratio, per)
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
