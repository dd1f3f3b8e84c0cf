"""Variables with labels, and adverse events above a cut-off."""

import pickle

import pandas as pd
import pytest

import stratmodels as st
from tests.report.layout import strings

SUPPER = st.datasets.load("oswego")
FOODS = {"cakes": "Cakes", "jello": "Jell-O"}


def test_a_dict_labels_the_printed_rows_and_leaves_the_keys():
    table = st.screen("ill ~ {} | sex", SUPPER, FOODS)
    plain = st.screen("ill ~ {} | sex", SUPPER, list(FOODS)).to_frame()
    pd.testing.assert_frame_equal(table.to_frame(), plain)
    assert list(table.crude.to_frame().index) == list(FOODS)
    assert list(table.fits) == list(FOODS)
    assert "Jell-O" in str(table) and "Jell-O" in strings(table.plot_forest())
    assert "Jell-O" in str(st.model_table({"Crude": table.crude, "Adjusted": table}))
    text = str(table.summary(style=st.Style({"jello": "Jelly"})))
    assert "Jelly" in text and "Cakes" in text


def test_a_dict_labels_subgroups():
    table = st.subgroups("ill ~ cakes", SUPPER, {"sex": "Sex of guest"})
    assert table.to_frame().index[1] == ("sex", "F")
    assert "Sex of guest" in str(table)


@pytest.mark.parametrize("labels", [["Food", "Food"], ["Cakes", 2], ["Overall", "J"]])
def test_labels_must_be_distinct_texts(labels):
    with pytest.warns(st.DataWarning, match="its keys label them"):
        table = st.screen("ill ~ {}", SUPPER, dict(zip(FOODS, labels, strict=True)))
    assert str(table) == str(st.screen("ill ~ {}", SUPPER, list(FOODS)))


@pytest.mark.parametrize(
    ("make", "formula"), [(st.screen, "ill ~ {}"), (st.subgroups, "ill ~ coffee")]
)
def test_the_fits_are_a_dict(make, formula):
    table = make(formula, SUPPER, ["cakes", "jello", "sex", "spinach"])
    assert type(table.fits) is dict
    table.fits["mine"] = table.fits.pop("cakes")
    again = pickle.loads(pickle.dumps(table))
    assert list(again.fits) == list(table.fits) and "mine" in again.fits
    pd.testing.assert_frame_equal(again.to_frame(), table.to_frame())


def events(**keywords):
    subjects = {"id": range(200), "arm": ["placebo", "drug"] * 100}
    had = {"itch": range(1, 14, 2), "cough": range(0, 20, 2), "rash": range(12)}
    rows = [(i, term) for term, ids in had.items() for i in ids]
    listed = pd.DataFrame(rows, columns=["id", "term"]).assign(organ="any")
    return st.adverse_events(
        subjects, listed, id="id", arm="arm", term="term", **keywords
    )


@pytest.mark.parametrize("within", [None, "organ"])
def test_terms_that_reach_the_cutoff_in_any_arm_keep_their_numbers(within):
    table = events(min_percent=7, within=within)
    whole = events(within=within).to_frame(adjust="holm")
    pd.testing.assert_frame_equal(table.to_frame(adjust="holm"), whole.iloc[:2])
    assert (
        list(table.fits) == list(whole.index[:2]) == list(table.crude.to_frame().index)
    )
    text = " ".join(str(table.summary(adjust="holm")).split())
    assert "7% of some arm: 2 of 3" in text and "for 3 tests" in text
    assert "Subjects: 200" in text
    assert list(events(min_percent=7.01).to_frame().index) == ["cough"]


@pytest.mark.parametrize(("value", "said"), [(11, "highest is 10%"), ("5", "number")])
def test_a_cutoff_that_cannot_be_met_is_refused(value, said):
    with pytest.raises(st.StratModelsError, match=said):
        events(min_percent=value)
