"""Reading a table of subjects and a table of their events, and linking the two.

Each table goes through `read_cells` with the subject's identifier in the outcome's
place. Any engine then hands over one cell per subject, or per subject and term.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, note_and_warn
from stratmodels.messages import Note, named, prefixed
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.distinct_values import Column, index_of
from stratmodels.reading.coding.strata import cross
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.templates import as_term
from stratmodels.reading.request import Request, open_source, read_cells
from stratmodels.reading.vocabulary import SPACES
from stratmodels.wording import counted, listing


@dataclass(frozen=True)
class EventColumns:
    """The names that the user gave: columns, or terms made of them."""

    id: Hashable
    arm: Hashable
    strata: Sequence[Hashable]
    term: Hashable
    within: Hashable = None


@dataclass(frozen=True, eq=False)
class SubjectEvents:
    """A cell for each subject, and each distinct pair of a term and a subject."""

    terms: Terms
    subjects: Cells
    # The terms; with headings, (heading, term).
    labels: pd.Index
    label_of_pair: IntArray
    subject_of_pair: IntArray
    notes: list[str]


def read_subject_events(
    request: Request, subjects: Any, events: Any, names: EventColumns
) -> SubjectEvents:
    """`request` has the keywords for the subject table. Its formula is not used."""
    of_subjects = ("subset", "freq_weights", "person_time", "by", "survey")
    unset: dict[str, Any] = dict.fromkeys(of_subjects)
    bare = replace(request, **unset)
    with _about("subject table"):
        terms, cells, notes = _read(
            request, subjects, names.id, names.arm, *names.strata
        )
        known = analysed = _identifiers(cells, once_each=True)
        weighted = terms.weights or terms.survey
        if cells.dropped or weighted or request.subset is not None:
            known = _identifiers(_read(bare, subjects, names.id)[1], once_each=True)
    with _about("event table"):
        found, event_notes = _read_events(bare, events, names)
    notes = [*notes, *(prefixed("In the event table: ", note) for note in event_notes)]
    who, *headed = found.columns.values()
    ids = _identifiers(found, once_each=False)
    _report_unknown(ids, known, found.rows, who, notes)
    subject = analysed.get_indexer(ids)
    if (left_out := (subject < 0) & ids.isin(known)).any():
        notes.append(
            f"Left out {counted(found.rows[left_out].sum(), 'event')} of "
            f"{counted(ids[left_out].nunique(), 'subject')} who are not analysed."
        )
    if not (kept := subject >= 0).any():
        raise StratModelsError(
            Note(
                "None of the analysed subjects has an event, so there is no term to "
                "compare.",
                "Check subset=, and any filter on the event table.",
            )
        )
    label, labels = cross([column.take(kept) for column in headed], notes)
    pairs = np.unique(label.astype(np.int64) * len(cells.rows) + subject[kept])
    label_of_pair, subject_of_pair = np.divmod(pairs, len(cells.rows))
    notes.append(
        f"The table is based on {counted(found.rows[kept].sum(), 'event')} in "
        f"{counted(len(np.unique(subject_of_pair)), 'subject')}. A subject counts once "
        "for each term, however often the event recurred."
    )
    return SubjectEvents(terms, cells, labels, label_of_pair, subject_of_pair, notes)


@contextmanager
def _about(table: str) -> Iterator[None]:
    try:
        yield
    except StratModelsError as error:
        raise type(error)(f"In the {table}: {error}") from None


def _read(
    request: Request, data: Any, identifier: Hashable, *others: Hashable
) -> tuple[Terms, Cells, list[str]]:
    """The cells' columns are the identifier and then `others`, in that order."""
    columns = open_source(data, None).names
    left, *right = (as_term(name, columns) for name in (identifier, *others))
    formula = f"{left} ~ {right[0] if right else 1}"
    if len(right) > 1:
        formula += f" | {' + '.join(right[1:])}"
    request = replace(request, formula=formula)
    terms, cells, notes = read_cells(request, data, min(len(right), 1), subjects=True)
    order = [*terms.outcomes, *terms.exposures, *terms.strata]
    ordered = {term: cells.columns[term] for term in order} | cells.columns
    return terms, replace(cells, columns=ordered), notes


def _read_events(
    request: Request, events: Any, names: EventColumns
) -> tuple[Cells, list[str]]:
    _, cells, notes = _read(request, events, names.id, names.term)
    if names.within is None:
        return cells, notes
    _, headed, notes = _read(request, events, names.id, names.within, names.term)
    if lost := cells.rows.sum() - headed.rows.sum():
        raise StratModelsError(
            f"{names.within} is missing for {counted(lost, 'event')} with a term, "
            "which would go uncounted. Fill it in, as with .fillna('Other'), or leave "
            "out within=."
        )
    return headed, notes


def _identifiers(cells: Cells, once_each: bool) -> pd.Index:
    """The identifier of each cell, without the spaces that fixed-width files add."""
    column = next(iter(cells.columns.values()))
    values = [
        x.strip(SPACES) if isinstance(x, str) else x for x in column.values.tolist()
    ]
    ids = index_of(values).take(column.codes)
    if once_each and (repeated := ids.duplicated() | (cells.rows > 1)).any():
        twice = ids[repeated].unique()
        raise StratModelsError(
            f"There is more than one row for {column.term.name} "
            f"{listing(twice, len(twice))}. The first table must have one row for each "
            "subject, and the second their events."
        )
    return ids


def _report_unknown(
    ids: pd.Index, known: pd.Index, rows: FloatArray, who: Column, notes: list[str]
) -> None:
    unknown, name = ~ids.isin(known), who.term.name
    if unknown.all():
        raise StratModelsError(
            f"No {name} of the event table is in the subject table: one has "
            f"{ids[0]!r} and the other {known[0]!r}. Give both columns the same type "
            "and format."
        )
    if unknown.any():
        strangers = ids[unknown].unique()
        note_and_warn(
            notes,
            Note(
                f"Left out {counted(rows[unknown].sum(), 'event')} whose {named(name)} "
                f"is not in the subject table: {listing(strangers, len(strangers))}.",
                "To analyse some subjects only, pass the whole subject table with "
                "subset=.",
            ),
        )
