"""Stratified Newcombe limits and their test, as results offer them."""

import numpy as np
import pytest

import stratmodels as st
from tests import reference
from tests.samples import interval, said


@pytest.mark.parametrize("case", reference.more("newcombe"))
def test_limits_and_the_pvalue_at_each(case):
    res = st.MantelHaenszel(reference.tables(case["dataset"]), "rd").fit()
    assert interval(res, method="newcombe") == pytest.approx(case["value"], rel=1e-6)
    for value, side in zip(case["value"][1:], ("greater", "less"), strict=True):
        test = res.test_association("newcombe", value=value, alternative=side)
        assert test.pvalue == pytest.approx(0.025, rel=1e-6)
    pvalue = res.summary_frame(method="newcombe")["pvalue"].iloc[0]
    assert pvalue == pytest.approx(res.test_association("newcombe").pvalue)
    assert "Newcombe" not in said(res)


def test_a_group_without_events_gets_limits_and_a_note():
    res = st.MantelHaenszel(st.datasets.tables("piglet_mortality"), "rd").fit()
    estimate, lower, upper = interval(res, method="newcombe")
    assert -1 < lower < estimate < upper < 1
    assert "1/sqrt(n)" in said(res)
    assert "Stratified Newcombe test" in str(res.summary(method="newcombe"))


def test_coverage_when_a_group_often_has_no_events():
    rng, n1, n0 = np.random.default_rng(0), [5, 20, 100], [50, 20, 10]
    a, b = rng.binomial(n1, 0.01, (4000, 3)), rng.binomial(n0, 0.05, (4000, 3))
    empty = a.sum(axis=1) == 0
    res = st.MantelHaenszel(st.Tables.from_counts(a, n1, b, n0), "rd").fit()
    limits = res.conf_int(method="newcombe")
    assert empty.mean() > 0.2 and limits.notna().all(axis=None)
    assert ((limits[0] <= -0.04) & (limits[1] >= -0.04)).mean() > 0.93


def test_ratios_have_no_newcombe_limits():
    res = st.MantelHaenszel(st.datasets.tables("migraine"), "rr").fit()
    with pytest.raises(st.StratModelsError, match="newcombe"):
        res.conf_int(method="newcombe")


def test_newcombes_limits_say_that_they_ignore_matching():
    exposed, unexposed = np.repeat([[1, 1, 0, 0], [1, 0, 1, 0]], [5, 30, 17, 5], 1)
    res = st.MantelHaenszel(st.Tables.from_counts(exposed, 1, unexposed, 1), "rd").fit()
    assert "paired data" in res.summary_frame(method="newcombe")["caution"].iloc[0]
    assert "paired data" in res.test_association("newcombe").note
