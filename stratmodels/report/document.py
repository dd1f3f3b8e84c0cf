"""`Summary`: a report that prints, renders in a notebook, and exports."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import IO

import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.report import markup, text, word
from stratmodels.report.blocks import Block, Sentences
from stratmodels.report.frames import frames_of


class Summary:
    """A report. In every format, labels from the data stay plain text.

    Its layout is for people and may change. Programs should read ``summary_frame()``.

    Examples
    --------
    >>> import stratmodels as st
    >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    >>> print(res.summary().as_text().splitlines()[0].strip())
    Mantel-Haenszel odds ratio
    """

    def __init__(self, title: str, blocks: Iterable[Block]) -> None:
        self._title = title
        self._blocks = [b for b in blocks if not isinstance(b, Sentences) or b.items]

    @property
    def tables(self) -> list[pd.DataFrame]:
        """The header and then each table, as frames with numbers at full precision.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.summary().tables[2][["coef", "std err"]].round(3)
                    coef  std err
        log scale
        oc         1.384    0.274
        """
        return frames_of(self._blocks)

    def as_text(self) -> str:
        """Plain text, at most 80 columns wide.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> max(map(len, res.summary().as_text().splitlines()))
        78
        """
        return text.render(self._title, self._blocks)

    def as_html(self) -> str:
        """An HTML fragment, as a notebook shows it.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> "<table" in res.summary().as_html()
        True
        """
        return markup.as_html(self._title, self._blocks)

    def as_latex(self) -> str:
        """LaTeX that needs no package.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> "tabular" in res.summary().as_latex()
        True
        """
        return markup.as_latex(self._title, self._blocks)

    def as_csv(self) -> str:
        """CSV, with numbers at full precision. Percentages keep their sign.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.summary().as_csv().splitlines()[0]
        'Mantel-Haenszel odds ratio'
        """
        return markup.as_csv(self._title, self._blocks)

    def as_markdown(self) -> str:
        """Markdown with pipe tables, as GitHub, Quarto and pandoc read it.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.summary().as_markdown().splitlines()[0]
        '### Mantel-Haenszel odds ratio'
        """
        return markup.as_markdown(self._title, self._blocks)

    def to_docx(self, path: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write a Word document whose tables can be edited. It needs python-docx.

        Parameters
        ----------
        path : str, path or binary file
            A file of that name is replaced.

        Examples
        --------
        >>> import io
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.summary().to_docx(io.BytesIO())
        """
        word.write(self._title, self._blocks, path)

    def _repr_html_(self) -> str:
        return self.as_html()

    def __repr__(self) -> str:
        return self.as_text()


def titled(summary: Summary, title: str | None) -> Summary:
    """The summary under the user's title, if there is one."""
    if title is None:
        return summary
    if not isinstance(title, str):
        raise StratModelsError(f"title={title!r} must be text, such as 'Table 2'.")
    return Summary(title, summary._blocks)  # noqa: SLF001
