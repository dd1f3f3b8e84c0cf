"""`EffectTable`: several analyses in one table, to print, export or draw."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from stratmodels.analyses import presentation
from stratmodels.analyses.collected import Collected, Listed, crude_of
from stratmodels.errors import check_alpha, check_whole
from stratmodels.inference.estimates import adjusted
from stratmodels.report.document import Summary, titled
from stratmodels.report.effect_table import summarize
from stratmodels.report.forest_plot.drawing import draw_forest
from stratmodels.report.forest_plot.of_frame import facts_attribute
from stratmodels.report.forest_plot.record import MAX_ROWS, check_sort
from stratmodels.report.outline import index_of_keys
from stratmodels.report.style import Style, overlaid
from stratmodels.results.base import BaseResults, plain_texts
from stratmodels.results.forest import limits_note

# A plot of adverse events has headings for its terms, and may have more above those.
_MAX_EVENTS_DRAWN = 30


class EffectTable:
    """What `screen`, `subgroups` and `adverse_events` return. Print it to see it.

    Examples
    --------
    >>> import stratmodels as st
    >>> supper = st.datasets.load("oswego")
    >>> table = st.screen("ill ~ {}", supper, ["milk", "cakes"], measure="rr")
    >>> table.fits["cakes"]
    <Mantel-Haenszel risk ratio: cakes[T.Y] 1.24 (95% CI 0.857 to 1.80)>
    """

    def __init__(
        self, table: Collected, fits: Mapping[Hashable, BaseResults] | None = None
    ) -> None:
        self._table = table
        if fits is not None:
            self.fits = fits

    @cached_property
    def fits(self) -> Mapping[Hashable, BaseResults]:
        """The `Results` of each variable or adverse event.

        A variable that could not be fitted is absent. For subgroups, each is a fit with
        ``by=`` that variable, and ``"Overall"`` is the fit of all subjects.

        Examples
        --------
        >>> import stratmodels as st
        >>> supper = st.datasets.load("oswego")
        >>> list(st.screen("ill ~ {}", supper, ["milk", "cakes"]).fits)
        ['milk', 'cakes']
        """
        # A batch needs no single fits, so they are made when first asked for.
        return {x.name: x.results for x in self._table.analyses if x.results}

    @property
    def notes(self) -> list[str]:
        """Sentences on whatever was dropped, corrected or assumed, in any row."""
        return [str(note) for note in self._table.notes(with_rows=True)]

    @cached_property
    def crude(self) -> EffectTable:
        """The same table without strata, each row from the same subjects.

        Examples
        --------
        >>> import stratmodels as st
        >>> supper = st.datasets.load("oswego")
        >>> table = st.screen("ill ~ {} | sex", supper, ["milk"], measure="rr")
        >>> frame = table.crude.to_frame()
        >>> frame["effect"].round(2).tolist()
        [0.81]
        """
        table = self._table.crude()
        if table.kind == "event":
            return EffectTable(table, _CrudeFits(self.fits))
        return EffectTable(table)

    def to_frame(
        self,
        alpha: float = 0.05,
        *,
        adjust: str | None = None,
        method: str | None = None,
    ) -> pd.DataFrame:
        """All rows in the order given, with numbers at full precision.

        Parameters
        ----------
        alpha, method
            As in `Results.conf_int`.
        adjust : str, optional
            A method of statsmodels' ``multipletests``, such as ``"holm"`` or
            ``"fdr_bh"``, applied to all rows that have a p-value. Unless `method` is
            given, the skewness-corrected p-values are adjusted in place of the score
            test's, which are too small in the far tail.

        Returns
        -------
        DataFrame
            Indexed by the variable, ``(variable, level)`` or the term, and then by
            the exposure's level if there are several. The columns are

            - ``events_exposed``, ``n_exposed`` and ``risk_exposed``, over all strata
              (with person-time, ``time_`` and ``rate_``), and the same for the
              unexposed. In a survey, the counts are unweighted and the risks weighted;
            - ``effect``, ``lower``, ``upper``, ``pvalue`` and, if asked for,
              ``pvalue_adjusted``. A row without a confidence interval, such as an
              infinite ratio, has the p-value of `Results.test_association`, if that has
              one;
            - ``crude``, the estimate without strata from the same subjects, and in a
              screen of confounders ``change_percent``, the change from it. If the
              formula has other strata, the change is from ``without``, the estimate
              adjusted for those alone;
            - ``missing``, the subjects that the row's fit left out for missing values;
            - ``reason``, why an estimate or its confidence interval is NaN, and
              ``caution``, why the interval may not have its nominal coverage;
            - for subgroups, ``interaction_pvalue``, from `Results.test_modification`,
              and ``interaction_method``, which names its test.

        Examples
        --------
        >>> import stratmodels as st
        >>> supper = st.datasets.load("oswego")
        >>> table = st.screen("ill ~ {}", supper, ["milk", "cakes"], measure="rr")
        >>> frame = table.to_frame()
        >>> frame[["events_exposed", "n_exposed", "effect"]].round(2)
                  events_exposed  n_exposed  effect
        exposure
        milk                   2          4    0.81
        cakes                 27         40    1.24
        """
        table, listed = self._table, self._listed(alpha, method, adjust)
        keys, names = listed.keys, list(table.names)
        if table.several_levels:
            keys = [(*x, level) for x, level in zip(keys, listed.levels, strict=True)]
            own = table.main.design.exposure.name
            names.append("level" if table.kind == "exposure" else own)
        index = index_of_keys(keys).set_names(names)
        texts = {
            x: plain_texts(listed.frame[x].to_numpy()) for x in ("reason", "caution")
        }
        frame = listed.frame.set_axis(index).assign(**texts)
        frame.attrs = {"alpha": alpha, "measure": table.main.measure.name}
        frame.attrs |= facts_attribute(*(listed.frame[x] for x in texts))
        return frame

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """The same as `to_frame`, under the name that results have for it.

        Examples
        --------
        >>> import stratmodels as st
        >>> supper = st.datasets.load("oswego")
        >>> table = st.screen("ill ~ {}", supper, ["milk", "cakes"], measure="rr")
        >>> frame = table.to_frame()
        >>> table.summary_frame().equals(frame)
        True
        """
        return self.to_frame(alpha, adjust=adjust, method=method)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        adjust: str | None = None,
        method: str | None = None,
        sort: str | None = "default",
        max_rows: int | None = MAX_ROWS,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """The table for a paper, to print or to export.

        Risk differences are shown in percentage points.

        Parameters
        ----------
        alpha, adjust, method
            As in `to_frame`.
        sort : {"pvalue", "effect", "-effect", "size", "label"} or None
            None is the order given. That is the default for subgroups and
            confounders, and ``"pvalue"`` for the others.
        max_rows : int or None
            A longer table keeps the rows with the strongest evidence, and says so.
            None shows all.
        title : str, optional
            Replaces the default title.
        style : Style, optional
            The labels, digits and notes to use.

        Examples
        --------
        >>> import stratmodels as st
        >>> supper = st.datasets.load("oswego")
        >>> table = st.screen("ill ~ {}", supper, ["milk", "cakes"], measure="rr")
        >>> summary = table.summary()
        >>> "27/40 (67.5)" in summary.as_markdown()
        True
        """
        sort = self._usual_order() if sort == "default" else sort
        check_sort(sort)
        most = None if max_rows is None else check_whole("max_rows", max_rows, 1)
        listed = self._listed(alpha, method, adjust)
        page = presentation.page_of(self._table, listed, alpha, method)
        page = replace(page, style=overlaid(page.style, self._table.style))
        found = summarize(page, sort, most, overlaid(page.style, style))
        return titled(found, title, style)

    def plot_forest(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Draw the table's rows, in the order and the units of `summary`.

        Parameters
        ----------
        alpha, method, adjust
            As in `to_frame`.
        ax : matplotlib Axes, optional
        **options
            ``sort``, ``max_rows``, ``columns``, ``xlim``, ``xticks``, ``xlabel``,
            ``directions``, ``title``, ``footer``, ``crude`` and ``style``, as in
            `stratmodels.plot_forest`.
            For adverse events, ``max_rows`` is 30 by default.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> supper = st.datasets.load("oswego")
        >>> table = st.screen("ill ~ {}", supper, ["milk", "cakes"], measure="rr")
        >>> figure = table.plot_forest(sort="-effect")
        """
        usual: dict[str, Any] = {"sort": self._usual_order()}
        if self._table.kind == "event":
            usual["max_rows"] = _MAX_EVENTS_DRAWN
        listed = self._listed(alpha, method, adjust)
        forest = presentation.forest_of(self._table, listed, alpha, plot=True)
        columns = forest.columns
        if adjust is not None:
            columns = tuple("pvalue_adjusted" if x == "pvalue" else x for x in columns)
        said = *limits_note(method), *presentation.adjustment_notes(listed)
        forest = replace(forest, columns=columns, footer=(*forest.footer, *said))
        style = overlaid(self._table.style, options.get("style"))
        return draw_forest(forest, usual | options | {"style": style}, ax)

    def _listed(self, alpha: float, method: str | None, adjust: str | None) -> Listed:
        table, alpha = self._table, check_alpha(alpha)
        listed = table.listed(alpha, method)
        if adjust is not None:
            listed = self._adjusted(listed, alpha, method, adjust)
        if table.shown is None:
            return listed
        return listed.take([i for i, x in enumerate(listed.keys) if x in table.shown])

    def _adjusted(
        self, listed: Listed, alpha: float, method: str | None, adjust: str
    ) -> Listed:
        table = self._table
        estimates, frame = table.main.estimates, listed.frame
        skew = estimates.tail_method(method) != estimates.choose(method)
        source = table.listed(alpha, "skew").frame if skew else frame
        pvalues = adjusted(source["pvalue"].to_numpy(), adjust)
        frame.insert(frame.columns.get_loc("crude"), "pvalue_adjusted", pvalues)
        tests = int(frame["pvalue"].count())
        return replace(listed, adjust=adjust, adjusts_skew=skew, tests=tests)

    def _usual_order(self) -> str | None:
        return None if self._table.kind in ("subgroup", "strata") else "pvalue"

    @cached_property
    def _printed(self) -> str:
        return self.summary().as_text()

    @cached_property
    def _html(self) -> str:
        return self.summary().as_html()

    def _repr_html_(self) -> str:
        return self._html

    def __repr__(self) -> str:
        return self._printed


class _CrudeFits(Mapping[Hashable, BaseResults]):
    """Each is fitted only when it is asked for, as the adjusted ones are."""

    def __init__(self, adjusted: Mapping[Hashable, BaseResults]) -> None:
        self._adjusted = adjusted

    def __getitem__(self, name: Hashable) -> BaseResults:
        return crude_of(self._adjusted[name])

    def __contains__(self, name: object) -> bool:
        return name in self._adjusted

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._adjusted)

    def __len__(self) -> int:
        return len(self._adjusted)


def collected_of(table: EffectTable) -> Collected:
    return table._table  # noqa: SLF001
