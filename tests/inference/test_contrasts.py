"""The covariance between levels, contrasts, and Wald tests at a margin."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import stratmodels as st
from tests.benchmarks import impact as simulation
from tests.samples import cohort, doses

DATA = cohort()
BOTH = "C(dose)[T.1] = 0, C(dose)[T.2] = 0"


def test_without_strata_contrasts_are_those_of_a_logit():
    ours = st.MantelHaenszel.from_formula("y ~ C(dose)", DATA).fit()
    theirs = smf.logit("y ~ C(dose)", DATA).fit(disp=0)
    np.testing.assert_allclose(ours.cov_params(), theirs.cov_params().iloc[1:, 1:])
    for text in ("C(dose)[T.2] = C(dose)[T.1]", "2 * C(dose)[T.1] = 0.1", BOTH):
        expected = np.ravel(theirs.t_test(text).pvalue)
        np.testing.assert_allclose(ours.t_test(text).pvalue, expected)
        joint = theirs.wald_test(text, scalar=True)
        assert ours.wald_test(text).statistic == pytest.approx(joint.statistic)
    assert ours.wald_test(np.eye(2)).pvalue == ours.wald_test(BOTH).pvalue


@pytest.mark.parametrize("measure", ["rr", "rd", "irr", "ird"])
def test_with_one_standard_a_contrast_is_a_change_of_reference(measure):
    size = {"person_time" if measure.startswith("i") else "trials": "n"}

    def fit(level):
        return st.Standardized.from_formula(
            "y ~ C(dose) | s", doses(), measure=measure, reference=level, **size
        ).fit("total")

    found = fit(0).t_test("C(dose)[T.2] = C(dose)[T.1]").pvalue
    assert found == pytest.approx(fit(1).pvalues.iloc[1])


@pytest.mark.parametrize("design", ["three levels", "small strata"])
def test_a_true_contrast_is_rejected_at_its_level(design):
    rejected = simulation.contrast_level(st.MantelHaenszel, "or", design, 1000)
    assert 0.03 < rejected < 0.07


def test_groups_are_named_plainly_or_by_their_column():
    res = st.MantelHaenszel.from_formula("y ~ a | s", DATA, by="g").fit()
    expected = 2 * stats.norm.sf(abs(res.params.diff().iloc[1]) / np.hypot(*res.bse))
    for text in ("north = south", "g[north] - g[south]"):
        assert res.t_test(text).pvalue == pytest.approx(expected)


def test_a_numeric_group_is_never_taken_for_a_constant():
    res = st.MantelHaenszel.from_formula("y ~ a", DATA, by="s").fit()
    with pytest.raises(st.StratModelsError, match=r"'s\[0\] = s\[1\]'"):
        res.t_test("1 = 2")


@pytest.mark.parametrize(
    ("estimator", "text", "words"),
    [
        (st.InverseVariance, BOTH, "no covariance between"),
        (st.MantelHaenszel, "dose = 1", "not a contrast"),
        (st.MantelHaenszel, "C(dose)[T.1] = 0, C(dose)[T.1] = 1", "contradict"),
    ],
)
def test_contrasts_that_cannot_be_tested(estimator, text, words):
    res = estimator.from_formula("y ~ C(dose) | s", DATA).fit()
    with pytest.raises(st.StratModelsError, match=words):
        res.wald_test(text)


def test_the_advice_for_a_margin_can_be_followed():
    tables = st.Tables.from_counts(16, 27, 5, 25)
    res = st.MantelHaenszel(tables).fit()
    with pytest.raises(st.StratModelsError, match="method='wald'.*ConditionalMLE"):
        res.test_association(value=2)
    z = np.log(16 * 20 / (11 * 5) / 2) / np.sqrt(1 / 16 + 1 / 11 + 1 / 5 + 1 / 20)
    found = res.test_association("wald", alternative="greater", value=2)
    assert found.pvalue == pytest.approx(stats.norm.sf(z))
    assert 0 < st.ConditionalMLE(tables).fit().test_association(value=2).pvalue < 1


def test_a_wald_test_at_a_limit_has_the_p_value_alpha():
    res = st.RandomEffects(st.datasets.tables("oc_mi")).fit(hartung_knapp=True)
    test = res.test_association("wald", value=res.conf_int(scale="effect").iloc[0, 0])
    assert (test.pvalue, test.df_denom) == (pytest.approx(0.05), 3)
