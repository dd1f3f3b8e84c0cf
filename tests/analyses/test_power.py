"""Power and sample size of the Cochran-Mantel-Haenszel test."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests import reference

RISKS = np.array([0.1, 0.3, 0.5])


@pytest.mark.parametrize("case", reference.more("cmh_power"))
def test_nams_example(case):
    design = {key: x for key, x in case.items() if key not in ("value", "source")}
    found = st.cmh_power(power=0.9, **design), st.cmh_power(nobs=120, **design)
    assert found == pytest.approx(case["value"], rel=1e-6)


@pytest.mark.parametrize(
    ("ratio", "alternative", "correction"),
    [
        (1.7, "two-sided", False),
        (0.6, "two-sided", True),
        (0.6, "less", False),
        (1.5, "greater", True),
        (0.9, "greater", False),
    ],
)
def test_simulated_power_agrees(ratio, alternative, correction):
    n1, n0 = np.array([50, 200, 90]), np.array([50, 100, 110])
    p1 = ratio * RISKS / (1 - RISKS + ratio * RISKS)
    rng, shape = np.random.default_rng(0), (20_000, 3)
    a, b = rng.binomial(n1, p1, shape), rng.binomial(n0, RISKS, shape)
    options = {"alternative": alternative, "correction": correction}
    res = st.MantelHaenszel(st.Tables.from_counts(a, n1, b, n0)).fit()
    simulated = (res.test_association(**options).pvalue < 0.05).mean()
    design = {"shares": n1 + n0, "exposed": n1 / (n1 + n0)}
    found = st.cmh_power(RISKS, ratio, nobs=600, **design, **options)
    assert found == pytest.approx(simulated, abs=0.012)


@pytest.mark.parametrize("correction", [False, True])
@pytest.mark.parametrize("ratio", [0.7, 1.4])
def test_size_and_power_are_inverses(ratio, correction):
    wanted, options = [0.3, 0.8, 0.99], {"correction": correction, "exposed": 2 / 3}
    sizes = st.cmh_power(RISKS, ratio, power=wanted, **options)
    assert st.cmh_power(RISKS, ratio, nobs=sizes, **options) == pytest.approx(wanted)


def test_one_stratum_is_the_test_of_two_proportions():
    from statsmodels.stats.proportion import samplesize_proportions_2indep_onetail

    each = samplesize_proportions_2indep_onetail(0.25, 0.25, 0.8)
    assert st.cmh_power(0.25, 3, power=0.8) == pytest.approx(2 * each)


def test_small_studies_get_a_warning():
    with pytest.warns(st.StratModelsWarning, match="only 1, .*simulation"):
        st.cmh_power(0.02, 9, nobs=100)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"nobs": 100}, "exactly one"),
        ({"power": None}, "exactly one"),
        ({"power": 90}, "power has the value 90.*0.3"),
        ({"power": 0.01}, "any size"),
        ({"power": None, "nobs": -5}, "nobs has the value -5"),
        ({"risks": [0.2, np.nan]}, "risks has the value nan"),
        ({"risks": "high"}, "flat list"),
        ({"risks": [[0.1, 0.2]]}, "flat list"),
        ({"risks": []}, "flat list"),
        ({"odds_ratio": 1}, "no effect"),
        ({"odds_ratio": [2, 3]}, "one number"),
        ({"alternative": "less"}, "alternative='greater'"),
        ({"alternative": "larger"}, "'greater'"),
        ({"shares": [1, 2]}, "length 2 and risks has length 3"),
        ({"exposed": 1}, "exposed has the value 1"),
        ({"correction": "no"}, "True or False"),
        ({"risks": pd.Series(RISKS), "shares": pd.Series(RISKS)[::-1]}, "reindex"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(st.StratModelsError, match=words):
        st.cmh_power(**{"risks": RISKS, "odds_ratio": 2, "power": 0.9} | change)
