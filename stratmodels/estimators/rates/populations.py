"""The events and time of populations by stratum, with no exposure to compare."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.estimators.rates.gaps import Gaps, Layout, find_gaps
from stratmodels.estimators.rates.weighted import Weighted, weigh_populations
from stratmodels.messages import Caution, Message, Note, data_caution
from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.bands import read_band
from stratmodels.reading.coding.distinct_values import Column
from stratmodels.reading.coding.strata import cross
from stratmodels.reading.design import MAX_PADDING, Extent, side_by_side
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.key_listing import listed_keys
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.request import Request, read_cells
from stratmodels.tables.dispersion import marked_populations, of_populations
from stratmodels.tables.totals import are_totals
from stratmodels.wording import counted, label_text

# Poisson variance exceeds binomial by about the risk: here, 5% of the standard error.
_MAX_RARE_RISK = 0.1
_TOTALS = {
    spell(word)
    for word in ("total", "all", "all ages", "both", "both sexes", "persons", "overall")
    for spell in (str.lower, str.upper, str.capitalize, str.title)
}

_OVERDISPERSED = Caution(
    "The rows' event counts vary more than Poisson counts do. If each row is a subject "
    "or a cluster, the confidence interval is too narrow and p-values are too small.",
    "AdjustedRates with survey=st.Survey() gives rates with robust errors. If the rows "
    "are totals, keep the columns that tell them apart, or add them up first.",
)


@dataclass(frozen=True, eq=False)
class Populations:
    """Cells of events and time. Several cells may share a group and a stratum."""

    events: FloatArray
    time: FloatArray
    # Positions in `groups` and in `strata`.
    group: IntArray
    stratum: IntArray
    groups: pd.Index
    strata: pd.Index
    # The terms before and after '|'. Either may be empty.
    grouping: tuple[str, ...]
    stratifiers: tuple[str, ...]
    # True if the order of the groups means nothing, as the alphabet's does not.
    unordered: bool
    # What `time` holds: "time", "people" or "expected".
    denominator: str
    # The denominator in words: a column's name, "person-years" or "people".
    unit: str
    outcome: str
    event: str
    formula: str
    notes: tuple[str, ...]
    # The populations whose rows vary more than Poisson counts; None if none do.
    overdispersed: BoolArray | None = None
    gaps: Gaps = field(default_factory=Gaps)
    # A survey's totals. `events` and `time` stay as observed.
    weighted: Weighted | None = None
    extent: Extent | None = None

    def estimand(self) -> dict[str, str]:
        """What fits must share to be pooled. Person-time does not count subjects."""
        found = {"event": self.event, "design": "survey" if self.weighted else ""}
        if self.denominator == "people":
            found["number of subjects"] = f"{self.time.sum():,.0f}"
        return found

    def by_group(self, values: FloatArray) -> Array:
        return np.bincount(self.group, values, len(self.groups))

    def by_stratum(self, values: FloatArray) -> Array:
        return np.bincount(self.stratum, values, len(self.strata))

    def grid(self) -> tuple[Array, Array]:
        """Events and time as (groups, strata)."""
        shape = self.grid_shape()
        cell = self.group * shape[1] + self.stratum
        events, time = (
            np.bincount(cell, x, shape[0] * shape[1]).reshape(shape)
            for x in (self.events, self.time)
        )
        return events, time

    def weighted_grid(self) -> tuple[FloatArray, FloatArray]:
        """The same under a survey's weights, if there are any."""
        if self.weighted is None:
            return self.grid()
        return self.weighted.events, self.weighted.time

    def grid_shape(self) -> tuple[int, int]:
        shape = len(self.groups), len(self.strata)
        if shape[0] * shape[1] > max(MAX_PADDING, 10 * len(self.events)):
            raise StratModelsError(
                f"{shape[0]:,} populations in {shape[1]:,} strata leave nearly every "
                "cell empty. If a stratifier is continuous, bin it with pd.cut()."
            )
        return shape

    def joined(self, new_stratum: IntArray, strata: pd.Index) -> Populations:
        """With each stratum moved to a position in `strata`."""
        weighted = self.weighted.joined(new_stratum) if self.weighted else None
        stratum = new_stratum[self.stratum]
        return replace(self, stratum=stratum, strata=strata, weighted=weighted)

    def collapsed(self) -> Populations:
        """Without strata."""
        first = np.zeros(len(self.strata), dtype=np.intp)
        one = self.joined(first, pd.Index(["all"], name="stratum"))
        return replace(one, stratifiers=())

    def frame(self, columns: Mapping[str, FloatArray]) -> pd.DataFrame:
        """Values of the cells, added up for each group and stratum that has rows."""
        size = len(self.strata)
        pairs, pair = np.unique(self.group * size + self.stratum, return_inverse=True)
        index = self.strata.take(pairs % size)
        if self.grouping:
            index = side_by_side(self.groups.take(pairs // size), index)
        sums = {name: np.bincount(pair, values) for name, values in columns.items()}
        return pd.DataFrame(sums, index)

    def headline(self) -> str:
        return (
            f"{counted(len(self.groups), 'population')}, "
            f"{counted(len(self.strata), 'stratum', 'strata')}, "
            f"{counted(self.events.sum(), 'event')}"
        )

    def notes_on_people(self) -> list[str]:
        """Poisson limits are too wide for common events among counted people."""
        if self.denominator != "people" or self.weighted:
            return []
        if (
            self.by_stratum(self.events) <= _MAX_RARE_RISK * self.by_stratum(self.time)
        ).all():
            return []
        return [
            f"Over {_MAX_RARE_RISK:.0%} of the people in some stratum have the event. "
            "The confidence intervals treat events as Poisson counts, so they are "
            "wider than needed."
        ]

    def caution_rules(self) -> list[tuple[BoolArray, str]]:
        """What the data say against a population's estimate, the gravest first."""
        if caution := data_caution(self.notes):
            return [(np.ones(len(self.groups), dtype=bool), caution)]
        marked = self.overdispersed
        return self.gaps.rules + ([] if marked is None else [(marked, _OVERDISPERSED)])

    def as_counts(self, events: FloatArray) -> Array:
        """Sums of events as integers, unless the data hold fractions."""
        return events if (self.events % 1).any() else events.astype(np.int64)

    def name_groups(self, marked: BoolArray) -> Message:
        return listed_keys(self.groups[marked], label_text)


def read_populations(request: Request, data: Any) -> Populations:
    terms, cells, notes = read_cells(request, data, 0)
    events, time, event = events_and_sizes(
        terms, cells, request.event, notes, fractions=terms.survey is None
    )
    if not time.any():
        raise StratModelsError("Every row has a total or a time of 0. Check it.")
    outcome = " + ".join(term.name for term in terms.outcomes)
    denominator, unit = "people", "people"
    if terms.time:
        denominator = "expected" if request.time_argument == "expected" else "time"
        unit = "person-years" if cells.time_in_years else terms.time.name
    if cells.time_in_years:
        notes.append(
            "Person-time was given as durations, and is in years of 365.25 days."
        )
    group, groups = _crossed(cells, terms.exposures, "population", notes)
    stratum, strata = _crossed(cells, terms.strata, "stratum", notes)
    overdispersed = None
    if terms.survey is None:
        dispersion = of_populations(cells, events, group, stratum)
        overdispersed = marked_populations(dispersion)
    if overdispersed is not None and are_totals(request, data, 0, terms, cells):
        overdispersed = None
    layout = Layout(group, stratum, groups, strata)
    # split_follow_up gives a row to every stratum that has time.
    complete = isinstance(data, pd.DataFrame) and "outside" in data.attrs
    gaps = find_gaps(terms, cells, layout, unit, notes, complete or bool(terms.survey))
    found = Populations(
        events=events,
        time=time,
        group=group,
        stratum=stratum,
        groups=groups,
        strata=strata,
        grouping=tuple(term.name for term in terms.exposures),
        stratifiers=tuple(term.name for term in terms.strata),
        unordered=_unordered(cells, terms.exposures, groups),
        denominator=denominator,
        unit=unit,
        outcome=outcome,
        event=event,
        formula=request.formula,
        notes=tuple(dict.fromkeys(notes)),
        overdispersed=overdispersed,
        gaps=gaps,
        extent=cells.extent,
    )
    if terms.survey is None:
        return found
    cell = group * len(strata) + stratum
    weighted, said = weigh_populations(cells, events, time, cell, found.grid_shape())
    return replace(found, weighted=weighted, notes=(*found.notes, *said))


def _crossed(
    cells: Cells, terms: tuple[Term, ...], name: str, notes: list[str]
) -> tuple[IntArray, pd.Index]:
    if not terms:
        return np.zeros(len(cells.rows), dtype=np.intp), pd.Index(["all"], name=name)
    columns = [cells.columns[term] for term in terms]
    for column in columns:
        if column.term.column not in cells.with_totals:
            _point_out_totals(column, name, notes)
    return cross(columns, notes)


def _unordered(cells: Cells, terms: tuple[Term, ...], groups: pd.Index) -> bool:
    if len(terms) != 1:
        return True
    if cells.columns[terms[0]].ordered or groups.inferred_type != "string":
        return False
    return not all(map(read_band, groups))


def _point_out_totals(column: Column, role: str, notes: list[str]) -> None:
    """A label that reads as a total, although its numbers are not the others' sum."""
    values = column.values
    if len(values) < 2 or values.dtype.kind != "O":
        return
    for value in sorted(_TOTALS.intersection(values.tolist())):
        found = (
            f"{column.term.name} has the value '{value}', which was read as a {role}."
        )
        if role == "stratum":
            fix = "If it is the total of the others, leave it out with subset=."
            note_and_warn(notes, Note(found, fix))
        else:
            notes.append(
                Note(
                    found,
                    "If it is the total of the others, leave it out with subset= "
                    "before you compare or pool the populations.",
                )
            )
