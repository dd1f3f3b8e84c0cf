"""Tests of modification that an analysis plan names, and their names where shown."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import stats

import stratmodels as st
from tests.benchmarks.homogeneity import LR, MEASURES
from tests.inference.test_homogeneity import ADJUSTED, flat
from tests.inference.test_likelihood_ratio import LARGE, fit, glm_deviance

# The groups of "rare" have too few events for Wald's test, and those of "sex" enough.
TRIAL = pd.DataFrame(
    {
        "rare": [0, 0, 1, 1] * 2,
        "sex": list("ffffmmmm"),
        "rx": [1, 0] * 4,
        "y": [1, 5, 12, 22, 3, 7, 11, 18],
        "n": [23, 30, 124, 123, 24, 30, 124, 124],
    }
)
KEYS = {"trials": "n", "measure": "rr"}


def by(column, estimator=st.MantelHaenszel, formula="y ~ rx", **options):
    return estimator.from_formula(formula, TRIAL, by=column, **KEYS).fit(**options)


def words(figure):
    return " ".join(" ".join(x.get_text() for x in figure.findobj(Text)).split())


def test_walds_test_by_name_keeps_its_numbers_and_has_a_caution():
    res = by("rare")
    test = res.test_modification("wald")
    z = res.params.diff().iloc[1] / np.hypot(*res.bse)
    assert test.pvalue == pytest.approx(2 * stats.norm.sf(abs(z)))
    assert (test.method, res.test_modification().method) == ("wald", ADJUSTED)
    assert "too few events" in test.note
    assert "too few events" not in by("sex").test_modification("wald").note


@pytest.mark.filterwarnings("ignore:The .* link function does not respect")
@pytest.mark.parametrize("measure", MEASURES)
def test_the_likelihood_ratio_is_that_of_two_glms(measure):
    test = fit(LARGE.reshape(2, 2, 4), measure).test_modification(method=LR)
    gain = glm_deviance(LARGE, measure) - glm_deviance(LARGE, measure, [0, 0, 1, 1])
    assert (test.statistic, test.df) == (pytest.approx(gain, rel=1e-6), 1)
    assert "too few" not in test.note


@pytest.mark.parametrize("method", [LR, ADJUSTED])
def test_groups_of_one_stratum_are_tested_as_strata_are(method):
    rows = np.array([[0, 50, 9, 50], [7, 40, 8, 45], [12, 30, 4, 30]])
    groups = fit(rows[:, None], "rr").test_modification(method)
    assert groups.pvalue == pytest.approx(
        fit(rows, "rr").test_homogeneity(method).pvalue
    )


def test_the_likelihood_ratio_has_a_caution_in_pairs():
    pairs = np.repeat([[1, 1, 0, 1], [0, 1, 1, 1]], [30, 20], axis=0)
    res = fit(np.array([pairs, pairs[:, [2, 3, 0, 1]]]), "or")
    assert "too few events or subjects" in res.test_modification(LR).note
    assert "too few" not in res.test_modification(ADJUSTED).note


def test_a_test_of_common_effects_says_so_after_standardizing():
    res = by("sex", st.Standardized, "y ~ rx | rare")
    assert "does not compare the averages" in res.test_modification(LR).note
    assert "averages" not in res.test_modification("wald").note


@pytest.mark.parametrize("hartung_knapp", [False, True])
def test_random_effects(hartung_knapp):
    tables = st.Tables.from_counts(
        [[10, 60, 30], [70, 15, 30]], 200, [[30] * 3] * 2, 200
    )
    res = pickle.loads(
        pickle.dumps(st.RandomEffects(tables).fit(hartung_knapp=hartung_knapp))
    )
    z = res.params.diff().iloc[1] / np.hypot(*res.bse)
    assert res.test_modification("wald").statistic == pytest.approx(z**2)
    assert "ignores the variation" in res.test_modification(LR).note
    default = res.test_modification()
    assert res.test_modification(default.method).pvalue == default.pvalue


def test_an_ordinal_outcome():
    data = {"arm": [0, 1, 0, 1], "sex": list("ffmm"), "none": [20, 10, 15, 14]}
    data |= {"some": [15, 15, 15, 16], "much": [15, 25, 20, 20]}
    res = st.Ordinal.from_formula("none + some + much ~ arm", data, by="sex").fit()
    wald, score = res.test_modification("wald"), res.test_modification("score")
    assert (wald.pvalue, score.method) == (res.test_modification().pvalue, "score")
    assert 0 < abs(score.pvalue - wald.pvalue) < 0.02
    with pytest.raises(st.StratModelsError, match="Use one of 'wald', 'score'"):
        res.test_modification(LR)


def test_a_fit_refuses_a_test_that_it_does_not_have():
    joint = st.Interaction.from_formula("y ~ rx * rare", TRIAL, trials="n", by="sex")
    assert joint.fit().test_modification("wald").method == "wald"
    with pytest.raises(st.StratModelsError, match="Use 'wald'"):
        joint.fit().test_modification(LR)
    design = st.MantelHaenszel.from_formula(
        "y ~ rx", TRIAL, by="sex", survey=st.Survey(), **KEYS
    )
    with pytest.warns(st.InferenceWarning):
        res = design.fit()
    with pytest.raises(st.StratModelsError, match="with a survey design"):
        res.test_modification(LR)
    with pytest.raises(st.StratModelsError, match="test='lrt' is not available"):
        st.subgroups("y ~ rx", TRIAL, ["sex"], test="lrt", **KEYS)


@pytest.mark.parametrize(
    ("method", "title"),
    [("wald", "Wald"), (LR, "likelihood-ratio"), (ADJUSTED, "adjusted score")],
)
def test_subgroups_use_the_named_test_for_every_variable(method, title):
    table = st.subgroups("y ~ rx", TRIAL, ["rare", "sex"], test=method, **KEYS)
    frame = table.to_frame()
    assert frame["interaction_method"].tolist() == ["", *[method] * 4]
    for name in ("rare", "sex"):
        expected = by(name).test_modification(method).pvalue
        assert frame.loc[name, "interaction_pvalue"].tolist() == [expected] * 2
    assert f"Interaction p-values are from the {title} test." in flat(table.summary())


def test_each_variables_test_is_named_in_the_table_and_the_figures():
    table = st.subgroups("y ~ rx", TRIAL, ["rare", "sex"], **KEYS)
    sentence = "from the adjusted score test for 'rare'; the Wald test for 'sex'."
    assert sentence in flat(table.summary())
    assert sentence in words(table.plot_forest())
    assert sentence in words(st.plot_forest(table.to_frame()))


def test_the_figure_has_the_caution_of_a_named_test():
    table = st.subgroups("y ~ rx", TRIAL, ["rare", "sex"], test="wald", **KEYS)
    text = words(table.plot_forest())
    assert "Interaction p-value for rare: Some groups" in text
    assert "p-value for sex" not in text
