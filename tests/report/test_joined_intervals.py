"""With a style, an estimate and its confidence interval share a column."""

import io

import docx
import pytest

import stratmodels as st

SUPPER = st.datasets.load("oswego")
STYLE = st.Style(digits=2)
FOODS = {"cakes": "Cakes", "jello": "Jell-O"}


def cell(estimate, lower, upper):
    return f"{estimate:.2f} ({lower:.2f} to {upper:.2f})"


@pytest.mark.parametrize("export", ["as_text", "as_html", "as_latex", "as_markdown"])
def test_a_style_joins_them_whenever_it_is_given(export):
    table = st.screen("ill ~ {}", SUPPER, FOODS, measure="rr")
    early = getattr(table.summary(style=STYLE), export)()
    assert early == getattr(table.summary(), export)(style=STYLE)
    for row in table.to_frame()[["effect", "lower", "upper"]].to_numpy():
        assert cell(*row) in early
    assert "lower" not in early
    # Labels that came with the variables are no style of the user's.
    assert "lower" in getattr(table.summary(), export)()


def test_word_has_the_cell_under_its_header():
    table, file = st.screen("ill ~ {}", SUPPER, FOODS, measure="rr"), io.BytesIO()
    table.summary(style=STYLE).to_docx(file)
    column = [x.text for x in docx.Document(file).tables[0].columns[3].cells]
    assert column == ["RR (95% CI)", "1.24 (0.86 to 1.80)", "1.21 (0.84 to 1.72)"]


def test_programs_keep_three_columns():
    summary = st.screen("ill ~ {}", SUPPER, FOODS).summary(style=STYLE)
    assert "lower 95%,upper 95%" in summary.as_csv()
    assert "lower 95%" in summary.tables[1]


def test_the_tables_of_a_single_fit():
    res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    text = res.summary(0.1, style=STYLE).as_markdown()
    assert "estimate (90% CI)" in text
    for row in res.strata_frame(0.1)[["effect", "lower", "upper"]].to_numpy():
        assert cell(*row) in text
