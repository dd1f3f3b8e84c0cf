"""The score terms, against a numerical maximum and SciPy's moments."""

import numpy as np
import pytest
from scipy import optimize, stats

from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import get_measure
from stratmodels.methods.score_terms import score_terms

ROWS = np.array(
    [[3, 10, 5, 12], [0, 7, 2, 30], [9, 9, 14, 20], [0, 5, 0, 8], [40, 45, 6, 6]], float
)


def law(measure, size, p):
    return stats.poisson(size * p) if measure.person_time else stats.binom(size, p)


def likeliest(measure, effect, a, n1, b, n0):
    def deviance(p0):
        p1 = measure.exposed_at(p0, effect)
        return -law(measure, n1, p1).logpmf(a) - law(measure, n0, p0).logpmf(b)

    if measure.is_ratio:
        bounds = 0, 5 if measure.person_time else min(1, 1 / effect)
    else:
        bounds = max(0, -effect), 5 if measure.person_time else min(1, 1 - effect)
    options = {"xatol": 1e-10}
    return optimize.minimize_scalar(deviance, bounds=bounds, options=options).x


@pytest.mark.parametrize(
    ("name", "effects"),
    [("rr", [0.4, 2]), ("rd", [-0.3, 0.1]), ("irr", [0.4, 2]), ("ird", [-1.5, 0.1])],
)
def test_cumulants_are_those_of_the_likeliest_laws(name, effects):
    measure = get_measure(name)
    t = Counts(*ROWS.T[:, None].repeat(2, axis=1), measure.person_time)
    terms = score_terms(t, measure, np.array(effects)[:, None])
    found = np.array([terms.plain_variance(), terms.third(), terms.fourth()])
    for i, effect in enumerate(effects):
        f = effect if measure.is_ratio else 1
        for k, (a, n1, b, n0) in enumerate(ROWS):
            p0 = likeliest(measure, effect, a, n1, b, n0)
            p1 = measure.exposed_at(p0, effect)
            assert terms.unexposed.p[i, k] == pytest.approx(p0, abs=1e-6)
            assert terms.exposed.p[i, k] == pytest.approx(p1, abs=1e-6)
            expected = np.zeros(3)
            for size, p, scale in ((n1, p1, 1 / n1), (n0, p0, -f / n0)):
                v, skew, kurtosis = law(measure, size, p).stats("vsk")
                cumulants = np.array([v, skew * v**1.5, kurtosis * v**2])
                expected += cumulants * scale ** np.arange(2, 5)
            np.testing.assert_allclose(found[:, i, k], expected, atol=1e-7)
