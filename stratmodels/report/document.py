"""`Summary`: a report that prints, renders in a notebook, and exports."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import IO, Literal

import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.report import markup, text, word
from stratmodels.report.blocks import (
    Block,
    Sentences,
    Table,
    block_in_style,
    with_interval_headers,
)
from stratmodels.report.frames import frames_of
from stratmodels.report.joined_intervals import with_joined_intervals
from stratmodels.report.style import Style, checked_style, notes_shown, overlaid
from stratmodels.report.styled import in_style


class Summary:
    """A report. In every format, labels from the data stay plain text.

    Its layout is for people and may change. Programs should read ``summary_frame()``.
    Every export takes ``style=``, a `Style` whose settings replace the summary's own.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.datasets.tables("oc_mi")
    >>> model = st.MantelHaenszel(tables)
    >>> res = model.fit()
    >>> summary = res.summary()
    >>> print(summary.as_text().splitlines()[0].strip())
    Mantel-Haenszel odds ratio
    """

    def __init__(
        self,
        title: str,
        blocks: Iterable[Block],
        style: Style | None = None,
        *,
        _for_paper: bool = False,
    ) -> None:
        self._title = title
        self._blocks = [b for b in blocks if not isinstance(b, Sentences) or b.items]
        self._style = checked_style(style)
        # Whether the user gave a style; a table may have labels of its own without one.
        self._for_paper = _for_paper

    @property
    def tables(self) -> list[pd.DataFrame]:
        """The header and then each table, as frames with numbers at full precision.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> summary.tables[2][["coef", "std err"]].round(3)
                    coef  std err
        log scale
        oc         1.384    0.274
        """
        return frames_of(self._blocks)

    def as_text(self, *, style: Style | None = None) -> str:
        """Plain text, at most 80 columns wide.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> max(map(len, summary.as_text().splitlines()))
        78
        """
        return text.render(*self._in_style(style))

    def as_html(self, *, style: Style | None = None) -> str:
        """An HTML fragment, as a notebook shows it.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> "<table" in summary.as_html()
        True
        """
        return markup.as_html(*self._in_style(style))

    def as_latex(self, *, style: Style | None = None) -> str:
        """LaTeX that needs no package.

        With a style, the notes by default leave out the advice to the analyst.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> "tabular" in summary.as_latex()
        True
        """
        for_paper = self._for_paper or style is not None
        return markup.as_latex(*self._in_style(style, "reader" if for_paper else "all"))

    def as_csv(self, *, style: Style | None = None) -> str:
        """CSV, with numbers at full precision. Percentages keep their sign.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> summary.as_csv().splitlines()[0]
        'Mantel-Haenszel odds ratio'
        """
        return markup.as_csv(*self._in_style(style, for_people=False))

    def as_markdown(self, *, style: Style | None = None) -> str:
        """Markdown with pipe tables, as GitHub, Quarto and pandoc read it.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> summary.as_markdown().splitlines()[0]
        '### Mantel-Haenszel odds ratio'
        """
        return markup.as_markdown(*self._in_style(style))

    def to_docx(
        self, path: str | os.PathLike[str] | IO[bytes], *, style: Style | None = None
    ) -> None:
        """Write a Word document whose tables can be edited. It needs python-docx.

        Parameters
        ----------
        path : str, path or binary file
            A file of that name is replaced.
        style : Style, optional
            Unless it says otherwise, the notes leave out the advice to the analyst.

        Examples
        --------
        >>> import io
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> summary.to_docx(io.BytesIO())
        """
        word.write(*self._in_style(style, notes="reader"), path)

    def _in_style(
        self,
        style: Style | None,
        notes: Literal["all", "reader"] = "all",
        for_people: bool = True,
    ) -> tuple[str, list[Block]]:
        for_paper = self._for_paper or style is not None
        style = overlaid(self._style, style)
        style = replace(style, notes=style.notes or notes)
        blocks = []
        for block in self._blocks:
            block = block_in_style(block, style)
            if isinstance(block, Sentences):
                if block.caption == "Notes":
                    block = block._replace(items=notes_shown(style, block.items))
                if not block.items:
                    continue
            elif for_people and isinstance(block, Table):
                arranged = with_joined_intervals if for_paper else with_interval_headers
                block = arranged(block)
            blocks.append(block)
        return in_style(self._title, style), blocks

    def _repr_html_(self) -> str:
        return self.as_html()

    def __repr__(self) -> str:
        return self.as_text()


def titled(summary: Summary, title: str | None, style: Style | None = None) -> Summary:
    """The summary with the user's title and style, where they are given."""
    if title is None:
        title = summary._title  # noqa: SLF001
    if not isinstance(title, str):
        raise StratModelsError(f"title={title!r} must be text, such as 'Table 2'.")
    blocks, own = summary._blocks, summary._style  # noqa: SLF001
    return Summary(title, blocks, overlaid(own, style), _for_paper=style is not None)
