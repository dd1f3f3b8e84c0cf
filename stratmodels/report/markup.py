"""A summary as HTML, LaTeX, Markdown or CSV, with all text escaped."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections.abc import Sequence

from stratmodels.report.blocks import (
    Block,
    Fields,
    Table,
    depth_of,
    is_heading,
    lines_of,
)
from stratmodels.report.numbers import Number
from stratmodels.report.page_fit import fit_to_page, printed_width
from stratmodels.report.text import columns, printable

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
    "∞": r"$\infty$",
    "≠": r"$\ne$",
    "−": "$-$",
    "²": r"$^2$",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "γ": r"$\gamma$",
    "μ": r"$\mu$",
    "τ": r"$\tau$",
    "χ": r"$\chi$",
}
# About how many digits fit on a line of an article, and how many rows on its page.
_LATEX_WIDTH, _LATEX_ROWS = 78, 40
# The same in the next smaller font, which is for a table that would otherwise split.
_LATEX_SMALL_WIDTH = 86
_MINUS = re.compile(r"(^|\(| to )-(?=[0-9]|inf)")
# Notebooks allow a break anywhere in a word, unless told otherwise.
_STYLE = "padding:0.15em 0.6em;overflow-wrap:normal;word-break:normal;hyphens:none"
# What Markdown, or a common extension of it, would read as markup within a line:
# these characters, links, emoji codes, typographic dashes and ellipses.
_MARKDOWN = re.compile(
    r"""[\\`*_{}\[\]<>|&~$#^@"']|:(?=\S)|(?<=www)\.|(?<=-)-|(?<=\.)\.""", re.IGNORECASE
)


def as_html(title: str, blocks: Sequence[Block]) -> str:
    def cell(tag: str, text: str, side: str, space: str = "pre-wrap") -> str:
        style = f"{_STYLE};white-space:{space};text-align:{side}"
        if depth := depth_of(text):
            style += f";padding-left:{0.6 + 1.2 * depth:g}em"
        return f'<{tag} style="{style}">{html.escape(text)}</{tag}>'

    def row(cells: Sequence[str], side: str) -> str:
        values = "".join(cell("td", text, side) for text in cells[1:])
        return f"<tr>{cell('th', cells[0], 'left')}{values}</tr>"

    def header(table: Table) -> str:
        label, *others = ("\n".join(lines) for lines in table.header_lines)
        rest = "".join(cell("th", text, "right", "pre") for text in others)
        return f"<tr>{cell('th', label, 'left')}{rest}</tr>"

    table = '<table style="border-collapse:collapse;margin:0.8em 0">'
    # The classes keep a notebook from reading dollar signs in labels as mathematics.
    lines = [
        '<div class="stratmodels tex2jax_ignore mathjax_ignore">',
        f"<h4>{html.escape(title)}</h4>",
    ]
    for block in blocks:
        if isinstance(block, Fields):
            rows = [row(pair, "left") for pair in (*block.left, *block.right)]
            lines += [table, *rows, "</table>"]
            continue
        if block.caption:
            lines.append(f"<p><b>{html.escape(block.caption)}</b></p>")
        if isinstance(block, Table):
            head = header(block)
            lines += [table, f'<thead style="border-bottom:1px solid">{head}</thead>']
            lines += [
                "<tbody>",
                *(row(x, "right") for x in block.rows),
                "</tbody></table>",
            ]
        else:
            items = [f"<li>{html.escape(item)}</li>" for item in block.items]
            lines += ["<ul>", *items, "</ul>"]
    return "\n".join([*lines, "</div>"])


def as_latex(title: str, blocks: Sequence[Block]) -> str:
    lines = [
        r"\begin{flushleft}\footnotesize\setlength{\tabcolsep}{3pt}",
        r"\hyphenpenalty=10000 \exhyphenpenalty=10000",
        rf"\textbf{{{_latex(title)}}}\par",
    ]
    for block in blocks:
        if isinstance(block, Fields):
            rows = [
                rf"{_latex(name)} & \raggedright {_latex(value)} \tabularnewline"
                for name, value in (*block.left, *block.right)
            ]
            lines += _tabular(r"lp{0.7\linewidth}", rows)
            continue
        if block.caption:
            caption = rf"\raggedright\itshape {_latex(block.caption)}"
            lines.append(rf"\medskip\parbox{{\linewidth}}{{{caption}}}\par\nopagebreak")
        if isinstance(block, Table):
            lines += _fitted_latex(block)
        else:
            items = [rf"\item{{}} {_latex(item)}" for item in block.items]
            lines += [
                r"\begin{itemize}\itemsep=0pt \parskip=0pt",
                *items,
                r"\end{itemize}",
            ]
    return "\n".join([*lines, r"\end{flushleft}"])


def _tabular(layout: str, rows: list[str]) -> list[str]:
    start = rf"\begin{{tabular}}{{{layout}}}"
    return [r"\medskip", start, r"\hline", *rows, r"\hline", r"\end{tabular}\par"]


def _fitted_latex(table: Table) -> list[str]:
    parts = fit_to_page(table, _LATEX_WIDTH, 1, printed_width)
    if len(parts) > 1:
        small, *more = fit_to_page(table, _LATEX_SMALL_WIDTH, 1, printed_width)
        if not more:
            # The space between columns does not shrink with the font.
            lines = _latex_table(*small, _LATEX_SMALL_WIDTH + len(small.widths) // 2)
            return [r"{\scriptsize", *lines, "}"]
    return [line for part in parts for line in _latex_table(*part, _LATEX_WIDTH)]


def _latex_table(table: Table, widths: Sequence[int], room: int) -> list[str]:
    """A tabular cannot run over a page, so a long table becomes several."""

    def row(cells: Sequence[str]) -> str:
        label, values = _latex(cells[0]), map(_latex_value, cells[1:])
        if depth := depth_of(cells[0]):
            label = rf"\leftskip={depth}em {label}"
        if is_heading(cells):
            span = f"{{{len(cells)}}}{{{_paragraph(sum(widths) / room)}}}"
            return rf"\multicolumn{span}{{\raggedright {label}}} \tabularnewline"
        return " & ".join([rf"\raggedright {label}", *values]) + r" \tabularnewline"

    height = max(map(len, table.header_lines))
    padded = [("",) * (height - len(lines)) + lines for lines in table.header_lines]
    head = [*map(row, zip(*padded, strict=True)), r"\hline"]
    pages: list[list[str]] = [[]]
    filled = 0
    for cells in table.rows:
        if filled >= _LATEX_ROWS:
            pages.append([])
            filled = 0
        pages[-1].append(row(cells))
        label_lines = math.ceil(printed_width(cells[0]) / widths[0])
        filled += max(label_lines, *(len(lines_of(cell)) for cell in cells))
    layout = _paragraph(widths[0] / room) + "r" * (len(padded) - 1)
    return [line for page in pages for line in _tabular(layout, [*head, *page])]


def _paragraph(share: float) -> str:
    return rf"p{{{share:.3f}\linewidth}}"


def _latex_value(text: str) -> str:
    """With minus signs, also within "-0.3 (-0.5 to -0.1)"."""
    lines = [_MINUS.sub(r"\1$-$", _latex(line)) for line in lines_of(text)]
    if len(lines) == 1:
        return lines[0]
    return r"\begin{tabular}[t]{@{}r@{}}" + r"\\".join(lines) + r"\end{tabular}"


def _latex(text: str) -> str:
    if isinstance(text, Number) and text.startswith("-"):
        return "$-$" + _latex(text[1:])
    escaped = "".join(_LATEX.get(character, character) for character in printable(text))
    return re.sub(r"([-,])(?=\1)", r"\1{}", escaped)


def as_markdown(title: str, blocks: Sequence[Block]) -> str:
    paragraphs = [f"### {_markdown(title)}"]
    for block in blocks:
        if isinstance(block, Fields):
            pairs = (*block.left, *block.right)
            paragraphs.append(_bullets([f"{name}: {value}" for name, value in pairs]))
            continue
        if block.caption:
            paragraphs.append(f"**{_markdown(block.caption)}**")
        if isinstance(block, Table):
            paragraphs.append(_pipe_table(block))
        else:
            paragraphs.append(_bullets(block.items))
    return "\n\n".join(paragraphs) + "\n"


def _bullets(items: Sequence[str]) -> str:
    # An item that starts like a list would open one of its own.
    marker = re.compile(r"^(\(?\w+(?=[.)](?: |$))|(?=[-+]))")
    return "\n".join("- " + marker.sub(r"\1\\", _markdown(item)) for item in items)


def _pipe_table(table: Table) -> str:
    rows = [
        ["&emsp;" * depth_of(text) + _markdown(text) for text in row]
        for row in (table.flat_headers, *table.rows)
    ]
    widths = [max(3, *map(columns, cells)) for cells in zip(*rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        pads = [" " * (w - columns(x)) for x, w in zip(cells, widths, strict=True)]
        values = [pad + x for pad, x in zip(pads[1:], cells[1:], strict=True)]
        return f"| {' | '.join([cells[0] + pads[0], *values])} |"

    rule = [":".ljust(widths[0], "-"), *(":".rjust(w, "-") for w in widths[1:])]
    return "\n".join(map(line, [rows[0], rule, *rows[1:]]))


def _markdown(text: str) -> str:
    escaped = _MARKDOWN.sub(r"\\\g<0>", printable(text))
    # Markdown strips spaces at the ends, or reads them as the start of code.
    return re.sub(r"^\s|\s$", lambda space: f"&#{ord(space[0])};", escaped)


def as_csv(title: str, blocks: Sequence[Block]) -> str:
    rows: list[Sequence[str]] = [[title]]
    for block in blocks:
        rows.append([])
        if isinstance(block, Fields):
            rows += [*block.left, *block.right]
            continue
        if block.caption:
            rows.append([block.caption])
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
        if text.endswith("%"):
            # Spreadsheets read "12.5%" as a number, but not "1e-14%".
            return f"{round(text.value, 10) + 0.0:.10f}".rstrip("0").rstrip(".") + "%"
        return f"{text.value:.15g}" if text else ""
    number = re.fullmatch(r"-[0-9]+(\.[0-9]+)?", text)
    # Spreadsheets in some languages split cells at semicolons or tabs instead.
    return text if number else re.sub(r"(^|[;\t])(?=\s*[-=+@])", r"\1'", text)
