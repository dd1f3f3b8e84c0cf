"""Random designs and their subpopulations, against the output of survey_designs.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import stratmodels as st

DESIGNS = json.loads(Path(__file__).with_name("survey_designs.json").read_text())
DESIGNS = DESIGNS["designs"]
REPLICATED = [x for x in DESIGNS if "factors" in x]
STANDARD = {1: 0.5, 2: 0.3, 3: 0.2}

pytestmark = pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")


def kind(design):
    return design["kind"]


def read(design, part):
    """The arguments of from_formula, and what R found."""
    data = pd.DataFrame(design["data"])
    plan = st.Survey("w", "psu", "h")
    if "factors" in design:
        weights = np.array(design["factors"])[data.psu - 1] * data[["w"]].to_numpy()
        columns = pd.DataFrame(weights).add_prefix("r")
        how = {"method": kind(design), "fay": 0.3 if kind(design) == "fay" else None}
        if "scale" in design:
            how = {"scale": design["scale"]}
        plan = st.Survey("w", replicates=columns.columns, **how)
        data = data.join(columns)
    subset = data.inside == 1 if part == "inside" else None
    return {"data": data, "subset": subset, "survey": plan}, design[part]


@pytest.mark.parametrize("part", ["all", "inside"])
@pytest.mark.parametrize("design", REPLICATED, ids=kind)
def test_comparisons_with_replicates(design, part):
    given, r = read(design, part)
    estimate, cov = (np.array(r["comparisons"][x]) for x in ("estimate", "cov"))
    se, df = np.sqrt(np.diag(cov)), r["df"]
    tables = st.Tables.from_formula("y ~ x | s", **given)
    rates = st.Tables.from_formula("falls ~ x | s", person_time="t", **given)
    fits = [st.MantelHaenszel(tables, x).fit() for x in ("or", "rr", "rd")]
    fits.append(st.MantelHaenszel(rates).fit())
    fits += [st.Standardized(tables, "rr").fit(x) for x in ("total", "exposed")]
    fits.append(st.Standardized(tables, "rd").fit(STANDARD))
    assert_allclose([x.params.item() for x in fits], estimate[:7], rtol=1e-9)
    assert_allclose([x.bse.item() for x in fits], se[:7], rtol=1e-9)
    assert {x.df_resid for x in fits} == {df}

    risk = fits[4].standardized_frame().loc["exposed"]
    assert_allclose(risk[["estimate", "se"]], [estimate[7], se[7]], rtol=1e-9)
    margins = stats.t.ppf(0.975, df) * se
    fraction = np.ravel(fits[1].population_attributable_fraction())
    assert_allclose(
        fraction, 1 - np.exp(estimate[8] + margins[8] * np.array([0, 1, -1]))
    )
    assert_allclose(fits[2].strata_frame().upper, (estimate + margins)[9:12])
    contrasts = np.array([[1, -1, 0], [1, 0, -1]])
    gaps = contrasts @ estimate[9:12]
    wald = gaps @ np.linalg.solve(contrasts @ cov[9:12, 9:12] @ contrasts.T, gaps)
    assert_allclose(fits[2].test_homogeneity().statistic, wald * (df - 1) / (2 * df))
    trend = st.MantelHaenszel.from_formula("y ~ C(t) | s", **given).fit().test_trend()
    assert_allclose(trend.statistic, (estimate[12] / se[12]) ** 2)


@pytest.mark.parametrize("part", ["all", "inside"])
@pytest.mark.parametrize("design", REPLICATED, ids=kind)
def test_groups_with_replicates(design, part):
    given, r = read(design, part)
    res = st.MantelHaenszel.from_formula(
        "y ~ x | s", by="g", measure="rd", **given
    ).fit()
    estimate, cov = (np.array(r["by_group"][x]) for x in ("estimate", "cov"))
    assert_allclose(res.params, estimate, rtol=1e-9)
    assert_allclose(res.cov_params(), cov, rtol=1e-8)
    assert_allclose(res.df_resid, r["group_df"])
    wald = np.diff(estimate) ** 2 / (cov[0, 0] + cov[1, 1] - 2 * cov[0, 1])
    assert_allclose(res.test_modification().statistic, wald)


@pytest.mark.parametrize("part", ["all", "inside"])
@pytest.mark.parametrize("design", DESIGNS, ids=kind)
def test_adjusted_rates(design, part):
    given, r = read(design, part)
    people = st.AdjustedRates.from_formula("y ~ g | s", **given)
    time = st.AdjustedRates.from_formula("falls ~ g | s", person_time="t", **given)
    for name, res in {
        "prevalence": people.fit(STANDARD, per=1),
        "internal": people.fit("total", per=1),
        "rate": time.fit(STANDARD, per=1),
    }.items():
        estimate, cov = (np.array(r[name][x]) for x in ("estimate", "cov"))
        assert_allclose(res.effect, estimate[:2], rtol=1e-9)
        found = res.cov_params() * np.outer(res.effect, res.effect)
        assert_allclose(found, cov[:2, :2], rtol=1e-8)
        assert_allclose(res.df_resid, r["group_df"])
        margin = stats.t.ppf(0.975, r["df"]) * np.sqrt(cov[2, 2])
        expected = np.exp(estimate[2] + margin * np.array([0, -1, 1]))
        assert_allclose(res.ratios(1).iloc[0, :3].astype(float), expected, rtol=1e-8)

    crude = st.AdjustedRates.from_formula("y ~ 1", **given).fit("total", per=1)
    found = crude.conf_int(scale="effect", method="logit").iloc[0]
    assert_allclose(found, r["xlogit"], rtol=1e-8)
    # R lets the effective sample exceed the real one. We stop there.
    n, p = crude.summary_frame().iloc[0][["time", "rate"]]
    real = proportion_confint(n * p, n, method="beta")
    expected = max(r["beta"], real, key=np.ptp)
    assert_allclose(crude.conf_int(scale="effect").iloc[0], expected, rtol=1e-8)
