"""A summary as a Word document, through python-docx."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from typing import IO, Any

from stratmodels.errors import StratModelsError, require
from stratmodels.report.blocks import (
    Block,
    Fields,
    Table,
    depth_of,
    is_heading,
    lines_of,
)
from stratmodels.report.page_fit import INDENT, fit_to_page, printed_width
from stratmodels.report.text import printable

# In points: the fonts of text and tables, and the margins of the page and of a cell.
_FONT, _TABLE_FONT, _MARGIN, _PADDING = 9, 8, 54, 5.4
# Wider than Arial's, so that nothing breaks where another font stands in for it.
_DIGIT = 5.6
# In digits: the text's width on both A4 and Letter, and the padding of a cell.
_PAGE, _GAP = 86, 2
# The same on a page that is turned, as it is for a table that would otherwise split.
_WIDE_PAGE = 122


def write(
    title: str, blocks: Sequence[Block], path: str | os.PathLike[str] | IO[bytes]
) -> None:
    if not isinstance(path, (str, os.PathLike)) and not hasattr(path, "write"):
        raise StratModelsError(
            f"to_docx() takes a file's name, such as 'table.docx', not {path!r}."
        )
    # As plain tables, since a turned page reads better than stacked cells.
    tables = [Table(*block) for block in blocks if isinstance(block, Table)]
    split = any(len(fit_to_page(x, _PAGE - _GAP, _GAP, _width)) > 1 for x in tables)
    page = _WIDE_PAGE if split else _PAGE
    document = _blank_document(printable(title), landscape=split)
    for block in blocks:
        if isinstance(block, Fields):
            for name, value in (*block.left, *block.right):
                paragraph = document.add_paragraph()
                paragraph.add_run(printable(f"{name}: ")).bold = True
                paragraph.add_run(printable(value))
            continue
        if isinstance(block, Table):
            caption = block.caption
            for part, widths in fit_to_page(block, page - _GAP, _GAP, _width):
                _add_caption(document, caption)
                _add_table(document, part, widths, page)
                caption = ""
        else:
            _add_caption(document, block.caption)
            for item in block.items:
                document.add_paragraph(printable(item), "List Bullet")
    document.save(os.fspath(path) if isinstance(path, os.PathLike) else path)


def _width(text: str) -> int:
    return printed_width(printable(text), capital=1.15)


def _points(size: float) -> Any:
    from docx.shared import Pt

    return Pt(size)


def _blank_document(title: str, landscape: bool) -> Any:
    document = require("docx", "docx", "Word files").Document()
    about = document.core_properties
    about.title, about.author, about.comments = title[:255], "", ""
    about.created = about.modified = datetime.datetime.now(datetime.timezone.utc)
    page = document.sections[0]
    if landscape:
        from docx.enum.section import WD_ORIENTATION

        page.orientation = WD_ORIENTATION.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    page.left_margin = page.right_margin = _points(_MARGIN)
    normal = document.styles["Normal"]
    normal.font.name, normal.font.size = "Arial", _points(_FONT)
    normal.paragraph_format.line_spacing = 1
    normal.paragraph_format.space_before = _points(1.5)
    normal.paragraph_format.space_after = _points(1.5)
    heading = document.add_paragraph()
    heading.paragraph_format.space_after = _points(_FONT)
    run = heading.add_run(title)
    run.bold, run.font.size = True, _points(_FONT + 3)
    return document


def _add_caption(document: Any, caption: str) -> None:
    """Also when it is empty: Word joins tables that have no paragraph between them."""
    paragraph = document.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    if caption:
        paragraph.paragraph_format.space_before = _points(_FONT + 3)
        paragraph.add_run(printable(caption)).italic = True


def _add_table(document: Any, table: Table, widths: Sequence[int], page: int) -> None:
    grid = document.add_table(0, len(widths))
    grid.autofit = False
    spare = (page - sum(widths)) / len(widths) - _GAP
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = _points((width + min(spare, 4)) * _DIGIT + 2 * _PADDING)
    lines = ["\n".join(map(printable, header)) for header in table.header_lines]
    _add_row(grid, lines, bold=True)
    depths = [depth_of(cells[0]) for cells in table.rows]
    for cells, depth, below in zip(table.rows, depths, [*depths[1:], 0], strict=False):
        texts = ["\n".join(map(printable, lines_of(cell))) for cell in cells]
        row = _add_row(grid, texts, bold=False)
        label = row.cells[0].paragraphs[0].paragraph_format
        if depth:
            label.left_indent = _points(depth * INDENT * _DIGIT)
        # The heading of subgroups has a p-value beside it.
        if is_heading(cells) or below > depth:
            for cell in row.cells:
                cell.paragraphs[0].paragraph_format.keep_with_next = True
            for run in row.cells[0].paragraphs[0].runs:
                run.bold = True
        if is_heading(cells):
            row.cells[0].merge(row.cells[-1])
    _finish_rows(document.element.body.tbl_lst[-1].tr_lst)


def _add_row(grid: Any, texts: Sequence[str], bold: bool) -> Any:
    from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
    from docx.enum.text import WD_ALIGN_PARAGRAPH

    row = grid.add_row()
    for j, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
        if not text:
            continue
        paragraph = cell.paragraphs[0]
        run = paragraph.add_run(text)
        run.font.size = _points(_TABLE_FONT)
        if j > 0:
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        if bold:
            run.bold = paragraph.paragraph_format.keep_with_next = True
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
    return row


def _finish_rows(rows: Sequence[Any]) -> None:
    """Keep rows whole, repeat the header on each page, and rule it and the foot.

    python-docx has no calls for these, so they are written as XML.
    """
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    def rule(row: Any, *sides: str) -> None:
        line = {qn("w:val"): "single", qn("w:sz"): "6", qn("w:color"): "000000"}
        for cell in row.tc_lst:
            borders = OxmlElement("w:tcBorders")
            borders.extend(OxmlElement(f"w:{side}", line) for side in sides)
            # The schema wants the borders before the alignment.
            cell.get_or_add_tcPr().insert_element_before(borders, "w:vAlign")

    for row in rows:
        row.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
    rows[0].get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    rule(rows[0], "top", "bottom")
    if len(rows) > 1:
        rule(rows[-1], "bottom")
