"""Summaries as a paper needs them: labels, notes, case-control counts, one piece."""

import csv
import io
import re

import docx
import numpy as np
import pandas as pd
import pytest

import stratmodels as st

pytestmark = pytest.mark.filterwarnings("ignore::stratmodels.DataWarning")
INFERT = st.datasets.load("infert").assign(
    a=lambda x: x["spontaneous"] > 0, b=lambda x: x["induced"] > 0
)


def flat(summary):
    return " ".join(str(summary).split())


def word(summary, **options):
    summary.to_docx(file := io.BytesIO(), **options)
    return docx.Document(file)


def word_text(summary, **options):
    document = word(summary, **options)
    cells = [x.text for t in document.tables for row in t.rows for x in row.cells]
    return " ".join([*(x.text for x in document.paragraphs), *cells])


def cohort(n_columns=3, incomplete=0, size=4000):
    rng = np.random.default_rng(3)
    names = [f"exposure_{i}" for i in range(n_columns)]
    data = pd.DataFrame(rng.integers(0, 2, (size, n_columns)), columns=names)
    data = data.astype(float).assign(
        y=rng.binomial(1, 0.3, size), age=rng.uniform(40, 60, size)
    )
    for i, name in enumerate(names[:incomplete]):
        data.loc[: i + 4, name] = np.nan
    return data, names


@pytest.fixture(scope="module")
def matched():
    terms = ["a", "b", "C(spontaneous)", "C(induced)"]
    return st.screen("case ~ {} | stratum", INFERT, terms, estimator=st.ConditionalMLE)


def test_a_matched_table_shows_the_exposed_among_cases_and_controls(matched):
    rows = matched.summary(sort=None).tables[1]
    cases, controls = (INFERT[INFERT["case"] == x] for x in (1, 0))
    for header, group in (("Cases", cases), ("Controls", controls)):
        cells = rows[f"{header} exposed/n (%)"]
        shares = {0: group["a"], 4: group["spontaneous"] == 2}
        for row, exposed in shares.items():
            expected = f"{exposed.sum()}/{len(group)} ({100 * exposed.mean():.1f})"
            assert cells.iloc[row] == expected


def test_strata_that_compare_nothing_are_a_column_and_not_notes(matched):
    discordant = INFERT.groupby("stratum")["a"].nunique().eq(2).sum()
    assert matched.summary().tables[1].loc["a", "strata used"] == discordant
    text = flat(matched)
    assert "Left out" not in text and text.count("compared with the reference") == 1
    assert any("Left out" in note for note in matched.notes)


def test_a_matched_fit_shows_no_risks_and_explains_its_z():
    res = st.ConditionalMLE.from_formula("case ~ a | stratum", INFERT).fit()
    assert "True 55 66.3% 52 31.5%" in flat(res.summary())
    assert "percent" not in flat(res.summary())
    assert "z is not coef / std err" in flat(res.summary())
    assert "z is not" not in flat(res.summary(method="wald"))


def test_matched_sets_that_lost_a_case_are_still_case_control():
    data = INFERT.drop(INFERT.index[INFERT["case"] == 1][:3])
    res = st.MantelHaenszel.from_formula("case ~ a | stratum", data).fit()
    assert "% of cases" in flat(res.summary())


def test_an_event_called_case_marks_an_odds_ratio_alone():
    data, _ = cohort()
    data["status"] = np.where(data["y"], "case", "control")
    for formula, measure, expected in (
        ("status ~ exposure_0", "or", True),
        ("status ~ exposure_0", "rr", False),
        ("y ~ exposure_0", "or", False),
    ):
        res = st.MantelHaenszel.from_formula(formula, data, measure=measure).fit()
        assert ("% of cases" in flat(res.summary())) == expected


@pytest.mark.parametrize(
    ("n_columns", "incomplete", "column"),
    [(5, 1, True), (6, 1, False), (16, 3, True), (16, 2, False)],
)
def test_missing_values_are_a_column_or_a_note(n_columns, incomplete, column):
    data, names = cohort(n_columns, incomplete, size=300)
    summary = st.screen("y ~ {}", data, names).summary(sort=None)
    assert ("Dropped" in str(summary)) != column
    assert ("missing" in summary.tables[1]) == column
    if column:
        assert (
            summary.tables[1]["missing"].tolist() == data[names].isna().sum().tolist()
        )
        assert summary.tables[1]["n"].tolist() == data[names].count().tolist()


def test_a_crowded_table_stays_in_one_piece():
    data, names = cohort(incomplete=2)
    summary = st.screen("y ~ {}", data, names, measure="rr").summary()
    assert all(str(summary).count(name) == 1 for name in names)
    assert max(map(len, str(summary).splitlines())) <= 80
    assert all(summary.as_latex().count(x.replace("_", r"\_")) == 1 for x in names)
    assert len(word(summary).tables) == 1


