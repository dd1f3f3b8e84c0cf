"""The measures behind the cautions, against identities and simulation."""

import numpy as np
import pytest

from stratmodels.methods import diagnostics, inverse_variance, mantel_haenszel
from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import MEASURES, RATE_RATIO, RISK_DIFFERENCE
from stratmodels.methods.zero_cells import apply_rule


def counts(a, n1, b, n0, person_time=False):
    arrays = np.broadcast_arrays(*(np.atleast_2d(x) * 1.0 for x in (a, n1, b, n0)))
    return Counts(*arrays, person_time)


def test_against_a_known_rate_the_effective_events_are_the_events():
    t = counts(7, 100, 1e9, 1e10, person_time=True)
    variance = mantel_haenszel.estimate(t, RATE_RATIO).variance
    step = diagnostics.mantel_haenszel_step(t, RATE_RATIO)
    assert diagnostics.effective_events(variance, step) == pytest.approx(7)


@pytest.mark.parametrize("measure", MEASURES, ids=lambda x: x.short)
def test_the_step_is_what_one_more_event_does(measure):
    before, after = (
        counts([a, 900], 4000, 5000, 20000, measure.person_time) for a in (900, 901)
    )
    params = [mantel_haenszel.estimate(t, measure).params for t in (before, after)]
    step = diagnostics.mantel_haenszel_step(before, measure)
    assert step == pytest.approx(params[1] - params[0], rel=1e-3)


@pytest.mark.parametrize("measure", MEASURES, ids=lambda x: x.short)
def test_the_bias_of_inverse_variance_weights(measure):
    rng, strata, timed = np.random.default_rng(3), 200_000, measure.person_time
    a, b = (
        rng.poisson(n * 0.2, strata) if timed else rng.binomial(n, 0.2, strata)
        for n in (150, 3000)
    )
    t = counts(a, 150, b, 3000, timed)
    found = inverse_variance.estimate(apply_rule(t, measure, "add"))
    bias = diagnostics.weighting_bias(t, measure, found.weights)
    assert bias == pytest.approx(found.params, rel=0.1)


def test_groups_of_one_hide_their_binomial_variance():
    t = counts([1, 0] * 10, 1, 3, 9)
    hidden = diagnostics.hidden_variance(t, RISK_DIFFERENCE, t.n1, ddof=1)
    assert hidden == pytest.approx(0.5 * 0.5 / 20)


def test_the_skewness_is_a_poisson_counts():
    t = counts(2, 1, 1e9, 1e9, person_time=True)
    found = diagnostics.skewness_at_limits(t, RATE_RATIO, *np.log([[0.25], [7.0]]))
    assert found == pytest.approx(1 / np.sqrt(0.25), rel=1e-6)
