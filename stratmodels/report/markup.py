"""A summary as HTML, LaTeX or CSV, with all text escaped."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections.abc import Sequence

from stratmodels.report.blocks import Block, Fields, Table
from stratmodels.report.numbers import Number
from stratmodels.report.text import printable

_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # Braces keep these from being read as an option of the line break before them.
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≠": r"$\ne$",
    "−": "$-$",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "γ": r"$\gamma$",
    "μ": r"$\mu$",
}
# About how many characters fit on a line of an article.
_LATEX_WIDTH = 78
_STYLE = "padding:0.15em 0.6em;white-space:pre-wrap;text-align:"


def as_html(title: str, blocks: Sequence[Block]) -> str:
    def row(cells: Sequence[str], tag: str, side: str = "right") -> str:
        label, *values = map(html.escape, cells)
        rest = "".join(f'<{tag} style="{_STYLE}{side}">{x}</{tag}>' for x in values)
        return f'<tr><th style="{_STYLE}left">{label}</th>{rest}</tr>'

    table = '<table style="border-collapse:collapse;margin:0.8em 0">'
    # The classes keep a notebook from reading dollar signs in labels as mathematics.
    lines = [
        '<div class="stratmodels tex2jax_ignore mathjax_ignore">',
        f"<h4>{html.escape(title)}</h4>",
    ]
    for block in blocks:
        if isinstance(block, Fields):
            rows = [row(pair, "td", "left") for pair in (*block.left, *block.right)]
            lines += [table, *rows, "</table>"]
            continue
        if block.caption:
            lines.append(f"<p><b>{html.escape(block.caption)}</b></p>")
        if isinstance(block, Table):
            head = row(block.flat_headers, "th")
            lines += [table, f'<thead style="border-bottom:1px solid">{head}</thead>']
            lines += [
                "<tbody>",
                *(row(x, "td") for x in block.rows),
                "</tbody></table>",
            ]
        else:
            items = [f"<li>{html.escape(item)}</li>" for item in block.items]
            lines += ["<ul>", *items, "</ul>"]
    return "\n".join([*lines, "</div>"])


def as_latex(title: str, blocks: Sequence[Block]) -> str:
    def row(cells: Sequence[str]) -> str:
        return " & ".join(map(_latex, cells)) + r" \\"

    def tabular(columns: str, rows: list[str]) -> list[str]:
        start = rf"\begin{{tabular}}{{{columns}}}"
        return [r"\medskip", start, r"\hline", *rows, r"\hline", r"\end{tabular}\par"]

    lines = [
        r"\begin{flushleft}\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\textbf{{{_latex(title)}}}\par",
    ]
    for block in blocks:
        if isinstance(block, Fields):
            pairs = (*block.left, *block.right)
            lines += tabular(r"lp{0.7\linewidth}", list(map(row, pairs)))
            continue
        if block.caption:
            lines.append(rf"\medskip\textit{{{_latex(block.caption)}}}\par\nopagebreak")
        if isinstance(block, Table):
            headers = [(h,) if isinstance(h, str) else h for h in block.headers]
            height = max(map(len, headers))
            padded = [("",) * (height - len(h)) + h for h in headers]
            titles = list(zip(*padded, strict=True))
            head = list(map(row, titles))
            body = [*head, r"\hline", *map(row, block.rows)]
            lines += tabular(_latex_columns([*titles, *block.rows]), body)
        else:
            items = [rf"\item{{}} {_latex(item)}" for item in block.items]
            lines += [r"\begin{itemize}", *items, r"\end{itemize}"]
    return "\n".join([*lines, r"\end{flushleft}"])


def _latex_columns(rows: Sequence[Sequence[str]]) -> str:
    """The labels wrap if the table would be too wide."""
    label, *others = (max(map(len, cells)) + 1 for cells in zip(*rows, strict=True))
    room = max(_LATEX_WIDTH - sum(others), 12)
    first = rf"p{{{room / _LATEX_WIDTH:.2f}\linewidth}}" if label > room else "l"
    return first + "r" * len(others)


def _latex(text: str) -> str:
    if isinstance(text, Number) and text.startswith("-"):
        return "$-$" + _latex(text[1:])
    escaped = "".join(_LATEX.get(character, character) for character in printable(text))
    return re.sub(r"([-,])(?=\1)", r"\1{}", escaped)


def as_csv(title: str, blocks: Sequence[Block]) -> str:
    rows: list[Sequence[str]] = [[title]]
    for block in blocks:
        rows.append([])
        if isinstance(block, Fields):
            rows += [*block.left, *block.right]
            continue
        rows += [[block.caption]] * bool(block.caption)
        if isinstance(block, Table):
            rows += [block.flat_headers, *block.rows]
        else:
            rows += [[item] for item in block.items]
    return "".join(_csv_line(row) for row in rows)


def _csv_line(row: Sequence[str]) -> str:
    # With its default line ending, the writer quotes both kinds of line break.
    csv.writer(line := io.StringIO()).writerow(map(_csv_cell, row))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _csv_cell(text: str) -> str:
    if isinstance(text, Number):
        if math.isinf(text.value):
            return "inf" if text.value > 0 else "'-inf"
        return f"{text.value:.15g}" if text else ""
    number = re.fullmatch(r"-[0-9]+(\.[0-9]+)?", text)
    # Spreadsheets in some languages split cells at semicolons or tabs instead.
    return text if number else re.sub(r"(^|[;\t])(?=\s*[-=+@])", r"\1'", text)
