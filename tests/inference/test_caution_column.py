"""The `caution` column: when it speaks, and where its advice leads."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import stratmodels as st
from tests.benchmarks import coverage, coverage_designs
from tests.samples import from_rows, interval

COUNTS, RATES = st.Tables.from_counts, st.Tables.from_rates
WALD = [
    st.MantelHaenszel,
    st.InverseVariance,
    st.RandomEffects,
    st.Standardized,
    st.WeightedAverage,
]
THIN = RATES([30, 0], [10000, 20], [30, 50], [10000, 1000])
PAIRS = COUNTS([1, 1, 0, 1, 0, 1, 1, 0], 1, [0, 1, 1, 0, 0, 0, 1, 0], 1)
UNEQUAL = COUNTS([1, 2] * 15, 30, [22, 26] * 15, 600)
NATION = RATES(
    [0, 0, 20, 40, 80], [10, 10, 1e3, 1e3, 1e3], [100, 100, 1e4, 2e4, 4e4], 1e6
)
ALIKE = from_rows([[20, 100, 10, 100], [21, 100, 10, 100], [20, 100, 11, 100]])
OC_MI = st.datasets.tables("oc_mi")


def caution(res, method=None):
    return res.summary_frame(method=method)["caution"].iloc[0]


def follow(text, res):
    """The fit and the method of limits that a caution asks for."""
    named = re.search("ConditionalMLE|MiettinenNurminen|MantelHaenszel", text)
    measure = re.search(r"measure='(\w+)'", text)
    method = re.search(r"method='(\w+)'", text)
    option = re.search(r"fit\((\w+)=(?:True|'(\w+)')\)", text)
    if named:
        measure = measure[1] if measure else res.model.measure
        res = getattr(st, named[0])(res.model.tables, measure).fit()
    elif option:
        res = res.model.fit(**{option[1]: option[2] or True})
    else:
        assert method, text
    return res, method[1] if method else None


def assert_advice_works(res, method=None):
    better, method = follow(caution(res, method), res)
    row = better.summary_frame(method=method).iloc[0]
    assert row["lower"] < row["upper"] and row["caution"] == ""


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (st.MantelHaenszel(COUNTS(0, 20, 300, 1000), "rd"), {}, "Too few events"),
        (st.MantelHaenszel(COUNTS(20, 20, 950, 1000), "rr"), {}, "non-events"),
        (st.MantelHaenszel(RATES(0, 100, 0, 100), "ird"), {}, "Too few events"),
        (st.MantelHaenszel(RATES(2, 50, 9e6, 1e9)), {}, "MiettinenNurminen"),
        (
            st.MantelHaenszel(COUNTS(0, 9, 0, 9)),
            {},
            "The outcome does not vary within any stratum",
        ),
        (st.MantelHaenszel(PAIRS, "rr"), {}, "MiettinenNurminen"),
        (st.MantelHaenszel(PAIRS), {}, "ConditionalMLE"),
        (
            st.MantelHaenszel(COUNTS([1, 2, 0] * 20, 2, [1, 0, 1] * 20, 2), "rd"),
            {"cov_type": "greenland-robins"},
            "cov_type='sato'",
        ),
        (st.GartNam(PAIRS), {}, "MiettinenNurminen"),
        (st.MiettinenNurminen(COUNTS(1, 20, 10, 2000), "rr"), {}, "'skew'"),
        (
            st.Standardized(THIN),
            {"standard": "unexposed"},
            "sparse stratum has so much weight",
        ),
        (
            st.Standardized(COUNTS([1, 0] * 50, 1, [3] * 100, 9)),
            {},
            "their variance to be estimated",
        ),
        (st.Standardized(COUNTS([3] * 90, 6, [3] * 90, 6), "or"), {}, "denominators"),
        (st.WeightedAverage(COUNTS([9] * 50, 30, [8] * 50, 30)), {}, "denominators"),
        (st.InverseVariance(UNEQUAL), {}, "unequal groups"),
        (st.InverseVariance(NATION), {}, "zero cells"),
        (st.RandomEffects(OC_MI), {}, "hartung_knapp=True"),
        (st.RandomEffects(ALIKE), {}, "hartung_knapp='modified'"),
        (st.RandomEffects(ALIKE), {"hartung_knapp": True}, "narrower"),
        (st.RandomEffects(COUNTS(30, 90, 20, 90)), {}, "One stratum"),
    ],
)
def test_a_caution_says_why_and_its_advice_works(model, options, words):
    res = model.fit(**options)
    assert words in caution(res)
    assert res.notes.count(caution(res)) == 1
    assert_advice_works(res)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (UNEQUAL, "unequal groups"),
        (NATION, "zero cells"),
        (COUNTS([1, 1], 50, [9, 8], 50), "Too few events"),
    ],
)
def test_advice_on_random_effects_keeps_to_a_mean_of_effects(tables, words):
    text = caution(st.RandomEffects(tables).fit())
    assert words in text and "mixed model" in text
    assert not re.search("common|[Mm]erge|Mantel", text)


def test_a_caution_is_about_the_limits_that_were_asked_for():
    res = st.ConditionalMLE(COUNTS(1, 20, 6, 20)).fit()
    assert caution(res) == ""
    assert_advice_works(res, "wald")


def test_the_modified_hartung_knapp_variance():
    res = st.RandomEffects(ALIKE).fit(hartung_knapp="modified")
    # metafor 3.8.1: rma(method="DL", test="adhoc").
    assert interval(res) == pytest.approx([2.2135368654, 0.7953073695, 6.1608198822])
    plain, same = (st.RandomEffects(OC_MI).fit("reml", x) for x in (True, "modified"))
    assert interval(same)[2] >= interval(plain)[2]


@some.composite
def small_tables(draw):
    rows = []
    for _ in range(draw(some.integers(1, 4))):
        n1, n0 = (draw(some.sampled_from([1, 2, 5, 30, 200])) for _ in range(2))
        rows.append([draw(some.integers(0, n1)), n1, draw(some.integers(0, n0)), n0])
    return np.array(rows).T


@settings(max_examples=60, deadline=None, derandomize=True)
@given(small_tables(), some.sampled_from(coverage.ALL), some.sampled_from(WALD))
def test_advice_works_on_any_data(columns, measure, estimator):
    tables = (RATES if measure in ("irr", "ird") else COUNTS)(*columns)
    if estimator is st.Standardized and measure == "or":
        measure = "rr"
    res = estimator(tables, measure).fit()
    if "mixed model" in caution(res):
        assert estimator is st.RandomEffects
    elif caution(res):
        assert_advice_works(res)
    else:
        assert np.isfinite(interval(res)).all()


@pytest.mark.parametrize(
    "name", ["oc_mi", "british_doctors", "trigeminal", "migraine", "respiratory"]
)
@pytest.mark.parametrize(
    "kind", [st.MantelHaenszel, st.InverseVariance, st.Standardized]
)
def test_textbook_data_get_none(kind, name):
    assert caution(kind(st.datasets.tables(name)).fit()) == ""


def test_rows_of_a_batch_are_judged_alone():
    tables = COUNTS([[1], [40], [0]], [[90], [90], [0]], [[9], [30], [5]], 90)
    found = st.MantelHaenszel(tables).fit().summary_frame()
    assert (found["caution"] != "").tolist() == [True, False, False]
    assert "both groups" in found["reason"].iloc[2]


@pytest.mark.parametrize(("shape", "expected"), [(0.5, 1), (1e6, 0)])
def test_recurrent_events_that_are_overdispersed(shape, expected):
    rng, groups, size = np.random.default_rng(12), 100, 200
    rows = groups * 2 * size
    data = {
        "y": rng.poisson(rng.gamma(shape, 2 / shape, rows)),
        "x": np.tile(np.repeat([0, 1], size), groups),
        "t": np.ones(rows),
        "g": np.repeat(np.arange(groups), 2 * size),
    }
    res = st.MantelHaenszel.from_formula("y ~ x", data, person_time="t", by="g").fit()
    told = res.summary_frame()["caution"].str.contains(
        "survey=st.Survey()", regex=False
    )
    assert told.mean() == pytest.approx(expected, abs=0.05)
    robust = st.MantelHaenszel.from_formula(
        "y ~ x", data, person_time="t", by="g", survey=st.Survey()
    ).fit()
    found = robust.summary_frame()
    assert (found["caution"] == "").all()
    assert ((found["lower"] < 1) & (found["upper"] > 1)).mean() > 0.9


STUDIES = [
    coverage_designs.even(1, 20, 1000, 0.3, 0.12),
    coverage_designs.even(20, 30, 600, 0.04),
    coverage_designs.even(30, 2, 2, 0.6, 0.3),
    coverage_designs.NATION,
    coverage_designs.THIN,
]
QUICK = [x for x in coverage.ANALYSES if x.every == 1 and "Exact" not in x.name]


@pytest.mark.parametrize("analysis", QUICK, ids=lambda x: x.name)
def test_limits_seldom_miss_without_a_caution(analysis):
    for turn, study in enumerate(STUDIES):
        measure = analysis.measures[turn % len(analysis.measures)]
        found = coverage.measure_shares(analysis, measure, study, most=2000)
        assert found.missed_silently <= 0.075, (measure, study.name)


@pytest.mark.parametrize(
    "kind", [*WALD[:2], *WALD[3:], st.GartNam, st.MiettinenNurminen]
)
def test_ample_data_seldom_get_one(kind):
    rng = np.random.default_rng(1)
    for measure in next(x for x in coverage.ANALYSES if x.estimator is kind).measures:
        tables = coverage_designs.AMPLE.draw(measure, rng, 200)
        assert (
            kind(tables, measure).fit().summary_frame()["caution"] != ""
        ).mean() <= 0.05


def test_small_counts_that_hide_the_variation_between_strata():
    (analysis,) = (x for x in coverage.ANALYSES if x.name == "Random effects")
    found = coverage.measure_shares(
        analysis, "irr", coverage_designs.even(200, 5, 5, 0.8)
    )
    assert found.missed_silently <= 0.075 < found.missed


@pytest.mark.parametrize("measure", ["or", "rr", "rd"])
def test_mantel_haenszel_is_trusted_on_200_pairs(measure):
    found = coverage.measure_shares(
        coverage.ANALYSES[0], measure, coverage_designs.PAIRS
    )
    assert found.cautioned == 0 and found.missed <= 0.075


@pytest.mark.parametrize("sizes", [(30, 30, 0.8, 0.3), (25, 500, 0.8)])
def test_two_small_biases_of_a_precision_weighted_average_add_up(sizes):
    (analysis,) = (x for x in coverage.ANALYSES if "average, inverse" in x.name)
    found = coverage.measure_shares(analysis, "irr", coverage_designs.even(10, *sizes))
    assert found.missed_silently <= 0.075 < found.missed
