"""`adverse_events`: one batch, whose rows equal the fits of single terms."""

import pickle

import pandas as pd
import pytest

import stratmodels as st
from tests.analyses.trial import check_rows, events, subjects, words
from tests.report.layout import check_layout, strings

DATA, EVENTS = subjects(), events()
NAMES = {"id": "id", "arm": "arm", "term": "term"}


def having(term, data=DATA):
    return data.assign(had=data["id"].isin(EVENTS["id"][EVENTS["term"] == term]))


@pytest.mark.parametrize(
    ("estimator", "keywords"),
    [
        (st.MiettinenNurminen, {}),
        (st.GartNam, {"subset": DATA["age"] > 40, "reference": "drug"}),
        (st.MantelHaenszel, {"person_time": "years"}),
        (st.MantelHaenszel, {"freq_weights": "age"}),
        (st.MantelHaenszel, {"survey": st.Survey(weights="w", clusters="ward")}),
        (st.MantelHaenszel, {"survey": st.Survey(weights="w"), "measure": "rd"}),
    ],
)
def test_each_row_is_the_fit_of_its_term(estimator, keywords):
    strata = ["smoker", "pd.qcut(age, 2)"]
    table = st.adverse_events(
        DATA, EVENTS, **NAMES, strata=strata, estimator=estimator, **keywords
    )
    frame, formula = table.to_frame(), f"had ~ arm | {' + '.join(strata)}"
    assert list(frame.index) == list(table.fits) == ["cough", "itch", "rash"]
    for term, row in frame.iterrows():
        res = estimator.from_formula(formula, having(term), **keywords).fit()
        check_rows(row, res)
        check_rows(row, table.fits[term])
        assert row["missing"] > 0 and table.fits[term].nobs == res.nobs


def test_the_default_is_the_score_difference_and_subjects_count_once():
    table = st.adverse_events(DATA, EVENTS, **NAMES)
    assert "Miettinen-Nurminen risk difference" in words(table)
    assert "Subjects: 600" in words(table)
    assert "placebo" in strings(table.plot_forest())[8]
    assert str(pickle.loads(pickle.dumps(table))) == str(table)


def test_headings_arms_and_groups_make_the_index():
    data = subjects(arms=("placebo", "high", "low"))
    table = st.adverse_events(
        data, EVENTS, **NAMES, within="o", by="sex", strata="site"
    )
    frame = table.to_frame()
    assert frame.index.names == ["o", "term", "sex", "arm"]
    men = having("rash", data[data["sex"] == "M"])
    res = st.MiettinenNurminen.from_formula("had ~ arm | site", men).fit()
    check_rows(frame.loc[("Skin", "rash", "M")], res)
    check_rows(frame.loc[("Skin", "rash")], table.fits["Skin", "rash"])
    assert "\nSkin\n  itch\n    F " in str(table.summary(sort=None))
    check_layout(table.plot_forest())


def test_one_signal_stands_out_among_many_rare_terms():
    treated = DATA["id"][DATA["arm"] == "drug"]
    signal = pd.DataFrame({"id": treated[:30], "term": "zoster"})
    rare = pd.DataFrame({"id": range(100), "term": [f"rare {i}" for i in range(100)]})
    table = st.adverse_events(DATA, pd.concat([rare, signal]), **NAMES)
    assert strings(table.plot_forest())[:2] == ["term (30 of 101)", "zoster"]
    assert "-- zoster 30/" in words(table) and "of 101, are shown" in words(table)
    assert str(table.summary(max_rows=None)).count("rare ") == 100


def test_strata_see_the_callers_variables():
    cut = 50
    table = st.adverse_events(DATA, EVENTS, **NAMES, strata="I(age > cut)")
    sizes = table.fits["itch"].strata_frame()[["n_exposed", "n_unexposed"]]
    assert sizes.loc[True].sum() == (DATA["age"] > cut).sum()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"within": "term"}, "leave within= out"),
        ({"trials": "age"}, "no argument trials="),
        ({"strata": "id"}, "no other role"),
        ({"strata": "arm"}, "used twice"),
        ({"measure": "irr"}, "person_time="),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(st.StratModelsError, match=message):
        st.adverse_events(DATA, EVENTS, **NAMES, **keywords)


def test_swapped_tables_are_refused():
    with pytest.raises(st.StratModelsError, match="first table must have one row"):
        st.adverse_events(EVENTS.merge(DATA), DATA, **NAMES)
