"""Summaries and their exports."""

import csv
import io
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies

import stratmodels as st
from stratmodels.report.text import columns
from tests.samples import from_rows

LABELS = ["<b>x</b>", "=1+1", "a_b, 5% & $x^$", '[say "no"]', "-2+3", "@A1", "x;=2"]


def labelled(labels=LABELS):
    rows = [[3, 20, 9, 20]] * len(labels)
    return st.MantelHaenszel(from_rows(rows, labels=labels), "rd").fit()


def words(summary):
    return " ".join(str(summary).split())


def test_the_summary_has_every_part():
    text = words(st.MantelHaenszel(st.datasets.tables("oc_mi")).fit().summary())
    for part in [
        "Mantel-Haenszel odds ratio",
        "Event: mi = 1",
        "oc = 1 against 0",
        "Subjects: 1,571",
        "Strata used: 4 of 4",
        "coef std err z P>|z| [0.025 0.975]",
        "Adjusted 3.99 2.33 6.83 +93",
        "Crude 2.06",
        "25-29 4 66 2 226 7.23",
        "Cochran-Mantel-Haenszel test 29.40 1 5.9e-08",
        "Breslow-Day test of homogeneity",
    ]:
        assert part in text


def test_small_differences_and_narrow_limits_stay_readable():
    text = words(
        st.MantelHaenszel(st.datasets.tables("british_doctors"), "ird").fit().summary()
    )
    assert "0.001144" in text and "per 10,000" in text and "Adjusted 11.44" in text
    narrow = st.MantelHaenszel(
        st.Tables.from_counts(50_200_000, 10**8, 5 * 10**7, 10**8), "rr"
    )
    assert "1.00400 (95% CI 1.00372 to 1.00428)" in repr(narrow.fit())


def test_many_strata_are_cut_short():
    text = str(labelled(range(5000)).summary())
    assert "4,990 more" in text and len(text.splitlines()) < 50
    assert "max_rows=None" in text
    assert "\n299,3,20,9,20," in labelled(range(300)).summary(max_rows=None).as_csv()


@given(
    strategies.lists(
        strategies.text(max_size=150), min_size=2, max_size=3, unique=True
    ),
    strategies.integers(0, 14),
    strategies.sampled_from(["or", "rd"]),
)
def test_any_labels_and_counts_fit_in_80_columns(labels, power, measure):
    rows = np.array([[3, 20, 9, 20]] * len(labels)) * 10**power
    res = st.RandomEffects(
        from_rows(rows, labels=pd.Index(labels, dtype=object)), measure
    ).fit()
    for summary in (res.summary(1e-7), res.compare_scales()):
        assert max(map(columns, str(summary).split("\n"))) <= 80


def test_html_keeps_text_as_text():
    class Reader(HTMLParser):
        texts = []

        def handle_data(self, data):
            self.texts.append(data)

    summary = labelled().summary()
    Reader().feed(summary.as_html())
    assert set(LABELS) <= set(Reader.texts)
    assert summary._repr_html_() == summary.as_html()


def test_names_from_the_formula_are_escaped_too():
    data = {
        "<i>y</i>": [1, 0] * 8,
        "=x": ["<u>", "<u>", "=2", "=2"] * 4,
        "b": [0] * 8 + [1] * 8,
    }
    for estimator, exposure in (
        (st.GartNam, "Q('=x')"),
        (st.Interaction, "Q('=x') * b"),
    ):
        summary = (
            estimator.from_formula(f"Q('<i>y</i>') ~ {exposure}", data).fit().summary()
        )
        assert not re.search("<[iu]>", summary.as_html() + summary.as_latex())


def test_csv_has_no_live_formula_and_keeps_numbers():
    res = labelled([*LABELS, "two\nlines", "-3"])
    rows = list(csv.reader(io.StringIO(res.summary().as_csv())))
    firsts = [row[0] for row in rows if row]
    expected = [
        LABELS[0],
        "'=1+1",
        *LABELS[2:4],
        "'-2+3",
        "'@A1",
        "x;'=2",
        "two\nlines",
        "-3",
    ]
    assert set(expected) <= set(firsts)
    adjusted = next(row for row in rows if row[:1] == ["Adjusted"])
    assert float(adjusted[2]) == pytest.approx(res.conf_int().iloc[0, 0], rel=1e-14)
    for cell in (cell for row in rows for cell in row if cell[:1] in tuple("=+-@")):
        assert np.isfinite(float(cell))


def test_latex_escapes_every_special_character():
    latex = labelled([*LABELS, "\\input{x}~#--"]).summary().as_latex()
    for escaped in [
        r"\textless{}b\textgreater{}x\textless{}/b\textgreater{}",
        r"a\_b, 5\% \& \$x\textasciicircum{}\$",
        r"{[}say",
        r"\textbackslash{}input\{x\}\textasciitilde{}\#-{}-",
    ]:
        assert escaped in latex


def test_reprs():
    res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    assert "4 strata, 1,571 subjects" in repr(res.model)
    assert "25-29" in repr(res.model.tables)
    assert "3.99 (95% CI 2.33 to 6.83)" in repr(res)
    assert "\n" not in repr(res.test_homogeneity())
    assert "not available, as it needs two" in repr(res.crude.test_homogeneity())
