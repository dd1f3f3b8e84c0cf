"""The result of a test."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.inference.named_test import NamedTest
from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import Statistic
from stratmodels.report.parts import outcome_text


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest:
    """A test's numbers: floats for one comparison, and Series for several.

    Attributes
    ----------
    statistic, df, pvalue
        `df` is NaN for exact tests.
    df_denom
        The denominator's degrees of freedom for an F test; otherwise None.
    method : str
        As passed in ``method=``; a Series where a batch's default differs by row.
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
    >>> model = st.MantelHaenszel(tables)
    >>> res = model.fit()
    >>> res.test_association()
    Cochran-Mantel-Haenszel test (H0: odds ratio = 1): chi2(1) = 8.31, p = 0.00395
    """

    statistic: Any
    df: Any
    pvalue: Any
    method: Any
    null: str
    reason: Any
    note: str
    _title: str
    df_denom: Any = None

    def to_frame(self) -> pd.DataFrame:
        """A row for each comparison.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts(16, 27, 5, 25)
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> test = res.test_association()
        >>> frame = test.to_frame()
        >>> list(frame)
        ['statistic', 'df', 'pvalue', 'reason']
        """
        names = ["statistic", "df", "pvalue", "reason"]
        if self.df_denom is not None:
            names.insert(2, "df_denom")
        index = (
            self.pvalue.index if isinstance(self.pvalue, pd.Series) else [self.method]
        )
        return pd.DataFrame({name: getattr(self, name) for name in names}, index)

    def __repr__(self) -> str:
        numbers = self.statistic, self.df, self.pvalue, self.reason
        found = Statistic(*map(np.atleast_1d, numbers))
        if self.df_denom is not None:
            found = replace(found, df_denom=np.atleast_1d(self.df_denom))
        line = f"{self._title} (H0: {self.null}): {outcome_text(found)}"
        return f"{line}. {self.note}" if self.note else line


def labelled(values: Array, index: pd.Index | None, name: str) -> Any:
    """A plain value for one comparison, and a Series for several."""
    if index is None or len(values) == 1:
        return values[0] if values.dtype == object else float(values[0])
    return pd.Series(values, index.copy(), name=name, copy=True)


def hypothesis_test(test: NamedTest) -> HypothesisTest:
    found, index = test.found, test.index
    method, denominator = test.method, None
    if test.methods is not None:
        method = labelled(test.methods, index, "method")
    if found.df_denom is not None:
        denominator = labelled(found.df_denom, index, "df_denom")
    return HypothesisTest(
        statistic=labelled(found.statistic, index, "statistic"),
        df=labelled(found.df, index, "df"),
        pvalue=labelled(found.pvalue, index, "pvalue"),
        method=method,
        null=test.null,
        reason=labelled(found.reason, index, "reason"),
        note=str(test.note),
        _title=test.title,
        df_denom=denominator,
    )
