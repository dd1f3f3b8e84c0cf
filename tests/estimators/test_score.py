"""Gart-Nam and Miettinen-Nurminen, against their defining equations."""

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies
from scipy import stats

import stratmodels as st
from tests import formulas, reference
from tests.samples import from_rows, interval, said, sparse_trials

Z = stats.norm.isf(0.025)
METHODS = [
    (st.GartNam, "rr", "skew"),
    (st.GartNam, "rr", "score"),
    (st.MiettinenNurminen, "rr", "score"),
    (st.MiettinenNurminen, "rd", "score"),
]
CORRECTED = [(st.MiettinenNurminen, "rr", "skew"), (st.MiettinenNurminen, "rd", "skew")]
PUBLISHED = [
    np.array(data["rows"], dtype=float)
    for data in reference.DATASETS.values()
    if data["kind"] == "counts"
]


def check_limits(estimator, measure, method, rows, found):
    """Each limit solves its equation, and no value on the way to it is rejected."""
    rows, estimate = rows[(rows[:, 1] > 0) & (rows[:, 3] > 0)].astype(float), found[0]
    for side, limit in zip((-1, 1), found[1:], strict=True):
        if limit == estimate or np.isnan(estimate):
            continue
        if measure == "rr":
            start = estimate if 0 < estimate < np.inf else limit * np.exp(-side)
            values = np.geomspace(limit, start, 400, endpoint=False)
        else:
            values = np.linspace(limit, estimate, 50, endpoint=False)
        if estimator is st.GartNam:
            full = rows[:, 0] + rows[:, 2] == rows[:, 1] + rows[:, 3]
            padded = full & (side * (estimate - 1) <= 0)
            used = rows + np.outer(padded, [0.5, 1, 0.5, 1])
            z = formulas.gart_nam(used, values, Z if method == "skew" else 1)
        else:
            z = formulas.miettinen_nurminen(rows, values, measure)
        assert z[0] == pytest.approx(-side * Z, abs=1e-8)
        assert (-side * z[1:] < Z).all()


@pytest.mark.parametrize(("estimator", "measure", "method"), METHODS)
def test_published_tables(estimator, measure, method):
    rare = np.array([[3, 40_000_000, 11, 50_000_000], [0, 9_000_000, 2, 8_000_000]])
    for rows in [*PUBLISHED, rare]:
        found = interval(estimator(from_rows(rows), measure).fit(), method=method)
        check_limits(estimator, measure, method, rows, found)


@pytest.mark.parametrize(("estimator", "measure", "method"), METHODS)
def test_sparse_trials_always_get_an_answer(estimator, measure, method):
    a, _, b, _ = trials = sparse_trials(3000, seed=1)
    res = estimator(st.Tables.from_counts(*trials), measure).fit()
    found = res.summary_frame(method=method)[["effect", "lower", "upper"]].to_numpy()
    informative = ((a + b).sum(axis=1) > 0) | (measure == "rd")
    np.testing.assert_array_equal(~np.isnan(found).any(axis=1), informative)
    estimate, lower, upper = found[informative].T
    assert ((lower <= estimate) & (estimate <= upper) & (lower < upper)).all()
    for rows, own in zip(np.stack(trials, axis=-1)[:150], found, strict=False):
        check_limits(estimator, measure, method, rows, own)
    for value in (0.5, 1, 1.7) if measure == "rr" else (-0.2, 0):
        rejected = res.test_association(method, value=value).pvalue[informative] < 0.05
        np.testing.assert_array_equal(rejected, (value < lower) | (value > upper))


@pytest.mark.parametrize("row", [1824, 2490])
def test_a_dip_beyond_the_first_crossing_is_left_out(row):
    rows = np.stack(sparse_trials(100_000, seed=1), axis=-1)[row]
    found = interval(st.GartNam(from_rows(rows)).fit(), method="score")
    check_limits(st.GartNam, "rr", "score", rows, found)


def test_one_control_subject_does_not_undo_the_evidence():
    res = st.GartNam(from_rows([[300, 400, 1, 1], [120, 200, 70, 200]])).fit()
    assert interval(res)[1:] == pytest.approx([1.365, 2.123], abs=5e-4)
    assert res.pvalues.iloc[0] < 1e-5
    # The lone control pins a risk at 1, which makes a dip at a ratio of 0.75.
    for method in ("skew", "score"):
        tests = [res.test_association(method, value=x) for x in (1.2, 1, 0.75, 0.5)]
        assert (np.diff([test.pvalue for test in tests]) <= 0).all()


