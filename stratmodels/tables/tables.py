"""`Tables`: the counts that every estimator starts from."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stratmodels.errors import StratModelsError, warn_about_data
from stratmodels.reading.design import Design
from stratmodels.reading.keywords import refuse_keywords
from stratmodels.reading.request import Request, caller_environment
from stratmodels.reading.survey import Survey
from stratmodels.tables import arrays, merging
from stratmodels.tables.from_formula import read_tabulation
from stratmodels.tables.stratified_table import stratified_table
from stratmodels.tables.tabulation import Tabulation
from stratmodels.tables.two_by_two import read_two_by_two


class Tables:
    """Events and group sizes in each stratum, for one comparison or many.

    Build it with `from_formula`, `from_counts`, `from_rates` or `from_array`, and
    pass it to any estimator. It cannot be changed: its methods return new tables.

    Examples
    --------
    >>> import stratmodels as st
    >>> st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26], ["f", "m"])
    <Tables of counts: 2 strata, 106 subjects>
             events_exposed  n_exposed  events_unexposed  n_unexposed
    stratum
    f                    16         27                 5           25
    m                    12         28                 7           26
    """

    _record: Tabulation

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise StratModelsError(
            "Build Tables with Tables.from_formula, from_counts, from_rates or "
            "from_array."
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        freq_weights: Any = None,
        trials: Any = None,
        person_time: Any = None,
        event: Any = None,
        reference: Any = None,
        by: str | Sequence[str] | None = None,
        survey: Survey | None = None,
        missing: str = "drop",
        eval_env: Any = 0,
        **unknown: Any,
    ) -> Tables:
        """Count the data by ``outcome ~ exposure | stratum``.

        Parameters
        ----------
        formula : str
            Terms are patsy factors. Several stratifiers join with ``+``; with none,
            the result is the crude table. A formula is Python code: never take
            one from an untrusted source.
        data : DataFrame, mapping of arrays, or another engine's frame
            Polars, PyArrow, DuckDB and PySpark data are counted by their engine.
        subset : array_like, optional
            Booleans, or index labels, that pick the rows to use.
        freq_weights : str, optional
            The column that says how many subjects each row stands for.
        trials : str, optional
            The column of totals, when the outcome is a number of events.
        person_time : str, optional
            The column of time at risk. The effect is then one on rates.
        event : optional
            The outcome's value that is the event, if it is not 1, True or a word
            such as "yes".
        reference : optional
            The exposure's level that the others are compared with.
        by : str or list of str, optional
            Analyse each group of these columns on its own.
        survey : Survey, optional
            Sampling weights, clusters and design strata. The counts are then
            weighted, and `nobs` stays the number of subjects observed.
        missing : {"drop", "raise"}
            Drop rows with a missing value and count them in the notes, or refuse.
        eval_env : int or patsy.EvalEnvironment
            How many frames above the caller to look up the formula's functions.

        Returns
        -------
        Tables

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oc_mi")
        >>> tables = st.Tables.from_formula("mi ~ oc | age", data, freq_weights="n")
        >>> tables.nobs
        1571
        """
        refuse_keywords(unknown, cls.from_formula)
        request = Request(
            formula=formula,
            subset=subset,
            freq_weights=freq_weights,
            trials=trials,
            person_time=person_time,
            event=event,
            reference=reference,
            by=by,
            missing=missing,
            environment=caller_environment(eval_env),
            survey=survey,
        )
        return tables_of(read_tabulation(request, data))

    @classmethod
    def from_counts(
        cls,
        events_exposed: ArrayLike,
        n_exposed: ArrayLike,
        events_unexposed: ArrayLike,
        n_unexposed: ArrayLike,
        labels: Iterable[Hashable] | None = None,
    ) -> Tables:
        """Build from events and group sizes.

        Parameters
        ----------
        events_exposed, n_exposed, events_unexposed, n_unexposed : array_like
            Whole numbers of shape (K,) for K strata, or (M, K) for M comparisons.
        labels : list, optional
            A label for each stratum. By default the index of pandas arguments, or
            0 to K - 1.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26])
        >>> tables.nobs
        106
        """
        given = events_exposed, n_exposed, events_unexposed, n_unexposed
        return _from_arrays(given, labels, person_time=False)

    @classmethod
    def from_rates(
        cls,
        events_exposed: ArrayLike,
        time_exposed: ArrayLike,
        events_unexposed: ArrayLike,
        time_unexposed: ArrayLike,
        labels: Iterable[Hashable] | None = None,
    ) -> Tables:
        """Build from events and person-time, shaped as in `from_counts`.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_rates(
        ...     [14, 76], [1516, 949], [10, 121], [1701, 2245]
        ... )
        >>> tables.kind
        'rates'
        """
        given = events_exposed, time_exposed, events_unexposed, time_unexposed
        return _from_arrays(given, labels, person_time=True)

    @classmethod
    def from_array(cls, x: Any, labels: Iterable[Hashable] | None = None) -> Tables:
        """Build from 2x2 tables in statsmodels' layout.

        Parameters
        ----------
        x : 2x2xK ndarray, list or dict of 2x2 tables, one table, or StratifiedTable
            Each table is ``[[exposed events, exposed non-events],
            [unexposed events, unexposed non-events]]``.
            An array has its strata last. A 2x2x2 array could have them first too, so it
            gives a warning: pass a list of the two tables instead.
        labels : list, optional
            A label for each stratum. By default the keys of a dict, or 0 to K - 1.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_array([[[16, 11], [5, 20]], [[12, 16], [7, 19]]])
        >>> tables.nobs
        106
        """
        return tables_of(read_two_by_two(x, labels))

    @property
    def kind(self) -> str:
        """``"counts"``, or ``"rates"`` with person-time."""
        return self._record.kind

    @property
    def labels(self) -> pd.Index:
        """The labels of the strata, in their order."""
        return self._record.labels.copy()

    @property
    def shape(self) -> tuple[int, int]:
        """Comparisons, and the strata of the comparison that has the most."""
        rows, columns = self._record.counts.a.shape
        return rows, columns

    @property
    def nobs(self) -> int:
        """The number of subjects in all strata; with person-time, of events."""
        return self._record.nobs

    @property
    def notes(self) -> list[str]:
        """Sentences on what was dropped, assumed or merged in making the tables."""
        return list(self._record.design.notes)

    def collapse(self) -> Tables:
        """Add the strata up into the crude table, which ignores confounding.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([1, 2], [5, 5], [3, 4], [5, 5])
        >>> tables.collapse().shape
        (1, 1)
        """
        return tables_of(self._record.collapsed())

    def merge(self, groups: Mapping[Hashable, Iterable[Hashable]]) -> Tables:
        """Join the strata named by ``{new label: [old labels]}``; others stay.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([1, 2, 3], 9, [3, 4, 5], 9, list("abc"))
        >>> list(tables.merge({"late": ["b", "c"]}).labels)
        ['a', 'late']
        """
        return tables_of(
            self._record.merged(
                *merging.plan_by_label(self._record.labels, self._record.codes, groups)
            )
        )

    def merge_sparse(self) -> Tables:
        """Join adjacent strata, from the first on, until no cell is zero.

        Adjacent means in the order of `labels`, so it suits ordered strata. Each
        ``by=`` group is merged on its own. A zero in the crude table cannot be
        merged away: one stratum remains, and a note says so.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([0, 2, 3], 9, [3, 4, 5], 9, list("abc"))
        >>> list(tables.merge_sparse().labels)
        ['a + b', 'c']
        """
        plan = merging.plan_sparse(
            self._record.counts, self._record.labels, self._record.codes
        )
        if not self._record.counts.collapsed().has_zero.any():
            return tables_of(self._record.merged(*plan))
        note = "A zero cell remains after merging, because the crude table has it too."
        return tables_of(self._record.merged(*plan, note))

    def to_frame(self) -> pd.DataFrame:
        """A row for each stratum (of each comparison), with events and group sizes.

        With a survey design, the weighted counts follow the observed ones.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts(1, 5, 3, 5)
        >>> tables.to_frame()
                 events_exposed  n_exposed  events_unexposed  n_unexposed
        stratum
        0                     1          5                 3            5
        """
        return self._record.frame({})

    def to_statsmodels(self) -> Any:
        """Convert to statsmodels' ``StratifiedTable``.

        Strata that lack a group are left out with a warning: they change no
        estimate, and would make that class's tests NaN.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts(2, 4, 1, 4)
        >>> table = tables.to_statsmodels()
        >>> float(table.oddsratio_pooled)
        3.0
        """
        t = self._record.counts
        if self._record.survey:
            raise StratModelsError(
                "A StratifiedTable takes its subjects to be independent, so it would "
                "ignore the survey design. Use MantelHaenszel on these tables, or "
                "to_frame() for their counts."
            )
        if t.person_time or len(t.a) > 1 or not t.comparable.any():
            raise StratModelsError(
                "A StratifiedTable holds one comparison of subjects in two groups, "
                f"but these are {self._record.headline()}. Use to_frame() instead."
            )
        if not t.comparable.all():
            names = self._record.name_strata(~t.comparable)
            warn_about_data(f"Left out for lack of a group: {names}.")
        return stratified_table(t, t.comparable)

    def __repr__(self) -> str:
        present = self._record.stratum_codes >= 0
        rank = np.cumsum(present).reshape(present.shape)
        head = self._record.frame({}, rank <= 10).to_string()
        more = "\n..." if rank.max() > 10 else ""
        return f"<Tables of {self._record.headline()}>\n{head}{more}"


def tables_of(record: Tabulation) -> Tables:
    tables = Tables.__new__(Tables)
    tables._record = record  # noqa: SLF001
    return tables


def record_of(tables: Tables) -> Tabulation:
    return tables._record  # noqa: SLF001


def _from_arrays(given: Sequence[Any], labels: Any, person_time: bool) -> Tables:
    counts, index, groups = arrays.read_arrays(given, labels, person_time)
    return tables_of(Tabulation.of(counts, index, Design(groups=groups)))
