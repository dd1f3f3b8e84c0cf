"""A matched study with several exposures, from the advice to the table."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.discrete.conditional_models import ConditionalLogit

import stratmodels as st

WOMEN = st.datasets.load("infert").assign(
    lost=lambda x: np.where(x["spontaneous"] > 0, "Yes", "No"),
    lost01=lambda x: (x["spontaneous"] > 0) * 1,
)
OURS = st.ConditionalMLE.from_formula("case ~ lost | stratum", WOMEN).fit()
FIGURES = ["effect", "lower", "upper"]


def conditional_logit(terms, data=WOMEN):
    """With the covariance of a Hessian that is singular but for rounding.

    statsmodels gets that, or none at all, according to the sign of the rounding.
    """
    model = ConditionalLogit.from_formula(f"case ~ 0 + {terms}", data, groups="stratum")
    rounded = model.hessian

    def hessian(params):
        values, vectors = np.linalg.eigh(-rounded(params))
        return -(vectors * np.where(values > 1e-4, values, 1e-7)) @ vectors.T

    model.hessian = hessian
    return model.fit(disp=0)


@pytest.mark.parametrize("estimator", [st.MantelHaenszel, st.RegressionStandardized])
@pytest.mark.parametrize("formula", ["case ~ lost", "lost ~ case"])
def test_the_number_of_a_matched_set_is_never_advised_as_a_covariate(
    estimator, formula
):
    with pytest.warns(st.DataWarning, match="split the matched sets of stratum") as w:
        estimator.from_formula(f"{formula} | stratum + induced", WOMEN)
    assert "covariates=" not in str(w[0].message) and "pd.cut" not in str(w[0].message)


def test_counts_by_year_of_age_are_not_matched_sets():
    cells = pd.DataFrame({"age": np.repeat(range(40), 2), "x": [0, 1] * 40})
    cells = cells.assign(site=np.arange(80) % 2 * (cells["age"] % 2), sick=3, n=10)
    with pytest.warns(st.DataWarning, match="covariates='age'"):
        st.MantelHaenszel.from_formula("sick ~ x | age + site", cells, trials="n")


def test_a_column_for_every_level_is_not_separation():
    with pytest.warns(st.InferenceWarning, match="converted") as caught:
        found = st.compare([OURS, conditional_logit("lost + induced")])
    assert len(caught) == 1 and "caution" not in found
    expected = st.compare([conditional_logit("lost01 + induced")], terms=["lost01"])
    np.testing.assert_allclose(found[FIGURES][1:], expected[FIGURES], rtol=1e-4)


def test_true_separation_is_still_found_with_a_column_for_every_level():
    data = WOMEN.assign(lost=WOMEN["lost"].where(WOMEN["case"] == 0, "Yes"))
    ours = st.ConditionalMLE.from_formula("case ~ lost | stratum", data).fit()
    with pytest.warns(st.InferenceWarning):
        found = st.compare([ours, conditional_logit("lost", data)])
    assert "separation" in found["caution"].iloc[1]


def test_a_matching_factor_has_no_effect_of_its_own():
    data = WOMEN.assign(older=(WOMEN["stratum"] > 40) * 1)
    with pytest.warns(st.InferenceWarning, match="'older' is collinear"):
        found = st.compare([conditional_logit("lost01 + older", data)])
    assert found["caution"].iloc[0] == ""


def test_a_fit_without_a_covariance_is_told_how_to_code_its_terms():
    fit = conditional_logit("lost")
    fit._results.normalized_cov_params = None
    with pytest.raises(st.StratModelsError, match="0/1 columns"):
        st.compare([fit])


def test_a_table_names_each_kind_of_interval_that_it_holds():
    table = st.screen(
        "case ~ {} | stratum",
        WOMEN,
        ["lost", "C(induced)"],
        estimator=st.ConditionalMLE,
        fit_options={"joint": True},
    )
    assert "exact or wald" in str(table)
    assert "Exact or Wald" in str(table.summary(style=st.Style(notes="reader")))


def test_columns_that_are_screened_together_get_the_same_advice():
    names = ["a", "b", "c", "d"]
    data = WOMEN.assign(**dict.fromkeys(names, WOMEN["lost01"]))
    with pytest.warns(st.DataWarning) as caught:
        st.screen("case ~ {} | stratum + induced", data, names)
    assert all("split the matched sets" in str(x.message) for x in caught)
