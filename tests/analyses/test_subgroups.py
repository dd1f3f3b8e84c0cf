"""`subgroups`: an overall row, each subgroup, and a test for each variable."""

import numpy as np
import pytest

import stratmodels as st
from tests.analyses.trial import check_rows, subjects, words
from tests.report.layout import check_layout, strings

DATA = subjects()
FORMULA = "y ~ arm | site"


@pytest.mark.parametrize(
    ("estimator", "keywords"),
    [
        (st.MantelHaenszel, {"measure": "rd"}),
        (st.MantelHaenszel, {"survey": st.Survey(weights="w", clusters="ward")}),
        (st.MiettinenNurminen, {}),
        (st.Standardized, {}),
        (st.InverseVariance, {"person_time": "years"}),
    ],
)
def test_each_row_is_the_fit_of_its_subgroup(estimator, keywords):
    names = ["sex", "site", "smoker"]
    table = st.subgroups(FORMULA, DATA, names, estimator=estimator, **keywords)
    frame = table.to_frame()

    def fit(**more):
        return estimator.from_formula(FORMULA, DATA, **keywords, **more).fit()

    assert frame.index[0] == ("Overall", "") and len(frame) == 8
    check_rows(frame.iloc[0], fit())
    for (name, level), row in frame.iloc[1:].iterrows():
        check_rows(row, fit(subset=DATA[name] == level))
        assert row["interaction_pvalue"] == fit(by=name).test_modification().pvalue
        assert row["missing"] == DATA[name].isna().sum()
    assert "Subjects: 560 to 600" in words(table) or "person_time" in keywords


def test_the_interaction_pvalue_stands_beside_its_variable():
    table = st.subgroups(FORMULA, DATA, ["sex", "I(age > 50)"], measure="rd")
    pvalue = table.to_frame().loc["sex", "interaction_pvalue"].iloc[0]
    assert pvalue < 0.01 and f"sex {pvalue:.1e} F " in words(table)
    figure = table.plot_forest()
    assert strings(figure)[1:6] == ["Overall", "sex", "F", "M", "age > 50"]
    assert strings(figure).count(f"{pvalue:.1e}") == 1
    squares = [x.get_xdata()[0] for x in figure.axes[0].lines if x.get_marker() == "s"]
    np.testing.assert_allclose(squares, 100 * table.to_frame()["effect"].iloc[1:])
    check_layout(figure)


def test_each_dose_has_its_own_block_and_its_own_test():
    data = subjects(arms=("placebo", "10 mg", "5 mg"))
    table = st.subgroups("y ~ arm", data, ["sex"])
    frame, test = table.to_frame(), table.fits["sex"].test_modification()
    for dose in ("5 mg", "10 mg"):
        row = frame.loc[("sex", "F", dose)]
        assert row["interaction_pvalue"] == test.pvalue[f"arm[T.{dose}]"]
        assert row["n_exposed"] == ((data["arm"] == dose) & (data["sex"] == "F")).sum()
        assert f"{dose} against placebo" in words(table)
    block = ["Overall", "sex", "F", "M"]
    assert strings(table.plot_forest())[1:11] == ["5 mg", *block, "10 mg", *block]


def test_the_notes_give_the_overall_test_and_doubt_a_continuous_variable():
    table = st.subgroups("y ~ z", DATA, ["age"])
    assert f"Overall: p = {table.fits['Overall'].pvalues.iloc[0]:.3f}." in words(table)
    assert "For 'age': Each of its 60 values" in " ".join(table.notes)


def test_a_cut_table_keeps_all_the_subgroups_of_a_variable():
    table = st.subgroups(FORMULA, DATA, ["site", "sex", "z"])
    assert strings(table.plot_forest(max_rows=3))[1:5] == ["Overall", "sex", "F", "M"]


def test_variables_and_subgroups_that_fail_say_why():
    data = DATA.assign(odd=DATA["arm"].eq("drug") & DATA["z"].eq(1), gone=np.nan)
    table = st.subgroups(FORMULA, data, ["gone", "odd", "sex"])
    reasons = table.to_frame()["reason"]
    assert "No row is complete" in reasons[("gone", "")]
    assert "both groups" in reasons[("odd", True)]
    assert "For 'odd': There is no interaction p-value" in words(table)
    check_layout(table.plot_forest())


@pytest.mark.parametrize(
    ("names", "keywords", "message"),
    [
        (["sex"], {"by": "site"}, "takes no by="),
        (["Overall"], {}, "Rename"),
        (["sx"], {}, "Did you mean 'sex'"),
    ],
)
def test_refusals(names, keywords, message):
    with pytest.raises(st.StratModelsError, match=message):
        st.subgroups(FORMULA, DATA, names, **keywords)
