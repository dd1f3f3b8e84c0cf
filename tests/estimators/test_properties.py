"""What must hold for any data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies

import stratmodels as st
from tests.samples import STRATIFIED, counts, from_rows, interval

FITS = [
    (st.MantelHaenszel, "or"),
    (st.MantelHaenszel, "rr"),
    (st.MantelHaenszel, "rd"),
    (st.InverseVariance, "rr"),
    (st.RandomEffects, "rd"),
    (st.GartNam, "rr"),
    (st.MiettinenNurminen, "rd"),
    (st.MiettinenNurminen, "rr"),
    (st.ConditionalMLE, "or"),
]


def link(estimator, measure, rows):
    res = estimator(from_rows(rows), measure).fit()
    return np.array([res.params.iloc[0], *res.conf_int().iloc[0]])


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(("estimator", "measure"), FITS)
@settings(max_examples=30)
@given(rows=counts())
def test_order_padding_and_swapping(estimator, measure, rows):
    found = link(estimator, measure, rows)
    close(link(estimator, measure, [[0] * 4, *rows[::-1]]), found)
    close(link(estimator, measure, rows[:, [2, 3, 0, 1]]), -found[[0, 2, 1]])


@given(counts(least=1), strategies.randoms())
def test_subject_rows_in_any_order_agree_with_counted_rows(rows, random):
    cells = [
        (s, x, y, n)
        for s, (a, n1, b, n0) in enumerate(rows)
        for x, y, n in [(1, 1, a), (1, 0, n1 - a), (0, 1, b), (0, 0, n0 - b)]
    ]
    random.shuffle(cells)
    counted = pd.DataFrame(cells, columns=["s", "x", "y", "n"])
    subjects = counted.loc[counted.index.repeat(counted["n"])].sample(
        frac=1, random_state=0
    )
    for tables in (
        st.Tables.from_formula("y ~ x | s", subjects),
        st.Tables.from_formula("y ~ x | s", counted, freq_weights="n"),
    ):
        np.testing.assert_array_equal(tables.to_frame(), rows)


@given(counts(least=1), strategies.sampled_from([1e-3, 365.25]))
def test_the_unit_of_time_scales_a_difference_and_leaves_a_ratio(rows, unit):
    before, after = (st.Tables.from_rates(*(rows * [1, u, 1, u]).T) for u in (1, unit))
    for measure, factor in (("irr", 1), ("ird", unit)):
        one, other = (st.MantelHaenszel(x, measure).fit() for x in (before, after))
        close(interval(other) * factor, interval(one))


@pytest.mark.parametrize("estimator", STRATIFIED)
@settings(max_examples=20)
@given(rows=counts(least=1), alpha=strategies.floats(0.002, 0.5))
def test_pvalues_agree_with_the_default_limits(estimator, rows, alpha):
    res = estimator(from_rows(rows)).fit()
    lower, upper = res.conf_int(alpha).iloc[0]
    assert lower <= res.params.iloc[0] <= upper
    assert (res.pvalues.iloc[0] < alpha) == (not lower <= 0 <= upper)


@pytest.mark.parametrize("estimator", STRATIFIED)
@settings(max_examples=25)
@given(rows=counts(most=3))
def test_sparse_data_give_a_summary_and_a_reason_for_any_nan(estimator, rows):
    try:
        res = estimator(from_rows(rows)).fit()
    except st.StratModelsError as error:
        assert estimator is st.Standardized and "a group is absent" in str(error)
        return
    row = res.summary_frame().iloc[0]
    assert (
        bool(row["reason"]) == row[["effect", "lower", "upper", "pvalue"]].isna().any()
    )
    assert max(map(len, str(res.summary()).splitlines())) <= 80
