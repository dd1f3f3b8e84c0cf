"""The derivatives equal finite differences of the estimates themselves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as hs

from stratmodels.methods import linearization, mantel_haenszel, standardization
from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import MEASURES

# Events and sizes; two groups; a reference and two levels; three strata.
SHAPE = (2, 2, 3, 3)
seeded = settings(max_examples=5, deadline=None, derandomize=True, database=None)


def _check(seed, person_time, statistic, slopes):
    rng = np.random.default_rng(seed)
    events = rng.uniform(1, 9, SHAPE[1:])
    totals = np.stack([events, events + rng.uniform(1, 30, SHAPE[1:])])

    def counts(x):
        return Counts.from_levels(x[0], x[1], person_time)

    steps = 1e-5 * np.eye(totals.size).reshape(-1, *SHAPE)
    expected = [
        (statistic(counts(totals + h)) - statistic(counts(totals - h))) / 2e-5
        for h in steps
    ]
    np.testing.assert_allclose(slopes(counts(totals)).toarray(), expected, atol=1e-8)


@pytest.mark.parametrize("measure", MEASURES, ids=lambda m: m.short)
@seeded
@given(seed=hs.integers(0, 2**30))
def test_mantel_haenszel_and_its_strata(measure, seed):
    _check(
        seed,
        measure.person_time,
        lambda t: mantel_haenszel.estimate(t, measure).params,
        lambda t: linearization.of_mantel_haenszel(t, measure).matrix(SHAPE),
    )
    _check(
        seed,
        measure.person_time,
        lambda t: measure.link(measure.effect(t)).ravel(),
        lambda t: linearization.of_strata(t, measure).matrix(SHAPE, by_stratum=True),
    )


@pytest.mark.parametrize("standard", ["exposed", "unexposed", "total", "outside"])
@pytest.mark.parametrize("measure", MEASURES[1:], ids=lambda m: m.short)
def test_an_internal_standard_is_part_of_the_estimate(measure, standard):
    def population(t):
        everyone = t.by_level(2)[1].sum(axis=1).repeat(2, axis=0)
        known = {"exposed": t.n1, "unexposed": t.n0, "total": everyone}
        return known.get(standard, np.tile([1.0, 0.0, 3.0], (4, 1)))

    _check(
        0,
        measure.person_time,
        lambda t: standardization.estimate(t, measure, population(t), 0).params,
        lambda t: linearization.of_standardized(
            t, measure, population(t), standard
        ).matrix(SHAPE),
    )


@pytest.mark.parametrize("standard", ["exposed", "unexposed"])
def test_standardized_odds_ratio(standard):
    _check(
        1,
        False,
        lambda t: standardization.case_control(t, standard == "exposed").params,
        lambda t: linearization.of_standardized(t, MEASURES[0], t.c, standard).matrix(
            SHAPE
        ),
    )


def test_trend():
    scores = np.array([2.0, 0.5, 7.0])
    _check(
        2,
        False,
        lambda t: linearization.trend(t, scores)[0],
        lambda t: linearization.trend(t, scores)[1],
    )
