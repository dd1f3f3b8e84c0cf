"""Attributable fractions in the population, numbers needed, and E-values."""

import numpy as np
import pytest

import stratmodels as st
from stratmodels.methods import impact
from stratmodels.methods.measures import get_measure
from tests import reference
from tests.benchmarks import impact as simulation
from tests.samples import doses


@pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")
@pytest.mark.parametrize("case", reference.more("population_attributable_fraction"))
@pytest.mark.filterwarnings("ignore:.*Over 15%")
def test_reference_fractions(case):
    estimator = getattr(st, case["estimator"])
    res = estimator(reference.tables(case["dataset"]), case["measure"]).fit()
    found = res.population_attributable_fraction().iloc[0]
    np.testing.assert_allclose(found, case["value"], rtol=1e-6)


def test_the_crude_fraction_that_stata_prints():
    crude = st.MantelHaenszel(st.datasets.tables("british_doctors")).fit().crude
    found = crude.population_attributable_fraction()["estimate"].iloc[0]
    assert found == pytest.approx(0.3607157, abs=5e-8)


def test_the_fractions_of_levels_add_up_to_that_of_any_exposure():
    def fraction(term):
        model = st.Standardized.from_formula(f"y ~ {term} | s", doses(), trials="n")
        return model.fit().population_attributable_fraction()["estimate"].sum()

    with pytest.warns(st.StratModelsWarning, match="has a Wald confidence interval"):
        assert fraction("C(dose)") == pytest.approx(fraction("I(dose > 0)"))


def test_a_common_ratio_is_doubted_where_the_strata_differ():
    res = st.MantelHaenszel(
        st.Tables.from_counts([200, 50], 500, 50 * np.ones(2), 500), "rr"
    )
    with pytest.warns(st.StratModelsWarning, match="Use Standardized"):
        res.fit().population_attributable_fraction()


def test_fractions_need_a_ratio_that_describes_the_exposed():
    tables = st.datasets.tables("respiratory")
    for res in (st.Standardized(tables).fit("total"), st.RandomEffects(tables).fit()):
        with pytest.raises(st.StratModelsError, match="standard='exposed'"):
            res.population_attributable_fraction()


@pytest.mark.parametrize("estimator", [st.MantelHaenszel, st.Standardized])
def test_fractions_cover_with_several_levels(estimator):
    covered, _ = simulation.fraction_coverage(estimator, "rr", "three levels", 1500)
    assert 0.93 < covered < 0.97


def test_the_number_needed_is_one_over_the_difference():
    res = st.MiettinenNurminen(st.Tables.from_counts(20, 200, 60, 200)).fit()
    lower, upper = res.conf_int().iloc[0]
    np.testing.assert_allclose(res.number_needed().iloc[0], [-5, 1 / upper, 1 / lower])


def test_limits_that_include_no_effect_are_put_in_words():
    res = st.MantelHaenszel(st.Tables.from_counts(55, 100, 50, 100), "rd").fit()
    margin = 1.959964 * np.sqrt(0.55 * 0.45 / 100 + 0.25 / 100)
    words = f"{1 / (0.05 + margin):.1f} or more for one more event, or "
    words += f"{1 / (margin - 0.05):.1f} or more for one fewer"
    with pytest.warns(st.StratModelsWarning, match=words):
        assert res.number_needed()["estimate"].iloc[0] == pytest.approx(20)


@pytest.mark.parametrize("case", reference.more("e_value"))
def test_reference_e_values(case):
    figures = np.array(case["ratio"])
    if not case["rare"]:
        measure = get_measure(case["measure"].replace("rate", "irr"))
        figures = impact.as_risk_ratio(figures, measure)
    np.testing.assert_allclose(impact.e_values(*figures), case["value"], rtol=1e-6)


def test_an_e_value_is_the_confounding_that_explains_the_ratio():
    res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    ratios = np.array([res.effect.iloc[0], res.conf_int(scale="effect").iloc[0, 0]])
    for rare, expected in ((True, ratios), (False, np.sqrt(ratios))):
        e = res.e_value(rare=rare).iloc[0]
        np.testing.assert_allclose(e**2 / (2 * e - 1), expected)
    with pytest.raises(st.StratModelsError, match="rare=True"):
        res.e_value()


@pytest.mark.parametrize("name", ["attributable", "population_attributable"])
def test_an_odds_ratio_of_a_common_outcome_overstates_a_fraction(name):
    tables = st.Tables.from_counts(60, 100, 30, 100)
    with pytest.warns(st.StratModelsWarning, match="Over 15%.*measure='rr'"):
        getattr(st.MantelHaenszel(tables).fit(), f"{name}_fraction")()
    found = getattr(st.MantelHaenszel(tables, "rr").fit(), f"{name}_fraction")()
    assert found["estimate"].iloc[0] == pytest.approx(1 / 3 if "pop" in name else 0.5)


def test_a_number_needed_from_matched_cases_warns():
    data, formula = st.datasets.load("infert"), "case ~ I(spontaneous > 0) | stratum"
    res = st.MantelHaenszel.from_formula(formula, data, measure="rd").fit()
    with pytest.warns(st.StratModelsWarning, match="case-control"):
        res.number_needed()


def test_an_odds_ratio_of_a_common_outcome_overstates_an_efficacy():
    res = st.MantelHaenszel(st.Tables.from_counts(30, 100, 60, 100)).fit()
    with pytest.warns(st.StratModelsWarning, match="Over 15%.*measure='rr'"):
        res.prevented_fraction()
