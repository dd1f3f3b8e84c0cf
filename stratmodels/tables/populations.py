"""The events and time of populations by stratum, with no exposure to compare."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, caution
from stratmodels.methods.counts import Array
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.strata import cross
from stratmodels.reading.design import MOST_PADDING
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.request import Request, read_cells
from stratmodels.wording import counted, label_text, listing

_TOTALS = {"total", "all", "all ages", "both", "both sexes", "persons", "overall"}


@dataclass(frozen=True, eq=False)
class Populations:
    """Cells of events and time. Several cells may share a group and a stratum."""

    events: Array
    time: Array
    # Positions in `groups` and in `strata`.
    group: Array
    stratum: Array
    groups: pd.Index
    strata: pd.Index
    # The terms before and after '|'. Either may be empty.
    grouping: tuple[str, ...]
    stratifiers: tuple[str, ...]
    # What `time` holds: "time", "people" or "expected".
    denominator: str
    # The denominator in words: a column's name, "person-years" or "people".
    unit: str
    outcome: str
    event: str
    formula: str
    notes: tuple[str, ...]

    def by_group(self, values: Array) -> Array:
        return np.bincount(self.group, values, len(self.groups))

    def by_stratum(self, values: Array) -> Array:
        return np.bincount(self.stratum, values, len(self.strata))

    def grid(self) -> tuple[Array, Array]:
        """Events and time as (groups, strata)."""
        shape = len(self.groups), len(self.strata)
        if shape[0] * shape[1] > max(MOST_PADDING, 10 * len(self.events)):
            raise StratModelsError(
                f"{shape[0]:,} populations in {shape[1]:,} strata leave nearly every "
                "cell empty. If a stratifier is continuous, bin it with pd.cut()."
            )
        cell = self.group * shape[1] + self.stratum
        events, time = (
            np.bincount(cell, x, shape[0] * shape[1]).reshape(shape)
            for x in (self.events, self.time)
        )
        return events, time

    def name_groups(self, marked: Array) -> str:
        return listing(self.groups[marked], int(marked.sum()))


def read_populations(request: Request, data: Any) -> Populations:
    terms, cells, notes = read_cells(request, data, 0)
    # Only the totals of a stratum matter here, so a row may have events and no time.
    untimed = cells.timeless
    lenient = replace(cells, timeless=np.zeros_like(untimed))
    events, time, event = events_and_sizes(terms, lenient, request.event, notes)
    if not time.any():
        raise StratModelsError("Every row has a total or a time of 0. Check it.")
    outcome = " + ".join(term.name for term in terms.outcomes)
    denominator, unit = "people", "people"
    if terms.time:
        denominator = "expected" if request.time_argument == "expected" else "time"
        unit = "person-years" if cells.time_in_years else terms.time.name
        if (odd := untimed & (events > 0)).any():
            caution(
                notes,
                f"{outcome} has events in {counted(cells.rows[odd].sum(), 'row')} "
                f"where {terms.time.name} is 0. They were counted; check those rows.",
            )
    if cells.time_in_years:
        notes.append(
            "Person-time was given as durations, and is in years of 365.25 days."
        )
    group, groups = _crossed(cells, terms.exposures, "population", notes)
    stratum, strata = _crossed(cells, terms.strata, "stratum", notes)
    return Populations(
        events=events,
        time=time,
        group=group,
        stratum=stratum,
        groups=groups,
        strata=strata,
        grouping=tuple(term.name for term in terms.exposures),
        stratifiers=tuple(term.name for term in terms.strata),
        denominator=denominator,
        unit=unit,
        outcome=outcome,
        event=event,
        formula=request.formula,
        notes=tuple(dict.fromkeys(notes)),
    )


def _crossed(
    cells: Cells, terms: tuple[Term, ...], name: str, notes: list[str]
) -> tuple[Array, pd.Index]:
    if not terms:
        return np.zeros(len(cells.rows), dtype=np.intp), pd.Index(["all"], name=name)
    columns = [cells.columns[term] for term in terms]
    if name == "stratum":
        for column in columns:
            _caution_about_totals(column.term.name, column.values, notes)
    return cross(columns, notes)


def _caution_about_totals(name: str, values: pd.Index, notes: list[str]) -> None:
    """Published tables often hold their own margins, which would count twice."""
    if len(values) > 1 and values.inferred_type in ("string", "mixed", "mixed-integer"):
        for value in values:
            if label_text(value).strip().casefold() in _TOTALS:
                caution(
                    notes,
                    f"{name} has the value '{value}', which was read as a stratum. If "
                    "it is the total of the others, leave it out with subset=.",
                )
