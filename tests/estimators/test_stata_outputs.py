"""Figures from logs of Stata 14, whose source is on the validation page."""

import numpy as np
import pytest

import stratmodels as st
from tests.samples import interval

DOCTORS = st.datasets.tables("british_doctors")


def test_ir_by():
    res = st.MantelHaenszel(DOCTORS).fit()
    np.testing.assert_allclose(interval(res), [1.424682, 1.154703, 1.757784], atol=1e-6)
    assert res.test_homogeneity("wald").statistic == pytest.approx(10.41166, abs=1e-5)


@pytest.mark.parametrize(
    ("standard", "alpha", "printed"),
    [
        ("exposed", 0.1, [1.417609, 1.186541, 1.693676]),
        ("unexposed", 0.05, [1.428377, 1.157184, 1.763125]),
    ],
)
def test_ir_standardized(standard, alpha, printed):
    res = st.Standardized(DOCTORS).fit(standard)
    np.testing.assert_allclose(interval(res, alpha), printed, atol=1e-6)


@pytest.mark.parametrize("ddof", [0, 1])
def test_cc_istandard_has_our_estimate_but_wider_limits(ddof):
    tables = st.Tables.from_counts(
        [10, 25, 30], [100, 100, 80], [20, 15, 12], [100, 100, 82]
    )
    estimate, lower, upper = interval(st.Standardized(tables, "or").fit(ddof=ddof))
    assert estimate == pytest.approx(1.467046, abs=1e-6)
    assert 0.923530 < lower < upper < 2.330432
