"""What Interaction says where its limits, its model or its reference are in doubt."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import stratmodels as st
from tests.benchmarks import interaction_coverage as simulation
from tests.samples import cohort, said

CELLS = {"a": [0, 1, 0, 1], "b": [0, 0, 1, 1]}


def four_cells(events, sizes, **options):
    data = {**CELLS, "y": events, "n": np.broadcast_to(sizes, 4)}
    return st.Interaction.from_formula("y ~ a * b", data, trials="n", **options)


@pytest.mark.parametrize("method", ["mover", "delta"])
@pytest.mark.parametrize(
    ("events", "size", "without"),
    [
        ([20, 20, 20, 15], 20, ["a", "b", "S"]),
        ([10, 10, 9, 10], 10, ["a", "a & b", "b | a", "S"]),
        ([9_999, 10_000, 10_000, 10_000], 10_000, ["a | b", "b | a", "S"]),
    ],
)
def test_a_variance_that_is_only_rounding_gives_no_pvalue(
    events, size, without, method
):
    res = four_cells(events, size).fit()
    frame = res.summary_frame(method=method)
    for column in ("lower", "upper", "pvalue"):
        assert frame.index[frame[column].isna()].tolist() == without
    reasons = frame.loc[without, "reason"].drop("S", errors="ignore")
    assert reasons.str.startswith("Everyone in the cells compared has the event").all()
    assert (frame.drop(without)["pvalue"] > 0).all() and "Everyone in" in said(res)


def test_a_constraint_is_named_as_the_models_doing():
    model = smf.glm("y ~ a * b", cohort(), family=sm.families.Binomial())
    res = st.Interaction.from_results(model.fit_constrained("a:b = 0"), "a", "b")
    row = res.summary_frame().loc["multiplicative"]
    assert np.isnan(row["pvalue"]) and "The model gives" in row["reason"]


def test_recoding_is_suggested_only_for_a_clear_protection():
    unclear = four_cells([100, 99, 200, 400], 1000)
    assert unclear.fit().notes == []
    assert unclear.fit().effect["RERI"] > 0 > unclear.fit(recode=True).effect["RERI"]
    assert "it may be the lowest only by chance" in said(unclear.fit(recode=True))
    clear = four_cells([100, 50, 200, 400], 1000)
    assert "of 'a' is clearly below 1" in said(clear.fit())
    assert "can reverse its sign" in said(clear.fit())
    assert "chance" not in said(clear.fit(recode=True))


def test_groups_are_advised_what_works_for_them():
    data = cohort().assign(a=lambda x: 1 - x["a"])
    res = st.Interaction.from_formula("y ~ a * b", data, by="g").fit()
    assert "reference={" in said(res) and "recode=True" not in said(res)


def strata_of(count, each):
    odds = np.outer(np.linspace(0.2, 0.4, count), [1, 2, 3, 9]).ravel()
    events = np.random.default_rng(9).binomial(each, odds / (1 + odds))
    data = pd.DataFrame({name: values * count for name, values in CELLS.items()})
    data = data.assign(y=events, n=each, s=data.index // 4)
    return st.Interaction.from_formula("y ~ a * b | s", data, trials="n", measure="or")


def test_the_expected_bias_chooses_the_model():
    res = strata_of(1000, 8).fit()
    assert "by 3.2%" in said(res) and "conditional logit" in str(res.summary())
    assert res.effect["a & b"] == pytest.approx(9, rel=0.05)
    assert "GLM (logit)" in str(strata_of(5, 8).fit().summary())


def test_the_expected_bias_is_the_glms_real_one():
    model = strata_of(60, 8)
    res, forced = model.fit(), model.fit(method="glm")
    inflation = forced.params["a & b"] / res.params["a & b"] - 1
    assert "by 3.2%" in said(res) and inflation == pytest.approx(0.032, abs=0.004)
    assert forced.summary_frame()["caution"].str.contains("'conditional'").all()
    with pytest.warns(st.StratModelsWarning, match="come from conditional.*3.2%"):
        assert res.fit_glm().params["a"] == forced.params["a"]


@pytest.mark.parametrize("own", [False, True])
def test_few_clusters_use_students_t(own):
    data = cohort(336).assign(
        a=lambda x: x.index % 2, b=lambda x: x.index // 2 % 2, s=lambda x: x.index // 28
    )
    if own:
        fit = smf.poisson("y ~ a * b", data).fit(
            disp=0, cov_type="cluster", cov_kwds={"groups": data["s"]}
        )
        res = st.Interaction.from_results(fit, "a", "b")
        df = 11
    else:
        res = st.Interaction.from_formula("y ~ a * b | s", data).fit()
        events = data.groupby("s")["y"].sum()
        df = events.sum() ** 2 / (events**2).sum() - 1
    res = pickle.loads(pickle.dumps(res))
    margin = (res.conf_int().loc["a", 1] - res.params["a"]) / res.bse["a"]
    assert margin == pytest.approx(stats.t.isf(0.025, df))
    assert f"Student's t on {df:.3g} degrees" in said(res)
    for name, pvalue in res.pvalues.dropna().items():
        assert res.conf_int(pvalue).loc[name].abs().min() == pytest.approx(0, abs=1e-8)


def test_a_sparse_cell_marks_the_rows_that_rest_on_it():
    model = four_cells([40, 3, 80, 160], [400, 200, 400, 400])
    marked = ["a", "b | a", "RERI", "AP", "S", "multiplicative"]
    for res in (model.fit(), st.Interaction.from_results(model.fit().fit_glm(), *"ab")):
        frame = res.summary_frame()
        assert frame.index[frame["caution"].str.contains("under 5")].tolist() == marked
        assert "MiettinenNurminen" in frame.loc["a", "caution"] and "under 5" in said(
            res
        )
    recoded = model.fit(recode=True).summary_frame()["caution"]
    assert (recoded.iloc[:5] != "").tolist() == [True, True, True, False, False]


def test_lopsided_mover_limits_point_to_delta_limits():
    res = four_cells([10, 400, 600, 500], [100, 2000, 2000, 2000]).fit()
    assert "Use method='delta'" in res.summary_frame().loc["RERI", "caution"]
    assert res.summary_frame(method="delta").loc["RERI", "caution"] == ""
    assert "MOVER" not in str(res.summary(method="delta"))


@pytest.mark.parametrize("measure", ["or", "rr"])
def test_limits_seldom_miss_without_a_caution(measure):
    missed, silent, _ = simulation.one_table(
        measure, *simulation.TABLES["small reference"], 1500
    )
    assert silent.max() <= 7.5 < missed.max()
    _, silent, cautions = simulation.one_table(
        measure, [1000] * 4, 0.1, simulation.RATIOS, 1500
    )
    assert silent.max() <= 7.5 and cautions.max() <= 1


def test_with_a_negative_reri_labels_stand_at_their_own_heights():
    res = four_cells([100, 400, 500, 450], 2000).fit()
    (ax,) = res.plot_interaction().axes
    heights = {text.get_text(): text.xy[1] for text in ax.texts}
    assert heights == pytest.approx({"1.00": 1, "4.00": 4, "5.00": 5, "4.50": 4.5})
    assert ax.get_xlabel().startswith("RERI -3.50 (95% CI")


@pytest.mark.parametrize("estimator", [st.Interaction, st.Standardized])
def test_case_control_columns_warn_of_the_default_risk_ratio(estimator):
    data = {**CELLS, "cases": [3, 6, 8, 225], "controls": [20, 12, 18, 166]}
    terms = "a * b" if estimator is st.Interaction else "a | b"
    with pytest.warns(st.StratModelsWarning, match="case-control"):
        res = estimator.from_formula(f"cases + controls ~ {terms}", data).fit()
    assert "case-control" in said(res)
