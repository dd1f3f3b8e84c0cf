"""From a formula and data to the cells of subjects that a regression needs."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.covariates import terms as covariate_terms
from stratmodels.estimators.covariates.terms import Covariates
from stratmodels.inference.study_design import sign_of_case_control
from stratmodels.messages import Reason
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.cluster_totals import ClusterTotals, sparse
from stratmodels.methods.counts import Counts
from stratmodels.methods.matching import are_matched_sets
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.design import Design
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.term_scope import Scope
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.request import Request, open_source, read_cells
from stratmodels.reading.survey_sample import Sampled
from stratmodels.tables.from_formula import coded_exposure, place_cells
from stratmodels.tables.overlap import check_overlap
from stratmodels.tables.survey_counts import weigh
from stratmodels.tables.tabulation import Tabulation

_STATUSES = {"case", "control"}


@dataclass(frozen=True, eq=False)
class Counted:
    """Each array has a value for each cell of subjects who are alike."""

    group: IntArray
    level: IntArray
    # The column among the strata of its group.
    stratum: IntArray
    events: FloatArray
    sizes: FloatArray
    # How many rows of the data a cell holds, counting `freq_weights`.
    copies: FloatArray
    sampled: Sampled | None

    @cached_property
    def weighted(self) -> tuple[FloatArray, FloatArray]:
        """Events and sizes, with a survey's weights."""
        if self.sampled is None:
            return self.events, self.sizes
        weight = self.sampled.sums["w"] / self.copies
        return self.events * weight, self.sizes * weight

    @cached_property
    def of_groups(self) -> list[IntArray]:
        ends = np.bincount(self.group).cumsum()[:-1]
        return np.split(np.argsort(self.group, kind="stable"), ends)

    def tabulated(
        self, labels: pd.Index, design: Design, codes: IntArray | None = None
    ) -> tuple[Tabulation, IntArray]:
        """The counts by stratum, and each cell's position among them."""
        shape = design.n_groups, design.n_levels + 1, int(self.stratum.max()) + 1
        position = np.ravel_multi_index((self.group, self.level, self.stratum), shape)
        amounts = self.events, self.sizes
        events, sizes = (
            np.bincount(position, x, math.prod(shape)).reshape(shape) for x in amounts
        )
        counts = Counts.from_levels(events, sizes, False)
        table = Tabulation.of(counts, labels, design, codes)
        if self.sampled:
            table = weigh(table, self.sampled, position, *amounts, self.copies)
        return table, position


@dataclass(frozen=True, eq=False)
class Subjects:
    # The counts by stratum, added up over the covariates.
    tables: Tabulation
    covariates: Covariates
    # The data's columns that each stratifier reads.
    stratifiers: dict[str, tuple[Hashable, ...]]
    cells: Counted

    @property
    def design(self) -> Design:
        return self.tables.design

    def survey_covariance(
        self, by_events: FloatArray, by_sizes: FloatArray
    ) -> FloatArray:
        """Of statistics in columns, from their slopes by each cell's weighted totals.

        Each ``by=`` group has statistics of its own, which follow one another.
        """
        totals, position = self._cluster_totals
        width, n_cells = by_events.shape[1], math.prod(totals.shape[1:])
        column = self.cells.group[:, None] * width + np.arange(width)
        size = self.design.n_groups * width
        slopes = sparse(
            np.ravel([by_events, by_sizes]),
            np.concatenate([position, position + n_cells]).repeat(width),
            np.tile(column.ravel(), 2),
            (2 * n_cells, size),
        )
        matrix = totals.covariance(slopes, size)[0]
        np.fill_diagonal(matrix, totals.variance(slopes))
        return matrix

    @cached_property
    def _cluster_totals(self) -> tuple[ClusterTotals, IntArray]:
        """A survey's totals with each cell as a stratum, and the cells' positions."""
        column = np.empty_like(self.cells.group)
        for cells in self.cells.of_groups:
            column[cells] = np.arange(len(cells))
        apart = replace(self.cells, stratum=column)
        table, position = apart.tabulated(pd.RangeIndex(column.max() + 1), self.design)
        assert table.survey is not None
        return table.survey.totals, position

    def coarser(self, kept: set[str]) -> Subjects:
        """With only some of the stratifiers."""
        labels, cells = self.tables.labels, self.cells
        others = [name for name in labels.names if name not in kept]
        if len(others) == labels.nlevels:
            cells = replace(cells, stratum=np.zeros_like(cells.stratum))
            return replace(self, tables=self.tables.collapsed(), cells=cells)
        merged, labels = labels.droplevel(others).factorize()
        stratum = merged[self.tables.codes[cells.group, cells.stratum]]
        cells = replace(cells, stratum=stratum)
        tables, _ = cells.tabulated(labels, self.design)
        return replace(self, tables=tables, cells=cells)


def read_subjects(request: Request, data: Any, covariates: Any) -> Subjects:
    scope = Scope(open_source(data, None), request.environment)
    products, factors = covariate_terms.parse(covariates, scope)
    request = replace(request, covariates=tuple(x.inner for x in factors))
    terms, cells, notes = read_cells(request, data)
    events, sizes, event = events_and_sizes(terms, cells, request.event, notes)
    if not (filled := sizes > 0).all():
        if not filled.any():
            raise StratModelsError("Every row has a total of 0. Check that column.")
        cells, events, sizes = cells.take(filled), events[filled], sizes[filled]
    level, exposure = coded_exposure(terms, cells, request.reference, notes)
    placed = place_cells(terms, cells, notes)
    found = covariate_terms.evaluate(
        products, factors, terms, cells, sizes, scope, notes
    )
    design = Design(
        outcome=" + ".join(term.name for term in terms.outcomes),
        event=event,
        exposure=exposure,
        groups=placed.groups,
        group_ranking=placed.group_ranking,
        disjoint_groups=placed.groups is not None,
        formula=request.formula,
        notes=tuple(dict.fromkeys(notes)),
        dropped=cells.dropped,
    )
    counted = Counted(
        placed.group, level, placed.stratum, events, sizes, cells.weight, cells.sampled
    )
    tables, _ = counted.tabulated(placed.labels, design, placed.codes)
    _check_study(tables, terms, cells)
    stratifiers = {term.name: (*term.columns.values(),) for term in terms.strata}
    return Subjects(tables, found, stratifiers, counted)


def _check_study(tables: Tabulation, terms: Terms, cells: Cells) -> None:
    events, sizes = tables.unweighted.by_level(tables.design.n_levels)
    if are_matched_sets(events, sizes):
        raise StratModelsError(
            Reason(
                "The strata are as small and alike as matched sets, and a logistic "
                "model with a term for each is biased.",
                "Use MantelHaenszel or ConditionalMLE. To adjust for covariates too, "
                "fit statsmodels' ConditionalLogit with groups= the sets, and put it "
                "beside them with st.compare.",
            )
        )
    sign = sign_of_case_control(tables)
    outcomes = cells.columns[terms.outcomes[0]].values
    if {str(x).strip().lower().removesuffix("s") for x in outcomes} == _STATUSES:
        sign = "The subjects are cases and controls"
    # Sampling weights bring back the population's risks.
    if sign and not (tables.survey and tables.survey.weights):
        raise StratModelsError(
            Reason(
                f"{sign}, as in a case-control study, whose risks reflect the sampling "
                "and cannot be standardized.",
                "For the odds ratio, use MantelHaenszel, or statsmodels' logit with "
                "the covariates, and put them side by side with st.compare.",
            )
        )
    if terms.strata:
        check_overlap(terms, sizes, events, cells)
