"""`adverse_events`: every term of an event table, compared between arms."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.analyses.collected import (
    Analysis,
    Collected,
    check_estimator,
)
from stratmodels.analyses.effect_table import EffectTable
from stratmodels.errors import StratModelsError
from stratmodels.estimators.miettinen_nurminen import MiettinenNurminen
from stratmodels.estimators.model import Model
from stratmodels.methods.arrays import BoolArray
from stratmodels.reading.keywords import refuse_keywords
from stratmodels.reading.request import Request, caller_environment
from stratmodels.reading.subject_events import EventColumns, read_subject_events
from stratmodels.reading.survey import Survey
from stratmodels.results.stratified import Results, fit_of
from stratmodels.tables.event_counts import EventCounts
from stratmodels.tables.tables import tables_of
from stratmodels.tables.tabulation import Tabulation


def adverse_events(
    subjects: Any,
    events: Any,
    *,
    id: Hashable,
    arm: Hashable,
    term: Hashable,
    strata: str | Sequence[str] | None = None,
    within: Hashable = None,
    min_percent: float | None = None,
    estimator: type[Model] = MiettinenNurminen,
    fit_options: Mapping[str, Any] | None = None,
    measure: str | None = None,
    subset: Any = None,
    reference: Any = None,
    freq_weights: Any = None,
    person_time: Any = None,
    by: str | Sequence[str] | None = None,
    survey: Survey | None = None,
    missing: str = "drop",
    eval_env: Any = 0,
    **unknown: Any,
) -> EffectTable:
    """Compare the arms on the share of subjects who had each adverse event.

    A subject counts once for each term, however often the event recurred, and the
    denominators come from the subject table. Events whose subject is not in that
    table are left out with a warning. Every row of the event table counts, so keep
    only the treatment-emergent ones if those are what you report.

    Parameters
    ----------
    subjects : DataFrame, or another engine's frame
        One row for each subject, with `id`, `arm` and any `strata`.
    events : DataFrame, or another engine's frame
        One row for each event, with `id`, `term` and any `within`.
    id, arm, term : str
        Names of columns.
    strata : str or list of str, optional
        Columns or terms of the subject table to stratify by.
    within : str, optional
        A column of headings for the terms, such as the organ class.
    min_percent : float, optional
        Show only the terms that at least this percentage of some arm had. Adjusted
        p-values still allow for all terms, as the choice depends on the results.
    estimator : class
        By default the Miettinen-Nurminen risk difference, whose confidence interval
        exists for terms with no event in one arm.
    fit_options : dict, optional
        The arguments of the estimator's ``fit``.
    measure, subset, reference, freq_weights, person_time, by, survey, missing, eval_env
        As in ``from_formula``, for the subject table.

    Returns
    -------
    EffectTable
        Indexed by the term, or by ``(heading, term)``.

    Examples
    --------
    >>> import stratmodels as st
    >>> subjects = {"id": range(40), "arm": ["placebo", "drug"] * 20}
    >>> events = {"id": [1, 1, 3, 5, 2, 4], "term": ["itch"] * 5 + ["cough"]}
    >>> table = st.adverse_events(subjects, events, id="id", arm="arm", term="term")
    >>> frame = table.to_frame()
    >>> frame[["events_exposed", "events_unexposed", "effect"]].round(2)
           events_exposed  events_unexposed  effect
    term
    cough               0                 1   -0.05
    itch                3                 1    0.10
    """
    refuse_keywords(unknown, adverse_events)
    options = check_estimator(estimator, fit_options)
    if not issubclass(estimator, Model):
        raise StratModelsError(
            f"estimator={estimator.__name__} does not take counts of events. Use one "
            "such as st.MiettinenNurminen or st.MantelHaenszel."
        )
    if within == term:
        raise StratModelsError(
            f"within= and term= are both {term!r}. For a row per heading, leave "
            "within= out."
        )
    listed: Any = [] if strata is None else strata
    listed = list(listed) if pd.api.types.is_list_like(listed) else [listed]
    names = EventColumns(id, arm, listed, term, within)
    if id in (arm, term, within, *names.strata):
        raise StratModelsError(
            f"id={id!r} must be the column that identifies subjects, and have no other "
            "role. Check arm=, term=, strata= and within=."
        )
    request = Request(
        formula="",
        subset=subset,
        freq_weights=freq_weights,
        trials=None,
        person_time=person_time,
        event=None,
        reference=reference,
        by=by,
        missing=missing,
        environment=caller_environment(eval_env),
        survey=survey,
    )
    read = read_subject_events(request, subjects, events, names)
    fits = _TermFits(EventCounts.of(read, reference), estimator, measure, options)
    n_terms = len(fits)
    if min_percent is not None:
        fits.keep_common(min_percent)
    results = fits.of_all_terms()
    groups = fit_of(results).design.groups
    index_names = () if groups is None else tuple(groups.names)
    analyses = [Analysis(None, results)]
    table = Collected(
        "event",
        analyses,
        index_names,
        "",
        n_terms,
        shown=fits.shown,
        shown_note=fits.shown_note,
    )
    return EffectTable(table, fits)


class _TermFits(Mapping[Hashable, Results]):
    """The table is one batch. A term's own fit is made only when it is asked for."""

    def __init__(
        self,
        counts: EventCounts,
        estimator: type[Model],
        measure: str | None,
        options: Mapping[str, Any],
    ) -> None:
        self._counts, self._estimator = counts, estimator
        self._measure, self._options = measure, options
        self._positions = {label: i for i, label in enumerate(counts.read.labels)}
        self._all = counts.of_all_terms()
        # The keys of the table's rows, if it does not show them all.
        self.shown: frozenset[tuple[Hashable, ...]] | None = None
        self.shown_note = ""

    def keep_common(self, min_percent: float) -> None:
        design, size = self._all.design, len(self._positions)
        common = _are_common(self._all, size, min_percent)
        self._positions = {x: i for x, i in self._positions.items() if common[i]}
        assert design.groups is not None
        groups = design.groups[common.repeat(design.n_groups // size)]
        self.shown = frozenset(x if groups.nlevels > 1 else (x,) for x in groups)
        self.shown_note = (
            f"Terms are shown if they occur in at least {min_percent:g}% of some arm: "
            f"{common.sum():,} of {size:,}."
        )
        design = replace(design, notes=(*design.notes, self.shown_note))
        self._all = replace(self._all, design=design)

    def of_all_terms(self) -> Results:
        return self._fit(self._all)

    def _fit(self, table: Tabulation) -> Results:
        model = self._estimator(tables_of(table), self._measure)
        return model.fit(**self._options)

    def __getitem__(self, term: Hashable) -> Results:
        return self._fit(self._counts.of_term(self._positions[term]))

    def __contains__(self, term: object) -> bool:
        return term in self._positions

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __repr__(self) -> str:
        return f"<the Results of {len(self):,} terms, each fitted on demand>"


def _are_common(table: Tabulation, n_terms: int, min_percent: float) -> BoolArray:
    is_number = isinstance(min_percent, Real) and not isinstance(min_percent, bool)
    if not (is_number and 0 <= min_percent <= 100):
        raise StratModelsError(
            f"min_percent={min_percent!r} must be a number from 0 to 100, such as 5."
        )
    if table.counts.person_time:
        raise StratModelsError(
            "min_percent= is a share of subjects, and person_time= gives rates. Leave "
            "one out, or filter the rows of to_frame() by their rates."
        )
    events, sizes = table.counts.collapsed().by_level(table.design.n_levels)
    percent = 100 * events / np.where(sizes > 0, sizes, np.inf)
    highest = percent.reshape(n_terms, -1).max(axis=1)
    # Rounding must not lose a term that lies exactly on the bound.
    common: BoolArray = highest >= min_percent * (1 - 1e-12)
    if not common.any():
        raise StratModelsError(
            f"No term reaches min_percent={min_percent:g} in any arm; the highest is "
            f"{highest.max():.3g}%. Lower it."
        )
    return common
