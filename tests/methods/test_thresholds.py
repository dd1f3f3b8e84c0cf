"""Data on each side of the thresholds in the mathematics, worked out by hand."""

import numpy as np
import pytest
from scipy import stats

from stratmodels.methods import adjusted_rates, diagnostics, poisson
from stratmodels.methods.counts import Counts


def rate(events, time, standard):
    events, time = (np.array([x], dtype=float) for x in (events, time))
    return adjusted_rates.standardize(events, time, np.array(standard, dtype=float))


@pytest.mark.parametrize(("events", "uneven"), [(255, True), (256, False)])
def test_one_event_may_move_a_rate_by_half_its_standard_error(events, uneven):
    # An event in the thin stratum counts for 8 others, and the root of 256 is 16.
    assert adjusted_rates.uneven(rate([events, 0], [1024, 128], [1, 1]))[0] == uneven


@pytest.mark.parametrize(("in_thin_stratum", "extra"), [(0, 0.5 / 1000), (1, 0.5 / 20)])
def test_fays_extra_event_comes_from_a_stratum_with_events(in_thin_stratum, extra):
    one = rate([30, in_thin_stratum], [500, 100], [1, 1])
    other = rate([40, 2], [1000, 20], [1, 1])
    r1, v1 = 0.03 + in_thin_stratum * 0.005, 30e-6 + in_thin_stratum * 0.005**2
    r0, v0 = 0.07 + extra, 40 * 0.0005**2 + 2 * 0.025**2 + extra**2
    lower = r1 / r0 * stats.f.ppf(0.025, 2 * r1**2 / v1, 2 * r0**2 / v0)
    assert adjusted_rates.ratio_limits(one, other, 0.05)[0] == pytest.approx(lower)
    assert adjusted_rates.ratio_limits(other, one, 0.05)[1] == pytest.approx(1 / lower)


@pytest.mark.parametrize(
    ("groups", "events", "sparse"),
    [
        # Five events for each group.
        (8, 39, True),
        (8, 41, False),
        # 201 / 10.05 is 20, the standard deviation on 200 degrees of freedom.
        (201, 2019, True),
        (201, 2021, False),
    ],
)
def test_the_events_that_chi_squared_needs_across_populations(groups, events, sparse):
    observed = np.diff(np.linspace(0, events, groups + 1).round())
    assert poisson.too_sparse_for_homogeneity(observed, np.ones(groups)) == sparse


@pytest.mark.parametrize(("events", "sparse"), [(14, True), (16, False)])
def test_the_events_that_a_trend_across_populations_needs(events, sparse):
    # With three equal groups, the excess kurtosis is 1.5 over the events.
    observed = np.array([5.0, events - 10, 5.0])
    assert poisson.too_sparse_for_trend(observed, np.ones(3), np.arange(3.0)) == sparse


def strata(*kinds):
    """Each kind is (copies, exposed events, exposed, unexposed events, unexposed)."""
    rows = np.repeat([kind[1:] for kind in kinds], [kind[0] for kind in kinds], axis=0)
    a, n1, b, n0 = rows.T[:, None].astype(float)
    return Counts(a=a, n1=n1, b=b, n0=n0, person_time=False)


@pytest.mark.parametrize(
    ("kinds", "too_small"),
    [
        # At a high risk, shares of 0.306 and 0.296 are hidden.
        ([(5, 2, 2, 1, 2), (2, 2, 2, 1, 3)], True),
        ([(3, 2, 2, 1, 2), (2, 2, 2, 1, 3)], False),
        # At a low risk, 0.182 and 0.178.
        ([(4, 1, 3, 1, 3), (4, 1, 3, 1, 4)], True),
        ([(3, 1, 3, 1, 3), (5, 1, 3, 1, 4)], False),
        # Risks of 20 in 27 and 9 in 12, in either group.
        ([(2, 3, 3, 1, 3), (7, 2, 3, 1, 3)], True),
        ([(1, 3, 3, 1, 3), (3, 2, 3, 1, 3)], False),
        ([(1, 1, 3, 3, 3), (3, 1, 3, 2, 3)], False),
        ([(13, 3, 3, 1, 3)], True),
        ([(12, 3, 3, 1, 3)], False),
    ],
)
def test_the_variance_that_gart_and_nams_strata_may_hide(kinds, too_small):
    t = strata(*kinds)
    assert diagnostics.too_small_for_gart_nam(t, t.comparable)[0] == too_small
