"""`BaseResults`: the contract that every result keeps."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import (
    StratModelsError,
    check_option,
    check_whole,
    warn_about_inference,
)
from stratmodels.inference import contrasts
from stratmodels.inference.estimates import Estimates, Limits, adjusted
from stratmodels.inference.named_test import NamedTest, Score
from stratmodels.messages import data_caution, fact_of, joined
from stratmodels.methods.arrays import Array, FloatArray, TextArray
from stratmodels.reading.design import Extent
from stratmodels.report import styled
from stratmodels.report.document import Summary
from stratmodels.report.forest_plot.drawing import draw_forest
from stratmodels.report.forest_plot.of_frame import facts_attribute, forest_of_frame
from stratmodels.report.parts import MAX_ROWS
from stratmodels.report.style import Style
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.hypothesis import HypothesisTest, hypothesis_test


class BaseResults(ABC):
    """The base of all results, with what they share.

    Results pickle so that they can pass between processes, not so that they can be
    stored: keep `summary_frame` instead.

    Attributes
    ----------
    model
        The model that was fitted.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.datasets.tables("oc_mi")
    >>> model = st.MantelHaenszel(tables)
    >>> res = model.fit()
    >>> isinstance(res, st.BaseResults)
    True
    """

    model: Any

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates

    @property
    @abstractmethod
    def nobs(self) -> int:
        """The number of subjects; with person-time, the number of events."""

    @property
    def notes(self) -> list[str]:
        """Sentences on whatever was dropped, corrected or assumed, and the cautions."""
        return [str(note) for note in self._notes()]

    @property
    def df_resid(self) -> float | pd.Series:
        """The degrees of freedom of t intervals; infinite for normal ones."""
        df = self._estimates.df
        if df is None:
            return np.inf
        return float(df[0]) if (df == df[0]).all() else self._series(df)

    @property
    def params(self) -> pd.Series:
        """The estimates on the link scale: logs of ratios, or differences."""
        return self._series(self._estimates.params)

    @property
    def effect(self) -> pd.Series:
        """The estimates on their own scale."""
        return self._series(self._estimates.effect)

    @property
    def bse(self) -> pd.Series:
        """Large-sample standard errors of `params`; NaN where there is none."""
        return self._series(self._estimates.bse)

    @property
    def tvalues(self) -> pd.Series:
        """The signed statistic of the test that the default interval inverts.

        For exact methods, it is the normal deviate that has the same p-value.
        """
        return self._series(self._estimates.deviates())

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for no effect, which agree with the default interval."""
        return self._series(self._estimates.pvalues())

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`.

        It is 0 between ``by=`` groups, unless they share a survey's clusters. Between
        the levels of an exposure, `MantelHaenszel` and `Standardized` estimate it, and
        an estimator that does not gives NaN.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts(10, 20, 10, 20)
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> res.cov_params()
                  exposure
        exposure       0.4
        """
        estimates = self._estimates
        matrix = estimates.covariance_matrix()
        return pd.DataFrame(matrix, estimates.index, estimates.index)

    def conf_int(
        self, alpha: float = 0.05, *, scale: str = "link", method: str | None = None
    ) -> pd.DataFrame:
        """Confidence intervals: the lower limit in column 0, and the upper in 1.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% confidence intervals.
        scale : {"link", "effect"}
            The scale of `params`, or that of `effect`.
        method : str, optional
            One of the estimator's methods; by default its first.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26])
        >>> model = st.MantelHaenszel(tables, "rr")
        >>> res = model.fit()
        >>> res.conf_int(scale="effect").round(2)
                     0     1
        exposure  1.23  3.79
        """
        check_option("scale", scale, ("link", "effect"))
        return self._limits_frame(self._estimates.limits(alpha, method), scale)

    def t_test(self, text: Any = None, *, r_matrix: Any = None) -> HypothesisTest:
        """A Wald test of each contrast of `params`.

        The statistic is the square of z, or of t. The note has the contrast's
        confidence interval.

        Parameters
        ----------
        text : str
            As in statsmodels: equations in the labels of `params`, with commas
            between them. Write a ``by=`` group as ``sex[female]``, and a term within
            it as ``sex[female]:C(dose)[T.2]``. A matrix of weights works too.
        r_matrix : optional
            statsmodels' name for the same argument.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("esoph")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> test = res.t_test("alcgp[T.120+] = alcgp[T.40-79]")
        >>> round(test.statistic)
        29
        """
        return self._test(contrasts.t_test(self._estimates, _contrasts(text, r_matrix)))

    def wald_test(self, text: Any = None, *, r_matrix: Any = None) -> HypothesisTest:
        """One Wald test of several contrasts of `params`, written as in `t_test`.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("esoph")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> test = res.wald_test("alcgp[T.40-79] = alcgp[T.80-119] = alcgp[T.120+]")
        >>> test.df
        2.0
        """
        return self._test(
            contrasts.wald_test(self._estimates, _contrasts(text, r_matrix))
        )

    @abstractmethod
    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        max_rows: int | None = MAX_ROWS,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """A report of the fit, to print or to export.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        max_rows : int or None
            Longer tables are cut short. None shows all rows.
        title : str, optional
            Replaces the default title, which names the estimator and the measure.
        style : Style, optional
            The labels, digits and notes to use.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary(title="Table 2")
        >>> summary.as_markdown().splitlines()[0]
        '### Table 2'
        """

    @abstractmethod
    def summary_frame(
        self, alpha: float = 0.05, *, method: str | None = None
    ) -> pd.DataFrame:
        """A row for each estimate, which `stratmodels.plot_forest` takes as it is.

        It has the confidence interval in ``lower`` and ``upper``; ``reason``, which
        says why a number is missing; and ``caution``, which says why the interval may
        not have its nominal coverage.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> frame = res.summary_frame()
        >>> frame["caution"].tolist()
        ['']
        """

    def plot_forest(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Draw the rows of `summary_frame`, with their reasons and cautions.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        ax : matplotlib Axes, optional
        **options
            As in `stratmodels.plot_forest`.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"ward": ["a", "b"], "falls": [9, 21], "days": [2000, 3000]}
        >>> model = st.SMR.from_formula("falls ~ ward", data, person_time="days")
        >>> res = model.fit("total")
        >>> figure = res.plot_forest()
        """
        frame = self.summary_frame(alpha, method=method)
        forest = forest_of_frame(frame, None, None)
        forest = replace(forest, footer=(*self._plot_notes(), *forest.footer))
        if names := self._adjusted_for():
            said = styled.phrase(
                "Adjusted for ", styled.listed(map(styled.name, names)), "."
            )
            forest = replace(forest, footer=(said, *forest.footer))
        return draw_forest(forest, options, ax)

    def _adjusted_for(self) -> Sequence[Hashable]:
        """The stratifiers and covariates, for a plot to name."""
        return ()

    def _plot_notes(self) -> Sequence[str]:
        """What else a reader must know to read a plot."""
        return ()

    def _data_notes(self) -> Sequence[str]:
        """The notes from reading the data. A caution there holds for every number."""
        return ()

    def _test(self, test: NamedTest) -> HypothesisTest:
        caution = data_caution(self._data_notes())
        if fact_of(caution) not in test.note:
            test = replace(test, note=joined([caution, test.note]))
        return hypothesis_test(test)

    def _one_line(self, estimate: str) -> str:
        """The repr of a single estimate with its default interval."""
        if self._row_messages(0.05, None)["caution"][0]:
            return f"<{estimate}; has a caution, see summary()>"
        return f"<{estimate}>"

    def _warn_of_data(self) -> None:
        """For a frame or a plot of intervals that has no place for a caution."""
        if caution := data_caution(self._data_notes()):
            warn_about_inference(caution)

    @abstractmethod
    def _notes(self) -> Sequence[str]:
        """All notes, with the reasons and the cautions of the default intervals."""

    @abstractmethod
    def _reasons(self) -> TextArray:
        """For each row, why it may lack an estimate or an interval."""

    @abstractmethod
    def _cautions(self, method: str | None) -> TextArray:
        """For each row, why the interval of `method` may not hold its level, or ""."""

    def _comparisons(self) -> Comparisons:
        """What a table of analyses lists of an estimator that compares groups."""
        raise StratModelsError(
            f"{type(self).__name__} do not compare groups with a reference group."
        )

    def _estimand(self) -> dict[str, str]:
        """What was estimated, such as the "event", beyond what `_comparisons` says.

        Fits are pooled only if they agree in all of it.
        """
        return {}

    def _extent(self) -> Extent | None:
        """The rows of person-time, if `_comparisons` has no design to give them."""
        return None

    def _score(self) -> Score | None:
        """O - E and its variance, if the test of association rests on them."""
        return None

    def _row_messages(self, alpha: float, method: str | None) -> dict[str, TextArray]:
        reasons = self._estimates.reasons_shown(self._reasons(), alpha, method)
        return {"reason": reasons, "caution": self._cautions(method)}

    def _effect_columns(
        self, alpha: float, method: str | None, adjust: str | None
    ) -> dict[str, FloatArray]:
        effect, lower, upper = self._estimates.intervals(alpha, method).T
        pvalues = self._estimates.pvalues(method)
        columns = {"effect": effect, "lower": lower, "upper": upper, "pvalue": pvalues}
        if adjust is not None:
            columns["pvalue_adjusted"] = adjusted(pvalues, adjust)
        return columns

    def _frame(
        self, columns: Mapping[str, Array], alpha: float, method: str | None
    ) -> pd.DataFrame:
        """`summary_frame`: the columns, and then the reasons and cautions."""
        columns, estimates = dict(columns), self._estimates
        messages = self._row_messages(alpha, method)
        for name, texts in messages.items():
            columns[name] = plain_texts(texts)
        frame = pd.DataFrame(columns, estimates.index)
        measure = estimates.measure
        usual = measure if isinstance(measure, str) else measure[0]
        frame.attrs = {"alpha": float(alpha), "measure": usual}
        frame.attrs |= facts_attribute(*(x[x != ""] for x in messages.values()))
        if not isinstance(measure, str):
            pairs = zip(estimates.terms, measure, strict=False)
            frame.attrs["term_measures"] = {x: own for x, own in pairs if own != usual}
        return frame

    def _series(self, values: FloatArray) -> pd.Series:
        return pd.Series(values, self._estimates.index, copy=True)

    def _limits_frame(self, limits: Limits, scale: str) -> pd.DataFrame:
        columns = limits if scale == "link" else map(self._estimates.unlink, limits)
        return pd.DataFrame(np.column_stack(list(columns)), self._estimates.index)


def estimates_of(results: BaseResults) -> Estimates:
    return results._estimates  # noqa: SLF001


def comparisons_of(results: BaseResults) -> Comparisons:
    return results._comparisons()  # noqa: SLF001


def estimand_of(results: BaseResults) -> dict[str, str]:
    return results._estimand()  # noqa: SLF001


def extent_of(results: BaseResults) -> Extent | None:
    return results._extent()  # noqa: SLF001


def score_of(results: BaseResults) -> Score | None:
    return results._score()  # noqa: SLF001


def adjusted_for(results: BaseResults) -> Sequence[Hashable]:
    return results._adjusted_for()  # noqa: SLF001


def notes_of(results: BaseResults) -> Sequence[str]:
    """Unlike `notes`, these keep their facts apart from their advice."""
    return results._notes()  # noqa: SLF001


def row_messages_of(
    results: BaseResults, alpha: float, method: str | None = None
) -> dict[str, TextArray]:
    return results._row_messages(alpha, method)  # noqa: SLF001


def plain_texts(texts: TextArray) -> TextArray:
    """Messages as ordinary strings, which any file format takes."""
    plain, said = np.full_like(texts, ""), texts != ""
    plain[said] = [str(text) for text in texts[said]]
    return plain


def check_max_rows(max_rows: int | None) -> int:
    return sys.maxsize if max_rows is None else check_whole("max_rows", max_rows, 1)


def _contrasts(text: Any, r_matrix: Any) -> Any:
    if (text is None) == (r_matrix is None):
        raise StratModelsError(
            "Give the contrasts once, as the first argument or as r_matrix=, such as "
            "'dose[T.2] = dose[T.1]'."
        )
    return r_matrix if text is None else text
