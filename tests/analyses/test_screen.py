"""`screen`: each exposure, outcome or confounder in turn."""

import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.text import Text
from scipy import stats
from statsmodels.stats.multitest import multipletests

import stratmodels as st
from tests.analyses.trial import check_rows, subjects, words
from tests.report.layout import check_layout, prose, strings
from tests.samples import cohort

DATA = subjects()
SUPPER = st.datasets.load("oswego")
FOODS = SUPPER.columns[4:]
MH = st.MantelHaenszel


def test_the_outbreak_table_has_the_attack_rates_of_the_data():
    table = st.screen("ill ~ {}", SUPPER, FOODS, measure="rr")
    frame = table.to_frame(adjust="holm")
    assert list(frame.index) == list(FOODS)
    for food, row in frame.iterrows():
        rates = SUPPER["ill"].eq("Y").groupby(SUPPER[food]).mean()
        assert row["risk_exposed"] == pytest.approx(rates["Y"])
        assert row["effect"] == pytest.approx(rates["Y"] / rates["N"])
        assert row["missing"] == SUPPER[food].isna().sum()
    holm = multipletests(frame["pvalue"], method="holm")[1]
    np.testing.assert_allclose(frame["pvalue_adjusted"], holm)
    first = words(table).partition("-- ")[2]
    assert first.startswith("vanilla") and "43/54 (79.6) 3/21 (14.3) 5.57" in first[:60]
    assert str(table).count("spinach") == 1
    check_layout(table.plot_forest())


@pytest.mark.parametrize(
    ("estimator", "options", "keywords"),
    [
        (MH, {}, {"measure": "rd", "subset": DATA["age"] > 30}),
        (MH, {}, {"person_time": "years"}),
        (MH, {}, {"survey": st.Survey(weights="w", clusters="ward")}),
        (st.ConditionalMLE, {}, {}),
        (st.RandomEffects, {"hartung_knapp": True}, {"measure": "rr"}),
    ],
)
@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("y ~ {} | site", ["arm", "smoker"]),
        ("{} ~ arm | site", ["y", "smoker"]),
        ("y ~ arm | site + {}", ["sex", "smoker"]),
    ],
)
def test_each_row_is_its_single_fit(formula, names, estimator, options, keywords):
    table = st.screen(
        formula, DATA, names, estimator=estimator, fit_options=options, **keywords
    )
    frame = table.to_frame(0.1)
    for name in names:
        model = estimator.from_formula(formula.format(name), DATA, **keywords)
        check_rows(frame.loc[name], model.fit(**options), 0.1)
    assert "smoker" in str(table)


def test_survey_counts_are_unweighted_and_its_risks_weighted():
    table = st.screen("y ~ {}", DATA, ["z"], survey=st.Survey(weights="w"))
    row, exposed = table.to_frame().loc["z"], DATA[DATA["z"] == 1]
    assert (row["events_exposed"], row["n_exposed"]) == (exposed.y.sum(), len(exposed))
    assert row["risk_exposed"] == pytest.approx(np.average(exposed.y, None, exposed.w))
    assert words(table).count("Counts are") == 1
    assert "Counts are unweighted" in prose(table.plot_forest())


def test_a_confounder_is_judged_on_the_subjects_that_have_it():
    row = st.screen("y ~ arm | {}", DATA, ["smoker"]).to_frame().loc["smoker"]
    crude = MH.from_formula("y ~ arm", DATA.dropna()).fit().effect.iloc[0]
    assert row["missing"] == 40 and row["crude"] == pytest.approx(crude)
    assert row["change_percent"] == pytest.approx(100 * (row["effect"] / crude - 1))


def test_a_row_that_fails_has_its_reason_and_stops_nothing():
    table = st.screen("y ~ {} | site", DATA.assign(one=1), ["one", "age", "y", "z"])
    frame = table.to_frame()
    assert frame["effect"].notna().tolist() == [False, False, False, True]
    for name, part in {
        "one": "only one level",
        "age": "pd.cut",
        "y": "both sides",
    }.items():
        assert part in frame.loc[name, "reason"]
        assert part in " ".join(table.notes) and part in words(table)
    assert list(table.fits) == ["z"]
    check_layout(table.plot_forest())


def test_an_infinite_estimate_is_not_lost_at_the_foot_of_the_table():
    data = DATA.assign(source=DATA["y"].where(DATA["y"] == 1, DATA["z"]))
    table = st.screen("y ~ {}", data, ["arm", "z", "source"], measure="rr")
    assert "-- source (a)" in words(table.summary(max_rows=1))


def test_levels_are_named_and_doses_get_a_reference_row():
    data = subjects(arms=("placebo", "10 mg", "5 mg"))
    table = st.screen("y ~ {}", data, ["arm", "sex", "z"], reference={"sex": "M"})
    assert list(table.to_frame().index) == [
        *(("arm", "5 mg"), ("arm", "10 mg")),
        *(("sex", "F"), ("z", 1)),
    ]
    check_rows(table.to_frame().iloc[[1, 0]], MH.from_formula("y ~ arm", data).fit())
    assert "arm (vs placebo) 5 mg" in words(table) and "sex (F vs M)" in words(table)
    shown = strings(table.plot_forest(sort=None))
    assert shown[1:8] == ["arm", "placebo", "5 mg", "10 mg", "sex", "M", "F"]


def test_an_outcome_without_the_reference_arm_is_not_compared_with_another():
    data = subjects(arms=("placebo", "high", "low"))
    data["late"] = data["z"].where(data["arm"] != "placebo")
    with pytest.warns(st.StratModelsWarning, match="Dropped"):
        frame = st.screen("{} ~ arm", data, ["late", "y"]).to_frame()
    assert frame.loc["late", "effect"].isna().all()
    assert frame.loc["late", "reason"].str.contains("arm = placebo").all()