@strategies.composite
def unequal_strata(draw):
    """Groups of one or two beside groups of hundreds."""
    sizes = strategies.sampled_from([1, 2, 5, 40, 400])
    groups = draw(
        strategies.lists(strategies.tuples(sizes, sizes), min_size=1, max_size=4)
    )
    return [
        [x for n in pair for x in (draw(strategies.integers(0, n)), n)]
        for pair in groups
    ]


FEW_AGAINST_MANY = np.transpose(
    [
        [2, 1, 0, 0, 0, 1, 0, 0],
        [4, 5, 1, 2, 4, 1, 5, 5],
        [402, 416, 585, 63, 87, 606, 183, 86],
        [1128, 800, 1164, 896, 1005, 1362, 349, 574],
    ]
)


@pytest.mark.parametrize(("estimator", "measure", "method"), METHODS + CORRECTED)
@settings(max_examples=10)
@given(rows=unequal_strata())
@example(rows=FEW_AGAINST_MANY)
def test_limits_nest(estimator, measure, method, rows):
    res = estimator(from_rows(rows), measure).fit()
    found = [interval(res, x, method=method) for x in (0.9, 0.3, 0.05, 1e-3, 1e-8)]
    estimate, lower, upper = np.transpose(found)
    if np.isnan(estimate[0]):
        assert np.isnan(found).all()
    else:
        ordered = [*lower[::-1], estimate[0], *upper]
        assert ordered == sorted(ordered) and not np.isnan(ordered).any()


def test_the_estimate_solves_the_score_equation():
    for rows in (reference.DATASETS[x]["rows"] for x in ("respiratory", "gart_1985")):
        ratio = st.GartNam(from_rows(rows)).fit().effect.iloc[0]
        assert formulas.gart_nam(np.array(rows), ratio) == pytest.approx(0, abs=1e-10)


def test_all_event_strata_can_hold_the_estimate_at_one():
    res = st.GartNam(from_rows([[5, 5, 5, 5], [3, 6, 2, 6]])).fit()
    estimate, lower, upper = interval(res)
    assert lower < estimate == 1 < upper and res.pvalues.iloc[0] == 1
    assert "Everyone has the event in 1 stratum ('0')" in said(res)


def test_notes_on_pairs_and_heterogeneity():
    pairs = from_rows([[1, 1, 0, 1], [0, 1, 1, 1], [1, 1, 0, 1]])
    assert "Use MantelHaenszel" in said(st.GartNam(pairs).fit())
    twos = from_rows([[1, 2, 2, 2], [0, 2, 1, 2]] * 5)
    assert "MiettinenNurminen keeps its coverage" in said(st.GartNam(twos).fit())
    unequal = st.datasets.tables("vaccine_age_groups")
    assert "suggests heterogeneity" in said(st.GartNam(unequal).fit())
    assert not st.GartNam(st.datasets.tables("respiratory")).fit().notes


def test_no_events_still_bound_a_difference():
    res = st.MiettinenNurminen(st.Tables.from_counts(0, 101, 0, 105)).fit()
    assert interval(res).round(4).tolist() == [0, -0.0355, 0.0368]


@pytest.mark.parametrize(
    ("estimator", "measure", "method"),
    [
        *METHODS,
        *CORRECTED,
        (st.ConditionalMLE, "or", "exact"),
        (st.ConditionalMLE, "or", "mid-p"),
    ],
)
def test_a_margin_at_a_limit_has_the_pvalue_of_that_limit(estimator, measure, method):
    res = estimator(st.datasets.tables("gart_1985"), measure).fit()
    _, lower, upper = interval(res, 0.1, method=method)
    for value, toward, away in ((lower, "greater", "less"), (upper, "less", "greater")):
        test = res.test_association(method, alternative=toward, value=value)
        assert test.pvalue == pytest.approx(0.05, abs=1e-9)
        assert res.test_association(method, value=value).pvalue == pytest.approx(0.1)
        assert res.test_association(method, alternative=away, value=value).pvalue > 0.9


def test_the_summary_reports_efficacy():
    res = st.GartNam(st.datasets.tables("piglet_mortality")).fit()
    text = str(res.summary(prevented_fraction=True))
    assert "vaccine efficacy" in text and "1.00 0.0636 1.00" in " ".join(text.split())
