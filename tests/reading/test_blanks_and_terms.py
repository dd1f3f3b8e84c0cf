"""Blanks, terms that fill them, weighted terms, and the advice that errors give."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

import stratmodels as st
from tests.samples import migraine

FLAGGED = np.array([1] + [0] * 9 + [1] * 6 + [0] * 4, dtype=bool)
ARMS = ["placebo"] * 10 + ["drug"] * 10
AGES = pd.DataFrame(
    {
        "age": np.repeat([20, 30, 40, 50, 60], 4),
        "x": [0, 0, 1, 1] * 5,
        "y": [0, 1] * 10,
        "w": np.repeat([50, 20, 5, 5, 0], 4),
    }
)


def counts(formula, data, **options):
    tables = st.Tables.from_formula(formula, data, eval_env=1, **options)
    return tables.to_frame().to_numpy().tolist()


def flags(flag, blank, dtype=object):
    values = pd.Series([flag if on else blank for on in FLAGGED], dtype=dtype)
    return pd.DataFrame({"arm": ARMS, "fl": values})


def advised(message):
    return re.search(r"write (.*?\.fillna\(.*?\))", str(message)).group(1)


@pytest.mark.parametrize(
    "data",
    [
        flags("Y", ""),
        flags("Y", " ", "category"),
        flags("Yes", None, "string"),
        flags(b"Y", b""),
        flags(1, None, float),
        flags(1, None, "Int8"),
        flags(True, None),
        flags(True, None, "boolean"),
        pl.from_pandas(flags("Y", "")),
    ],
)
def test_a_flag_is_refused_with_a_call_that_works(data):
    with pytest.raises(st.StratModelsError, match="blank in 13 rows") as error:
        counts("fl ~ arm", data)
    assert counts(f"{advised(error.value)} ~ arm", data) == [[6, 10, 1, 10]]


def test_an_exposure_flag_is_refused_likewise():
    data = flags("Y", "").rename(columns={"fl": "my flag"}).assign(y=[0, 1] * 10)
    with pytest.warns(st.StratModelsWarning), pytest.raises(ValueError) as error:
        counts("y ~ my flag", data)
    assert counts(f"y ~ {advised(error.value)}", data) == [[3, 7, 7, 13]]


def test_losing_most_outcomes_warns_when_no_event_is_left():
    with pytest.warns(st.StratModelsWarning, match="65% of the data.*fillna"):
        assert counts("fl ~ arm", flags("N", "")) == [[0, 6, 0, 1]]


@pytest.mark.parametrize("blank", ["", " "])
@pytest.mark.parametrize(
    "term",
    [
        "I(fl.replace('', 'N') == 'Y')",
        "fl.replace({'': 'N'})",
        "fl.replace('^ *$', 'N', regex=True)",
        "fl.map({'': 0, 'Y': 1})",
        "I(fl != '')",
        "I(fl.str.strip() != '')",
        "I(~fl.isin(['', 'N']))",
        "I(fl.fillna('') == 'Y')",
        "fl.notna()",
        "fl.where(fl == 'Y', 'N')",
    ],
)
def test_terms_that_deal_with_blanks(term, blank):
    assert counts(f"{term} ~ arm", flags("Y", blank)) == [[6, 10, 1, 10]]


@pytest.mark.parametrize(
    "term", ["I(fl == 'Y')", "I(fl != '')", "I(fl.replace('y', 'Y') == 'Y')"]
)
def test_other_terms_do_not_make_false_of_a_gap(term):
    with pytest.raises(st.StratModelsError, match="fl with .fillna"):
        counts(f"{term} ~ arm", flags("Y", None))


@pytest.mark.parametrize("term", ["age", "pd.cut(age, [0, 35, 99])"])
def test_the_warning_about_a_stratifier_shows_how_to_keep_its_rows(term):
    data = AGES.assign(age=AGES["age"].where(AGES["age"] < 50))
    with pytest.warns(st.StratModelsWarning) as caught:
        counts(f"y ~ x | {term}", data)
    assert counts(f"y ~ x | {advised(caught[0].message)}", data)[-1] == [2, 4, 2, 4]


@pytest.mark.parametrize("term", ["I(age > np.median(age))", "I(center(age) > 0)"])
def test_functions_that_a_nan_would_spoil(term):
    data = pd.concat([AGES, AGES.head(1).assign(age=np.nan)])
    assert counts(f"y ~ x | {term}", data) == [[3, 6, 3, 6], [2, 4, 2, 4]]


def test_a_median_counts_the_weights():
    formula = "y ~ x | I(age > age.median())"
    assert counts(formula, AGES, freq_weights="w") == [[50, 100] * 2, [30, 60] * 2]
    huge = AGES.assign(w=AGES["w"] * 10**6)
    with pytest.raises(st.StratModelsError, match="make it a column first"):
        counts(formula, huge, freq_weights="w")


def test_the_users_functions_with_huge_weights():
    def old(age):
        return age > 45

    def older_half(age):
        return age > age.median()

    huge = AGES.assign(w=AGES["w"] * 10**6)
    assert counts("y ~ x | old(age)", huge, freq_weights="w")[1][0] == 5 * 10**6
    with pytest.raises(st.StratModelsError, match="depends on the whole column"):
        counts("y ~ x | older_half(age)", huge, freq_weights="w")


def test_an_event_on_the_day_of_entry():
    data = {"d": [1, 1, 1], "x": [1, 1, 0], "t": [0.0, 5, 5], "s": list("abb")}
    tables = st.Tables.from_formula("d ~ x", data, person_time="t")
    assert tables.to_frame().to_numpy().tolist() == [[2, 5, 1, 5]]
    assert "Counted 1 event in rows where t is 0" in tables.notes[0]
    with pytest.raises(st.StratModelsError, match="x = 1 in stratum 'a'"):
        counts("d ~ x | s", data, person_time="t")


@pytest.mark.parametrize("twin", ["Liège ", "\xa0Liège", "Lie\u0300ge"])
@pytest.mark.parametrize(
    "term", ["s", "C(s, levels=['Gent', 'Liège'])", "I(s == 'Liège')"]
)
def test_spaces_and_unicode_forms_make_one_label(term, twin):
    data = migraine().replace({"s": {"female": "Gent", "male": "Liège"}})
    data.loc[(data["s"] == "Liège") & (data.index % 3 == 0), "s"] = twin
    tables = st.Tables.from_formula(f"y ~ x | {term}", data)
    assert tables.to_frame().to_numpy().tolist() == [[16, 27, 5, 25], [12, 28, 7, 26]]
    assert "were read as one" in tables.notes[0]


def test_matched_sets_are_not_told_to_bin():
    pairs = {"y": [1, 0] * 4, "x": [1, 0, 1, 1, 0, 0, 0, 1], "s": np.arange(8) // 2}
    assert len(counts("y ~ x | s", pairs)) == 4
    with pytest.raises(st.StratModelsError, match="every matched set"):
        counts("y ~ x | s", pairs | {"x": [1, 1, 0, 0] * 2})


def test_subsets_and_weights_of_other_kinds():
    data = migraine()
    women = data["s"] == "female"
    indexed = data.set_index(["s", data.index])
    for frame, subset in [
        (data, pl.Series(women)),
        (indexed, list(indexed.index[women])),
    ]:
        assert counts("y ~ x", frame, subset=subset) == [[16, 27, 5, 25]]
    with pytest.raises(st.StratModelsError, match="to_numpy"):
        counts("y ~ x", indexed, freq_weights=data["y"])
    with pytest.raises(st.StratModelsError, match="must be a tuple"):
        counts("y ~ x", indexed, subset=[1, 2])


def test_a_nine_is_taken_for_a_code_only_among_subjects():
    data = pd.DataFrame({"d": [9, 1], "x": [1, 0], "t": 100})
    assert counts("d ~ x", data, person_time="t") == [[9, 100, 1, 100]]
    with pytest.warns(st.StratModelsWarning, match="0, 1 or 9"):
        counts("d ~ x", pd.concat([data] * 10), person_time="t")


GAPS = pd.DataFrame(
    {
        "y": [1, 0] * 4,
        "a": [1, 1, 9, 9, np.nan, np.nan, 1, 9],
        "code": [1, 1, 9, 9, 999, 999, 1, 9],
        "fl": ["Y", "Y", "Y ", "Y ", "N", "N", None, None],
    }
)
WITHOUT_GAPS, GAPS_UNEXPOSED = [[1, 3, 2, 3]], [[1, 3, 3, 5]]


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize("nullable", [False, True])
@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(a > a[a.notna()].median())", WITHOUT_GAPS),
        ("I(a > np.median(a[~pd.isna(a)]))", WITHOUT_GAPS),
        ("I(np.log(a) > np.log(a[a.notna()]).mean())", WITHOUT_GAPS),
        ("I(np.fmax(a > 5, code < 0))", WITHOUT_GAPS),
        ("(a > 5).add(code < 0, fill_value=0).astype(int)", WITHOUT_GAPS),
        ("(a > 5).mask(code.isna(), True)", WITHOUT_GAPS),
        ("fl.str.contains('Y', na=None)", [[2, 4, 1, 2]]),
        ("I(a.mask(a > 8, 8) > 5)", WITHOUT_GAPS),
        ("np.digitize(code.replace(999, np.nan), [5])", WITHOUT_GAPS),
        ("np.greater(code.replace(999, np.nan), 5)", WITHOUT_GAPS),
        ("I(a.mask(a.isna(), 0) > 5)", GAPS_UNEXPOSED),
        ("I(a.replace(float('nan'), 0) > 5)", GAPS_UNEXPOSED),
        ("I(a.add(0 * code, fill_value=0) > 5)", GAPS_UNEXPOSED),
        ("I(fl.fillna('N') == 'Y')", [[2, 4, 2, 4]]),
        ("fl.fillna('N').isin(['Y'])", [[2, 4, 2, 4]]),
        ("fl.str.contains('Y', na=False)", [[2, 4, 2, 4]]),
    ],
)
def test_a_gap_is_filled_only_where_the_term_says_so(term, expected, nullable):
    data = GAPS.convert_dtypes() if nullable else GAPS
    assert counts(f"y ~ {term}", data) == expected


def test_a_comparison_is_not_advised_a_fillna_that_would_do_nothing():
    with pytest.warns(st.StratModelsWarning, match="before it is compared"):
        counts("y ~ I(code.replace(999, np.nan) > 5)", GAPS)


def test_no_level_is_guessed_for_a_blank():
    data = GAPS.assign(grade=[None] * 4 + ["Some", "Marked"] * 2)
    with pytest.warns(st.StratModelsWarning, match=r"fillna\(\) with that value"):
        counts("y ~ grade", data)
    formula = "C(grade, levels=['None', 'Some', 'Marked']) ~ y"
    with pytest.warns(st.StratModelsWarning, match="keep_default_na=False"):
        st.Ordinal.from_formula(formula, data)


@pytest.mark.filterwarnings("ignore:Dropped")
def test_a_flag_is_refused_with_trials_and_as_a_grade():
    data = flags(1, None, float).assign(n=1)
    with pytest.raises(st.StratModelsError, match=r"fillna\(0\)"):
        counts("fl ~ arm", data, trials="n")
    with pytest.raises(st.StratModelsError, match=r"fillna\(0\)"):
        st.Ordinal.from_formula("fl ~ arm", data)
