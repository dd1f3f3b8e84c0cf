"""Markdown, Word and CSV keep labels as text, and no format breaks a header's word."""

import csv
import io
import re
import sys
from html.parser import HTMLParser

import docx
import pytest
from hypothesis import given, strategies
from markdown_it import MarkdownIt

import stratmodels as st
from stratmodels.report import numbers
from stratmodels.report.blocks import Fields, Indented, Sentences, Table
from stratmodels.report.document import Summary
from stratmodels.report.text import printable

LABELS = [
    *("<b>x</b>", "a|b", "a\\|b", "*x* _y_", "[a](b)", "`c`", "&amp;", "~~x~~"),
    *("# 1", "- 2", "1. x", "2) y", "+", "---", "    code", "end ", "<!--", "\\"),
]
OC = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()


def everywhere(label):
    table = Table([label, label], [[label, label]], label)
    return Summary(label, [Fields([("a", label)]), table, Sentences("b", [label])])


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        if data != "\n":
            self.texts.append(data)


def rendered(summary):
    reader = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    return Page(reader.render(summary.as_markdown()))


def word(summary):
    summary.to_docx(file := io.BytesIO())
    return docx.Document(file)


def check_markdown(label):
    page, text = rendered(everywhere(label)), printable(label)
    assert page.tags == rendered(everywhere("plain")).tags
    assert page.texts == [text, f"a: {text}", *[text] * 5, "b", text]


@pytest.mark.parametrize("label", LABELS)
def test_markdown_labels_stay_text(label):
    check_markdown(label)


@given(strategies.text("ab1 .:-+=*_`[]()<>&#|\\!~\n", min_size=1, max_size=12))
def test_any_markdown_label_stays_text(label):
    check_markdown(label)


def test_markdown_has_the_numbers():
    assert {"Adjusted", "3.99", "2.33", "6.83"} <= set(rendered(OC.summary()).texts)


@pytest.mark.parametrize("label", ["<w:p/> &amp;", "=1+1", "a\x00\n\ufffe", "1-2"])
def test_word_labels_stay_text(label):
    document, text = word(everywhere(label)), printable(label)
    (table,) = document.tables
    assert [cell.text for row in table.rows for cell in row.cells] == [text] * 4
    assert [x.text for x in document.paragraphs] == [
        text,
        f"a: {text}",
        text,
        "b",
        text,
    ]


def test_word_files_have_the_numbers_and_fit_the_page(tmp_path):
    OC.summary().to_docx(tmp_path / "table.docx")
    document = docx.Document(str(tmp_path / "table.docx"))
    rows = [[c.text for c in row.cells] for t in document.tables for row in t.rows]
    assert ["Adjusted", "3.99", "2.33", "6.83"] in [row[:4] for row in rows]
    for table in document.tables:
        assert sum(column.width.pt for column in table.columns) < 595 - 2 * 54


def test_word_files_need_a_path_and_their_package(monkeypatch):
    with pytest.raises(st.StratModelsError, match="file's name"):
        OC.summary().to_docx(None)
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match="pip install python-docx"):
        OC.summary().to_docx(io.BytesIO())


@given(strategies.lists(strategies.integers(1, 30), min_size=2, max_size=9))
def test_headers_do_not_break_inside_a_word(sizes):
    headers = [chr(97 + j) * size for j, size in enumerate(sizes)]
    summary = Summary("", [Table(headers, [["z " * 40, *["1"] * len(sizes[1:])]])])
    assert set(headers) <= set(summary.as_text().split())
    # A p column of an article's 345 points, against 4.3 points a letter.
    for share in re.findall(r"p\{([\d.]+)\\linewidth", summary.as_latex()):
        assert 345 * float(share) >= 4.3 * sizes[0]


def test_word_columns_hold_their_headers():
    headers = ["chocolate.ice.cream", *["homogeneity"] * 12]
    tables = word(Summary("", [Table(headers, [["z " * 60, *"1" * 12]])])).tables
    assert sum(len(table.columns) - 1 for table in tables) == 12
    # The widths of these words in 8-point Arial Bold, and Word's padding.
    for table in tables:
        first, *others = (column.width.pt - 10.8 for column in table.columns)
        assert first > 78 and min(others) > 50


def test_rows_are_indented_under_their_heading():
    rows = [["sex", ""], [Indented.of("F", 1), "1"]]
    summary = Summary("", [Table(["group", "n"], rows)])
    assert "\nsex\n  F " in summary.as_text()
    assert "\u2003F" in rendered(summary).texts
    assert "padding-left:1.8em" in summary.as_html()
    assert r"\leftskip=1em F" in summary.as_latex()
    assert word(summary).tables[0].cell(2, 0).paragraphs[0].paragraph_format.left_indent


def test_long_latex_tables_can_run_over_pages():
    rows = [[f"row {i}", "1"] for i in range(100)]
    latex = Summary("", [Table(["name", "n"], rows)]).as_latex()
    assert latex.count("name & n") == 3 and latex.count("row ") == 100


def test_csv_keeps_percent_signs():
    rows = list(csv.reader(io.StringIO(OC.summary().as_csv())))
    change = next(row for row in rows if row[:1] == ["Adjusted"])[4]
    expected = 100 * (OC.effect.iloc[0] / OC.crude.effect.iloc[0] - 1)
    assert change.endswith("%") and float(change[:-1]) == pytest.approx(expected)
    cells = [numbers.percent(x) for x in (-12.5, 100, -1e-14, float("nan"))]
    summary = Summary("", [Table(list("abcd"), [cells])])
    assert summary.as_csv().splitlines()[-1] == "-12.5%,100%,0%,"


def test_a_table_of_adverse_events_fits_one_word_table():
    headers = ["term", *["events/n (%)"] * 2, "RD", "lower", "upper", "p-value"]
    cells = ["26/84 (31.0)", "8/86 (9.3)", "-21.7", "-11.4", "33.5", "0.000435"]
    rows = [[Indented.of("ELECTROCARDIOGRAM ST SEGMENT DEPRESSION", 1), *cells]]
    assert len(word(Summary("", [Table(headers, rows)])).tables) == 1
