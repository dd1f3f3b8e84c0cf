"""The result of a test."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from stratmodels.methods.counts import Array, Statistic
from stratmodels.report.numbers import pvalue_phrase, pvalue_text, statistic_text


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest:
    """A test's numbers: floats for one comparison, and Series for several.

    Attributes
    ----------
    statistic, df, pvalue
        `df` is NaN for exact tests.
    method : str
        As passed in ``method=``.
    null : str
        The null hypothesis, in words.
    reason
        Why the p-value is NaN; otherwise empty.
    note : str
        What was corrected, left out or simulated; otherwise empty.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26])
    >>> st.MantelHaenszel(tables).fit().test_association()
    Cochran-Mantel-Haenszel test (H0: odds ratio = 1): chi2(1) = 8.31, p = 0.00395
    """

    statistic: Any
    df: Any
    pvalue: Any
    method: str
    null: str
    reason: Any
    note: str
    _title: str

    def to_frame(self) -> pd.DataFrame:
        """A row for each comparison.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.Tables.from_counts(16, 27, 5, 25)).fit()
        >>> list(res.test_association().to_frame())
        ['statistic', 'df', 'pvalue', 'reason']
        """
        names = ("statistic", "df", "pvalue", "reason")
        index = self.pvalue.index if self._several else [self.method]
        return pd.DataFrame({name: getattr(self, name) for name in names}, index)

    @property
    def _several(self) -> bool:
        return isinstance(self.pvalue, pd.Series)

    @property
    def _outcome(self) -> str:
        if self._several:
            first = ", ".join(map(pvalue_text, self.pvalue.iloc[:5]))
            more = f", ... ({len(self.pvalue):,} in all)" * (len(self.pvalue) > 5)
            return f"p = {first}{more}"
        if self.reason:
            return f"not available, as {self.reason}"
        text = pvalue_phrase(self.pvalue)
        if math.isnan(self.df):
            return text
        return f"chi2({self.df:.0f}) = {statistic_text(self.statistic)}, {text}"

    def __repr__(self) -> str:
        line = f"{self._title} (H0: {self.null}): {self._outcome}"
        return f"{line}. {self.note}" if self.note else line


def labelled(values: Array, index: pd.Index | None, name: str) -> Any:
    """A plain value for one comparison, and a Series for several."""
    if index is None or len(values) == 1:
        return values[0] if values.dtype == object else float(values[0])
    return pd.Series(values, index, name=name, copy=True)


def make_test(
    found: Statistic,
    index: pd.Index | None,
    method: str,
    title: str,
    null: str,
    note: str = "",
) -> HypothesisTest:
    statistic, df, pvalue, reason = (
        labelled(getattr(found, name), index, name)
        for name in ("statistic", "df", "pvalue", "reason")
    )
    return HypothesisTest(statistic, df, pvalue, method, null, reason, note, title)
