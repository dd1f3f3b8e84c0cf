"""Subjects with each adverse event, counted as one batch of tables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.messages import Note, named
from stratmodels.methods.arrays import IntArray
from stratmodels.methods.counts import Counts
from stratmodels.reading.coding.levels import code_exposure
from stratmodels.reading.coding.strata import cross
from stratmodels.reading.design import Design, pack_strata, side_by_side
from stratmodels.reading.subject_events import SubjectEvents
from stratmodels.reading.survey_sample import Sampled
from stratmodels.tables.survey_counts import weigh
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import counted, label_text

MAX_CELLS = 20_000_000
# A survey's variance needs a cell for every subject under every term.
MAX_SURVEY_CELLS = 5_000_000


@dataclass(frozen=True, eq=False)
class EventCounts:
    """Where each subject lies in the table that all terms share."""

    read: SubjectEvents
    design: Design
    strata: pd.Index
    # As in `Tabulation`, for the groups of `by=`.
    codes: IntArray
    # Into the flattened (groups, arms, strata).
    position: IntArray

    @classmethod
    def of(cls, read: SubjectEvents, reference: Any) -> EventCounts:
        terms, cells, notes = read.terms, read.subjects, list(read.notes)
        arm, exposure = code_exposure(
            cells.columns[terms.exposures[0]], cells.rows, reference, notes
        )
        stratum, strata = np.zeros_like(arm), pd.Index(["all"], name="stratum")
        if terms.strata:
            stratum, strata = cross([cells.columns[x] for x in terms.strata], notes)
        group, groups = np.zeros_like(arm), None
        if terms.by:
            group, groups = cross([cells.columns[x] for x in terms.by], notes)
        column, codes = pack_strata(group, stratum, group.max() + 1)
        time_unit = None
        if terms.time:
            time_unit = "years" if cells.time_in_years else terms.time.name
            notes.append(
                Note(
                    "Rates are subjects with the event over all of "
                    f"{named(terms.time.name)}, which includes the time after a "
                    "subject's first event."
                )
            )
        design = Design(
            outcome=str(read.labels.names[-1]),
            event="at least one event of the term",
            exposure=exposure,
            groups=groups,
            disjoint_groups=groups is not None,
            time_unit=time_unit,
            dropped=cells.dropped,
            notes=tuple(dict.fromkeys(notes)),
        )
        shape = (len(codes), design.n_levels + 1, codes.shape[1])
        position = np.ravel_multi_index((group, arm, column), shape)
        return cls(read, design, strata, codes, position)

    def of_all_terms(self) -> Tabulation:
        labels, by = self.read.labels, self.design.groups
        groups = labels
        if by is not None:
            again = np.tile(np.arange(len(by)), len(labels))
            groups = side_by_side(labels.repeat(len(by)), by.take(again))
        # A subject is in the denominator of every term.
        design = replace(self.design, groups=groups, disjoint_groups=False)
        pairs = self.read.label_of_pair, self.read.subject_of_pair
        return self._tabulate(design, len(labels), *pairs)

    def of_term(self, at: int) -> Tabulation:
        subjects = self.read.subject_of_pair[self.read.label_of_pair == at]
        design = replace(self.design, event=label_text(self.read.labels[at]))
        return self._tabulate(design, 1, np.zeros_like(subjects), subjects)

    def _tabulate(
        self, design: Design, n_terms: int, term: IntArray, subject: IntArray
    ) -> Tabulation:
        cells = self.read.subjects
        shape = (len(self.codes), design.n_levels + 1, self.codes.shape[1])
        size = int(np.prod(shape))
        if n_terms * size > MAX_CELLS:
            raise StratModelsError(
                f"{counted(n_terms, 'term')} in {shape[2]:,} strata make more than "
                f"{MAX_CELLS:,} cells. Use fewer strata, or pass a part of the event "
                "table at a time."
            )
        amounts = cells.weight if cells.time is None else cells.time
        sizes = np.bincount(self.position, amounts, size).reshape(shape)
        events = np.bincount(
            term * size + self.position[subject], cells.weight[subject], n_terms * size
        ).reshape(-1, *shape[1:])
        sizes = np.tile(sizes, (n_terms, 1, 1))
        if events[sizes == 0].any():
            raise StratModelsError(
                "There are events in an arm and stratum whose person-time is 0. "
                "Correct the time, or leave those subjects out with subset=."
            )
        counts = Counts.from_levels(events, sizes, cells.time is not None)
        codes = np.tile(self.codes, (n_terms, 1))
        table = Tabulation.of(counts, self.strata, design, codes)
        if cells.sampled:
            return self._weigh(table, cells.sampled, n_terms, term, subject)
        return table

    def _weigh(
        self,
        table: Tabulation,
        sampled: Sampled,
        n_terms: int,
        term: IntArray,
        subject: IntArray,
    ) -> Tabulation:
        cells, n_subjects = self.read.subjects, len(self.position)
        if n_terms * n_subjects > MAX_SURVEY_CELLS:
            raise StratModelsError(
                f"With survey=, terms times subjects can be at most "
                f"{MAX_SURVEY_CELLS:,}, not {n_terms * n_subjects:,}. Pass a part of "
                "the event table at a time."
            )
        each_term, each_subject = np.divmod(np.arange(n_terms * n_subjects), n_subjects)
        copies = cells.weight[each_subject]
        events = np.zeros(len(copies))
        events[term * n_subjects + subject] = cells.weight[subject]
        sizes = copies if cells.time is None else cells.time[each_subject]
        size = self.codes.size * (self.design.n_levels + 1)
        position = each_term * size + self.position[each_subject]
        return weigh(table, sampled.take(each_subject), position, events, sizes, copies)