def test_one_level_takes_the_label_of_its_own_variable():
    data, names = cohort(2)
    data["z"] = data["y"].sample(frac=1, random_state=1).to_numpy()
    labels = {(names[0], 1): "Smoker", (names[1], 1): "Male", ("z", 1): "Drug"}
    terms = [*names, "pd.cut(age, [40, 50, 60], right=False)"]
    table = st.subgroups("y ~ z", data, terms)
    lines = table.summary(style=st.Style(labels)).as_csv().splitlines()
    header, *rows = (row for row in csv.reader(lines) if len(row) > 2)
    assert header[1] == "Drug events/n (%)"
    assert [row[0] for row in rows] == [
        *("Overall", names[0], "0", "Smoker", names[1], "0", "Male"),
        *("age", "40 to <50", "50 to <60"),
    ]


def test_terms_that_would_read_alike_stay_as_typed():
    data, _ = cohort()
    terms = ["pd.qcut(age, 2)", "pd.qcut(age, 4)"]
    table = st.screen("y ~ exposure_0 | {}", data, terms)
    assert all(x in flat(table.summary(style=st.Style({"age": "Age"}))) for x in terms)


def test_rows_sort_by_the_labels_that_they_show():
    data, names = cohort(2)
    style = st.Style(dict(zip(names, ["Zinc", "Alcohol"], strict=True)))
    text = flat(st.screen("y ~ {}", data, names).summary(sort="label", style=style))
    assert text.index("Alcohol") < text.index("Zinc")


def test_cautions_stay_in_every_format_unless_none_are_asked_for():
    supper = st.datasets.load("oswego")
    summary = st.screen("ill ~ {}", supper, ["milk", "cakes"], measure="rr").summary()
    fact, advice = "The p-values are not adjusted", "adjust="
    assert fact in word_text(summary) and "(a)" in word_text(summary)
    assert advice not in word_text(summary) and "{}" not in word_text(summary)
    assert advice in word_text(summary, style=st.Style(notes="all"))
    for export in ("as_text", "as_markdown", "as_html", "as_latex", "as_csv"):
        write = getattr(summary, export)
        reader, none = (write(style=st.Style(notes=x)) for x in ("reader", "none"))
        assert advice in write() and fact in reader and advice not in reader
        assert fact not in none and "(a)" not in none


def test_a_styles_labels_stay_text():
    data, names = cohort(2)
    style = st.Style({names[0]: "=1+1 <b>x</b> 5% *a*", "y": "$y_1$"})
    summary = st.screen("y ~ {}", data, names).summary(style=style)
    assert "<b>x" not in summary.as_html() and "'=1+1" in summary.as_csv()
    assert r"5\%" in summary.as_latex() and r"\$y\_1\$" in summary.as_latex()
    assert r"\*a\*" in summary.as_markdown()
    assert style.labels[names[0]] in word_text(summary)


def test_the_two_scales_take_a_style():
    res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    style = st.Style({"age": "Age group"}, digits=1, pvalue_digits=2)
    text = flat(res.compare_scales(style=style))
    assert "Adjusted 4.0 0.1" in text and "Adjusting for Age group" in text
    assert "(p = 0.09)" in text


def test_only_informative_strata_are_listed_as_such():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"s": rng.integers(0, 3000, 400)})
    data = data.assign(x=rng.integers(0, 2, 400), y=rng.integers(0, 2, 400))
    summary = st.MantelHaenszel.from_formula("y ~ x | s", data).fit().summary()
    varied = data.groupby("s")[["x", "y"]].nunique().eq(2).all(axis=1)
    listed = next(x for x in summary.tables if "informative" in x.attrs["caption"])
    assert 0 < varied.sum() < 10
    assert list(listed.index[:-1]) == [str(x) for x in varied.index[varied]]
    assert not re.search("matched pairs", flat(summary))


def test_a_group_without_strata_is_named_and_no_stratum_is_called_all():
    data = {"site": [0, 0, 1, 1], "rx": [1, 0, 1, 0], "y": [11, 25, 0, 0]}
    table = st.subgroups("y ~ rx", data, ["site"], trials=[77, 87, 2, 1], measure="rr")
    assert "no events: the table of site = '1'" in flat(table)


@pytest.mark.parametrize(("ordered", "notes"), [(True, 0), (False, 1)])
def test_a_declared_order_needs_no_note_on_the_reference(ordered, notes):
    x = pd.Categorical(list("NNSS"), ["N", "S"], ordered=ordered)
    data = pd.DataFrame({"y": [0, 1, 0, 1], "x": x, "n": 20})
    res = st.MantelHaenszel.from_formula("y ~ x", data, freq_weights="n").fit()
    assert len(res.notes) == notes


def test_a_row_of_an_ordered_outcome_that_failed_prints_its_reason():
    data = {"grade": [1, 2, 3, 2] * 9, "x": [0, 0, 1] * 12, "same": [1] * 36}
    table = st.screen("grade ~ {}", data, ["x", "same"], estimator=st.Ordinal)
    assert "same (" in flat(table) and "only one level" in flat(table)


def test_a_bin_has_one_name_in_the_table_the_notes_and_the_arguments():
    data, _ = cohort(1)
    data.loc[data["age"] > 58, "y"] = 0
    formula = "y ~ exposure_0 | pd.cut(age, [40, 50, 58, 60])"
    tables = st.Tables.from_formula(formula, data)
    assert flat(st.MantelHaenszel(tables).fit().summary()).count(">58 to 60") == 2
    merged = tables.merge({"older": [">50 to 58", "(58, 60]"]})
    assert st.MantelHaenszel(merged).fit().strata_frame().shape[0] == 2
