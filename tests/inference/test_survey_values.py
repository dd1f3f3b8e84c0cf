"""Design-based results beside R's survey package (tests/peers/survey_values.R)."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t

import stratmodels as st
from tests.reference import more

PEERS = Path(__file__).parents[1] / "peers"
R = json.loads((PEERS / "survey_values.json").read_text("utf-8"))
PEOPLE = st.datasets.load("nhanes").assign(
    age=lambda d: d.agecat.astype(str).rank(method="dense").astype(int),
    female=lambda d: d.RIAGENDR - 1,
    psus=lambda d: 3 + d.SDMVSTRA % 4,
    rows=lambda d: 1000 * (1 + d.SDMVSTRA % 3),
    years=lambda d: 1 + d.index % 7 / 4,
    falls=lambda d: d.HI_CHOL * (1 + d.index % 3),
)
LONE = PEOPLE[~(PEOPLE.SDMVSTRA.isin([75, 80]) & (PEOPLE.SDMVPSU == 2))]


def clustered(**more):
    return st.Survey("WTMEC2YR", "SDMVPSU", "SDMVSTRA", **more)


FINITE = clustered(population="psus")
DESIGNS = {
    "whole": (PEOPLE, None, clustered()),
    "finite": (PEOPLE, None, FINITE),
    "subpopulation": (PEOPLE, PEOPLE.race == 4, FINITE),
    "certainty": (LONE, None, clustered(lonely="certainty")),
    "adjust": (LONE, None, clustered(population="psus", lonely="adjust")),
    "average": (LONE, None, clustered(lonely="average")),
    "average_subpopulation": (
        LONE,
        (LONE.race == 3) & (LONE.SDMVSTRA < 86),
        clustered(lonely="average"),
    ),
    "rows": (PEOPLE, None, st.Survey("WTMEC2YR")),
    "rows_subpopulation": (
        PEOPLE,
        PEOPLE.race == 3,
        st.Survey("WTMEC2YR", strata="SDMVSTRA", population="rows"),
    ),
}


def tables(design, rates=False):
    data, subset, survey = DESIGNS[design]
    outcome, time = ("falls", "years") if rates else ("HI_CHOL", None)
    return st.Tables.from_formula(
        f"{outcome} ~ female | age", data, subset, person_time=time, survey=survey
    )


def finite(formula, **keywords):
    model = st.MantelHaenszel.from_formula(formula, PEOPLE, survey=FINITE, **keywords)
    return model.fit()


def wald(test):
    """Wald's form, from the F statistic."""
    return test.statistic * (test.df_denom + test.df - 1) * test.df / test.df_denom


def published(case):
    model = getattr(st, case.get("estimator", "MantelHaenszel")).from_formula(
        case["formula"],
        PEOPLE,
        case["subset"] and PEOPLE.eval(case["subset"]),
        measure=case["measure"],
        survey=st.Survey(case["weights"], case["clusters"], case["strata"]),
    )
    return model.fit(case["standard"]) if "standard" in case else model.fit()


@pytest.mark.parametrize("case", more("survey"))
def test_reference_estimates(case):
    res = published(case)
    assert_allclose([*res.params, *res.bse, res.df_resid], case["value"], rtol=1e-6)


@pytest.mark.parametrize("case", more("survey_homogeneity"))
def test_reference_homogeneity(case):
    test = published(case).test_homogeneity()
    assert_allclose([wald(test), test.df, test.pvalue], case["value"], rtol=1e-6)


@pytest.mark.parametrize("design", DESIGNS)
def test_estimates_errors_and_df(design):
    expected, risks, rates = R["designs"][design], tables(design), tables(design, True)
    fits = {name: st.MantelHaenszel(risks, name).fit() for name in ("or", "rr", "rd")}
    fits |= {name: st.MantelHaenszel(rates, name).fit() for name in ("irr", "ird")}
    fits |= {
        "total rr": st.Standardized(risks, "rr").fit("total"),
        "exposed rd": st.Standardized(risks, "rd").fit("exposed"),
        "outside rd": st.Standardized(risks, "rd").fit({k: k for k in (1, 2, 3, 4)}),
        "exposed or": st.Standardized(risks, "or").fit("exposed"),
        "unexposed irr": st.Standardized(rates, "irr").fit("unexposed"),
    }
    for name, res in fits.items():
        assert_allclose([*res.params, *res.bse], expected[name], 1e-8, err_msg=name)
        assert res.df_resid == expected["df"]
    risk = fits["total rr"].standardized_frame().loc["exposed", ["estimate", "se"]]
    assert_allclose(risk, expected["total risk"], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")
@pytest.mark.parametrize("design", ["finite", "subpopulation", "rows"])
def test_population_attributable_fractions(design):
    expected = R["designs"][design]
    for name, estimator in (
        ("common", st.MantelHaenszel),
        ("exposed", st.Standardized),
    ):
        found = estimator(tables(design), "rr").fit().population_attributable_fraction()
        log, se = expected[f"{name} fraction"]
        logs = log + se * t.ppf([0.5, 0.975, 0.025], expected["df"])
        assert_allclose(found.iloc[0], 1 - np.exp(logs), rtol=1e-7)


def test_groups_have_observed_counts_and_weighted_risks():
    men = finite("HI_CHOL ~ female | age").groups_frame().loc[0]
    risk, _, *limits = R["men_risk"]
    assert_allclose(men[["risk", "lower", "upper"]], [risk, *limits], rtol=1e-8)
    observed = PEOPLE.HI_CHOL[PEOPLE.female == 0]
    assert (men.events, men.n) == (observed.sum(), observed.count())


def test_covariance_between_levels_and_between_groups():
    levels = finite("HI_CHOL ~ C(race) | age").cov_params()
    assert_allclose(levels.iloc[:2, :2], R["levels_covariance"], rtol=1e-8)
    groups = finite("HI_CHOL ~ female | age", by="race").cov_params()
    assert_allclose(groups.iloc[:2, :2], R["groups_covariance"], rtol=1e-8)


def test_tests_equal_those_of_saturated_regressions():
    found = {
        "homogeneity": finite("HI_CHOL ~ female | age").test_homogeneity(),
        "modification": finite("HI_CHOL ~ female", by="race").test_modification(),
        "general": finite("HI_CHOL ~ C(race)").test_association("general"),
    }
    for name, test in found.items():
        assert_allclose(wald(test), R["wald"][name], rtol=1e-6)
        assert (test.df, test.df_denom) == (3, 14)


def test_trend_is_the_slope_of_a_linear_regression():
    res = finite("HI_CHOL ~ C(age) | race")
    assert_allclose(res.test_trend().statistic, R["trend_t"] ** 2, rtol=1e-8)
    rising = res.test_trend(alternative="greater").pvalue
    assert_allclose(2 * rising, res.test_trend().pvalue)


def test_a_stratum_has_design_based_limits():
    oldest = finite("HI_CHOL ~ female | age").strata_frame().loc[4]
    param, se = R["oldest_log_odds_ratio"]
    expected = np.exp(param + se * t.ppf([0.5, 0.025, 0.975], 16))
    assert_allclose(oldest[["effect", "lower", "upper"]].astype(float), expected, 1e-6)
