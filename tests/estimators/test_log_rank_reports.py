"""LogRank in summaries, tables of analyses, and beside statsmodels' PHReg."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import stratmodels as st
from tests.survival_samples import fit, trials

DATA = st.datasets.load("veteran")
FORMULA = "status ~ trt | celltype"
OPTIONS = {"estimator": st.LogRank, "time": "time"}
RES = fit(DATA, FORMULA)
COX = smf.phreg(
    "time ~ trt", DATA, status=DATA["status"], strata=DATA["celltype"], ties="efron"
).fit()


def test_the_summary_speaks_of_subjects_and_the_users_strata():
    text = " ".join(RES.summary().as_text().split())
    assert "subjects events time expected" in text and "1 68 64 8,718 59.8" in text
    assert "Strata: 4" in text and "Stratified log-rank test 0.70 1 0.402" in text
    assert "risk set" not in text and RES.notes == []


def test_a_stratum_that_compares_nothing_is_named():
    res = fit(trials(6, (10, 10)).query("s > 0 or x == 0"))
    assert "in 1 stratum ('0')" in res.notes[0] and res.nobs == 110
    assert res.strata_frame()["used"].tolist() == [False] + [True] * 5


def test_a_style_reaches_the_summary_and_the_plot():
    labels = {"time": "Days", "celltype": "Histology", ("trt", 1): "Test drug"}
    style = st.Style(labels, digits=3)
    text = RES.summary(style=style).as_text()
    assert all(x in text for x in [*labels.values(), "1.184"])
    figure = RES.plot_forest(style=style)
    texts = [*figure.texts, *(x for ax in figure.axes for x in ax.texts)]
    assert any("Histology" in x.get_text() for x in texts)


@pytest.mark.parametrize("test", [None, "wald", "score", "likelihood-ratio"])
def test_subgroups(test):
    table = st.subgroups(FORMULA, DATA, ["prior", "celltype"], test=test, **OPTIONS)
    rows, own = table.to_frame().loc["prior"], fit(DATA, FORMULA, by="prior")
    assert_allclose(rows[["lower", "upper"]], own.conf_int(scale="effect"))
    assert_allclose(rows["interaction_pvalue"], own.test_modification(test).pvalue)
    assert set(rows["interaction_method"]) == {test or "wald"}
    assert rows["events_exposed"].tolist() == [47, 17]
    assert "Hazard ratio" in table.summary().as_text()


def test_screens_of_exposures_and_confounders():
    options = {**OPTIONS, "fit_options": {"ties": "breslow"}}
    table = st.screen("status ~ {} | prior", DATA, ["trt", "celltype"], **options)
    own = fit(DATA, "status ~ celltype | prior", "breslow")
    assert_allclose(table.to_frame().loc["celltype", "effect"], own.effect)
    row = st.screen(f"{FORMULA} + {{}}", DATA, ["prior"], **OPTIONS).to_frame().iloc[0]
    for column, formula in (
        ("effect", f"{FORMULA} + prior"),
        ("without", FORMULA),
        ("crude", "status ~ trt"),
    ):
        assert row[column] == pytest.approx(fit(DATA, formula).effect.iloc[0])


def test_an_endless_ratio_keeps_the_log_rank_p_value_in_a_screen():
    data = trials(2, (15, 15)).assign(y=lambda d: d["y"] * d["x"])
    row = st.screen("y ~ {} | s", data, ["x"], **OPTIONS).to_frame().iloc[0]
    assert row["effect"] == np.inf
    assert row["pvalue"] == pytest.approx(fit(data).test_association().pvalue)


def test_beside_phreg():
    frame = st.compare([RES, COX])
    assert set(frame["measure"]) == {"hazard_ratio"} and set(frame["nobs"]) == {137}
    numbers = frame[["effect", "lower", "upper", "pvalue"]].to_numpy()
    assert_allclose(numbers[0], numbers[1], rtol=1e-6)
    assert "caution" not in frame


def test_a_table_of_models():
    table = st.model_table({"Crude": RES.crude, "Stratified": RES, "PHReg": COX})
    text = " ".join(table.as_markdown(style=st.Style(digits=2)).split())
    assert text.count("1.18 (0.80 to 1.75)") == 2 and "1.02 (0.71 to 1.45)" in text
    assert "64/68" in text and "adjusted for celltype" in text


def test_the_time_of_a_cox_model_is_not_called_its_event():
    text = st.model_table({"ours": RES, "theirs": COX}).as_text()
    assert "In theirs, the event is a status of 1" in text


def test_a_group_that_never_meets_the_reference_is_compared_indirectly():
    data = trials(2, (30, 30, 30))
    assert fit(data).notes == []
    (note,) = fit(data.query("x != 2 - 2 * s")).notes
    assert "T.2" in note and "T.1" not in note and "indirect" in note


def test_a_table_of_hazard_ratios_promises_no_percentages():
    text = str(st.subgroups(FORMULA, DATA, ["celltype"], **OPTIONS))
    assert "events/n" in text and "64/68" in text and "(%)" not in text
