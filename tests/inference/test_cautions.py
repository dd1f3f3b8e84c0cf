"""What results say where a correct number could be misread."""

import pytest

import stratmodels as st
from tests.samples import cohort, from_rows, interval, said


def reading(res):
    return " ".join(str(res.compare_scales()).split())


def test_reweighting_and_corrections_are_not_read_as_confounding():
    # The groups are balanced in every stratum, so nothing is confounded.
    tables = from_rows([[8, 50, 0, 50]] * 6 + [[25, 50, 20, 50]])
    res = st.InverseVariance(tables, "rr").fit()
    assert res.effect.iloc[0] < 0.6 * res.crude.effect.iloc[0]
    assert reading(res).count("by 0%, which shows little confounding") == 2


def test_a_large_percentage_of_nearly_nothing_is_not_read_as_confounding():
    res = st.MantelHaenszel(from_rows([[30, 101, 30, 100], [10, 100, 10, 102]]), "rd")
    assert "too little to interpret" in reading(res.fit())
    assert "points to confounding" not in reading(res.fit())


def test_one_table_has_no_confounding_to_judge():
    assert "no strata" in reading(st.MantelHaenszel(from_rows([[9, 50, 3, 50]])).fit())


@pytest.mark.parametrize(
    "kind", [st.Standardized, st.RandomEffects, st.WeightedAverage]
)
def test_the_stratified_test_is_not_passed_off_as_a_test_of_an_average(kind):
    test = kind(st.datasets.tables("oc_mi"), "rr").fit().test_association()
    assert test.null == "risk ratio = 1 in every stratum"
    assert "pvalues" in test.note


def test_groups_with_their_own_standards():
    model = st.Standardized.from_formula("y ~ a | s", cohort(), by="g")
    assert "standardized to its own population" in said(model.fit("total"))
    assert "standardized to its own population" not in said(
        model.fit({0: 1, 1: 1, 2: 1})
    )


def test_hartung_knapp_says_when_it_narrows_the_limits():
    alike = from_rows([[20, 100, 10, 100], [21, 100, 10, 100], [20, 100, 11, 100]])
    for tables, narrower in ((alike, True), (st.datasets.tables("oc_mi"), False)):
        usual, res = (st.RandomEffects(tables).fit(hartung_knapp=x) for x in (0, 1))
        assert (interval(res)[2] < interval(usual)[2]) == narrower
        assert ("narrower" in said(res)) == narrower


def test_the_attributable_fraction_of_a_protective_exposure():
    res = st.MantelHaenszel(from_rows([[5, 100, 20, 100]]), "rr").fit()
    with pytest.warns(st.StratModelsWarning, match=r"use prevented_fraction\(\)"):
        assert res.attributable_fraction().iloc[0, 0] == pytest.approx(-3)


def test_a_glm_on_matched_pairs_warns_of_its_bias():
    pairs = from_rows([[1, 1, 0, 1]] * 20 + [[0, 1, 1, 1]] * 10)
    with pytest.warns(st.StratModelsWarning, match="30 strata have under 30 subjects"):
        fit = st.MantelHaenszel(pairs).fit().fit_glm()
    assert st.compare([fit], terms="exposure")["effect"].iloc[0] == pytest.approx(2**2)