@pytest.mark.parametrize("name", ["ice cream", "a+b (c)", "it's", "class", "2020", 7])
@pytest.mark.parametrize("formula", ["y ~ {}", "y ~ I({} == 1)"])
def test_any_column_name_fills_the_slot(formula, name):
    table = st.screen(formula, DATA.rename(columns={"z": name}), [name])
    check_rows(table.to_frame().loc[[name]], MH.from_formula("y ~ z", DATA).fit())


def test_terms_see_the_callers_variables():
    cut = 50
    frame = st.screen("y ~ {}", DATA, ["I(age > cut)"]).to_frame()
    assert frame["n_exposed"].iloc[0] == (DATA["age"] > cut).sum()


def test_by_adds_its_groups_to_the_index():
    table = st.screen("y ~ {}", DATA, ["arm", "z"], by="sex")
    res = MH.from_formula("y ~ z", DATA[DATA["sex"] == "M"]).fit()
    check_rows(table.to_frame().loc[("z", "M")], res)
    assert "exposure, sex" in words(table)


@pytest.mark.parametrize("convert", [pl.from_pandas, duckdb.from_df])
def test_engines_give_the_same_table(convert):
    for run, formula in ((st.screen, "y ~ {} | site"), (st.subgroups, "y ~ arm")):
        found, expected = (
            run(formula, x, ["sex", "smoker"]) for x in (convert(DATA), DATA)
        )
        pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


def test_tables_pickle():
    table = st.screen("y ~ {}", DATA, ["arm"])
    assert str(pickle.loads(pickle.dumps(table))) == str(table)


@pytest.mark.parametrize(
    ("formula", "names", "keywords", "message"),
    [
        ("y ~ arm", ["z"], {}, "has no {}"),
        ("{} ~ {}", ["z"], {}, "both the outcome and the exposure"),
        ("y ~ {} + z", ["arm"], {}, r"'y ~ {} \+ z' has several"),
        ("y ~ {}", [], {}, "one or more"),
        ("y ~ {}", ["z", "smokr"], {}, "Did you mean 'smoker'"),
        ("y ~ {}", ["z"], {"measure": "hr"}, "measure='hr'"),
        ("y ~ {}", ["z"], {"weights": "w"}, "freq_weights"),
        ("y ~ {}", ["z"], {"reference": {"x": 0}}, "names 'x'"),
        ("y ~ {}", ["z"], {"estimator": st.Interaction}, "estimator=Interaction"),
        ("y ~ {}", ["z"], {"estimator": "mh"}, "the class itself"),
        ("y ~ {}", ["z"], {"fit_options": "x"}, "must be a dict"),
        ("y ~ {}", ["z", "smoker"], {"missing": "raise"}, "smoker is missing"),
    ],
)
def test_the_callers_mistakes_are_errors(formula, names, keywords, message):
    with pytest.raises(st.StratModelsError, match=message):
        st.screen(formula, DATA, names, **keywords)


@pytest.mark.parametrize("formula", ["y ~ a | s + {}", "y ~ a | {} + s"])
def test_a_confounder_is_not_credited_with_the_fixed_strata(formula):
    data = cohort().assign(constant=1)
    data.loc[:99, "b"] = np.nan
    table = st.screen(formula, data, ["constant", "b", "s"], measure="rr")
    frame = table.to_frame()
    assert frame.loc[["constant", "s"], "change_percent"].abs().max() < 1e-9
    alone = st.MantelHaenszel.from_formula("y ~ a | s", data[100:], measure="rr").fit()
    assert frame.loc["b", "without"] == pytest.approx(alone.effect.iloc[0])
    assert "without" in str(table) and table.plot_forest()


def test_an_infinite_ratio_has_a_pvalue_and_counts_as_a_test():
    data = st.datasets.load("oswego")
    data.loc[data["ill"] == "Y", "milk"] = "Y"
    table = st.screen("ill ~ {}", data, ["milk", "cakes"], measure="rr")
    frame = table.to_frame(adjust="bonferroni")
    counts = pd.crosstab(data["milk"], data["ill"]).to_numpy()
    pearson = stats.chi2_contingency(counts, correction=False).statistic
    pvalue = stats.chi2.sf(pearson * (len(data) - 1) / len(data), 1)
    assert frame.loc["milk", "effect"] == np.inf
    assert frame.loc["milk", "pvalue_adjusted"] == pytest.approx(2 * pvalue, 1e-9, 0)
    assert "test of association" in frame.loc["milk", "reason"]
    assert "adjusted for 2 tests" in str(table.summary(adjust="holm"))
    texts = [x.get_text() for x in table.plot_forest(adjust="holm").findobj(Text)]
    assert "Adjusted\np-value" in texts


def test_a_candidate_of_several_terms_has_the_same_baseline():
    data = cohort()
    frame = st.screen("y ~ a | {} + s", data, ["b + g", "b"]).to_frame()
    alone = st.MantelHaenszel.from_formula("y ~ a | s", data).fit()
    np.testing.assert_allclose(frame["without"], alone.effect.iloc[0])


def test_weights_for_the_finer_strata_leave_the_baseline_blank():
    standard = {(s, b): 1 for s in range(3) for b in range(2)}
    options = {"estimator": st.Standardized, "fit_options": {"standard": standard}}
    row = st.screen("y ~ a | s + {}", cohort(), ["b"], **options).to_frame().iloc[0]
    assert row["effect"] > 1 and np.isnan(row["without"])
