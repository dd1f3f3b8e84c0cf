"""From a survey's cells to weighted counts and the totals of its clusters."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.messages import Note
from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.methods.cluster_totals import ROUNDING, ClusterTotals, sparse
from stratmodels.methods.counts import Counts, quiet
from stratmodels.reading.formula.term_scope import Term
from stratmodels.reading.survey_sample import Sample, Sampled
from stratmodels.tables.replicate_counts import replicate_design
from stratmodels.tables.survey_record import SurveyDesign, SurveyRecord
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import counted, listing

_LONELY = {
    "certainty": "taken as sampled with certainty, and so adding no variance",
    "adjust": "each adding the square of its own contribution to the variance",
    "average": "each adding the average variance of the other design strata",
}


@dataclass(frozen=True, eq=False)
class _Entries:
    """What each cell adds to a row of `ClusterTotals.parts`."""

    row: IntArray
    events: FloatArray
    sizes: FloatArray
    # The design stratum of each row.
    stratum: IntArray


def weigh(
    table: Tabulation,
    cells: Sampled,
    position: IntArray,
    events: FloatArray,
    sizes: FloatArray,
    copies: FloatArray,
) -> Tabulation:
    """Replace unweighted counts by weighted ones, with the record of their design.

    A cell has `copies` rows of one outcome. Its unweighted `events` and `sizes` lie at
    `position` in the flattened (groups, levels, strata) of `table`.
    """
    design, person_time = table.design, table.counts.person_time
    shape = (design.n_groups, design.n_levels + 1, table.counts.a.shape[1])
    survey, (events, sizes), notes = weighted_totals(
        cells,
        position,
        shape,
        events / copies,
        None if person_time else sizes / copies,
        copies,
    )
    return replace(
        table,
        counts=Counts.from_levels(events, sizes, person_time),
        design=replace(design, notes=(*design.notes, *notes)),
        survey=SurveyRecord(**vars(survey), unweighted=table.counts),
    )


def weighted_totals(
    cells: Sampled,
    position: IntArray,
    shape: tuple[int, int, int],
    row_events: FloatArray,
    row_size: FloatArray | None,
    copies: FloatArray,
) -> tuple[SurveyDesign, FloatArray, list[str]]:
    """The design, the weighted events and sizes as (2, *shape), and notes.

    Each of a cell's `copies` rows has `row_events` among `row_size` subjects, or with
    None, in its own person-time.
    """
    sample, n_cells, n_groups = cells.sample, int(np.prod(shape)), shape[0]
    events = row_events * cells.sums["w"]
    sizes = cells.sums["wt"] if row_size is None else row_size * cells.sums["w"]
    each = 1 if row_size is None else row_size
    squares = cells.sums["wwt" if row_size is None else "ww"]
    amounts = events, sizes, each * squares, each * cells.sums["fourths"]
    found: Array = np.array([np.bincount(position, x, n_cells) for x in amounts])
    full, powers = found.reshape(2, 2, *shape)
    if sample.replicates:
        survey = replicate_design(cells, position, row_events, row_size, full, powers)
        return survey, full, _on_summed_rows(sample, survey)
    stratum = sample.stratum_of_unit[cells.unit]
    if sample.terms.clusters:
        entries = [_Entries(cells.unit, events, sizes, sample.stratum_of_unit)]
    else:
        entries = _rows_as_clusters(cells.sums, row_events, row_size, stratum)
    entries.append(_Entries(stratum, events, sizes, np.arange(len(sample.labels))))

    group = position // (n_cells // n_groups)
    held_by, held = _pairs(group, stratum)
    group_strata = np.bincount(held_by, minlength=n_groups)
    if sample.terms.clusters:
        group_clusters = np.bincount(_pairs(group, cells.unit)[0], None, n_groups)
        n_clusters = np.count_nonzero(np.bincount(cells.unit))
    else:
        group_clusters, n_clusters = np.bincount(group, copies, n_groups), copies.sum()
    analysed = np.bincount(held, minlength=len(sample.labels)) > 0
    # A census of one cluster has no sampling error, so nothing is missing there.
    lone = analysed & (sample.sampled == 1) & (sample.population > 1)
    notes = _on_lone_clusters(sample, lone) + _on_fractions(sample, analysed)
    inflation = np.ones(n_groups)
    if sample.terms.lonely == "average":
        others = np.bincount(held_by, ~lone[held], n_groups)
        inflation = group_strata / np.maximum(others, 1)

    terms, n_strata = sample.terms, int(analysed.sum())
    group_df = (group_clusters - group_strata).astype(float)
    survey = SurveyDesign(
        totals=_cluster_totals(sample, entries, position, shape, inflation),
        powers=powers,
        weights=_name(terms.weights),
        clusters=_name(terms.clusters),
        strata=_name(terms.strata),
        population=_name(terms.population),
        group_clusters=group_clusters.astype(float),
        group_df=np.full(n_groups, terms.df) if terms.df else group_df,
        n_clusters=int(n_clusters),
        n_strata=n_strata,
        df=terms.df or int(n_clusters) - n_strata,
        n_sampled=float(sample.sampled.sum()),
        df_given=terms.df is not None,
        replicates="",
    )
    return survey, full, notes


def _name(term: Term | None) -> str | None:
    return term.name if term else None


def _pairs(first: IntArray, second: IntArray) -> tuple[IntArray, IntArray]:
    """The distinct pairs of two codes."""
    size = int(second.max()) + 1
    return np.divmod(pd.unique(first.astype(np.int64) * size + second), size)


def _rows_as_clusters(
    sums: dict[str, FloatArray],
    row_events: FloatArray,
    row_size: FloatArray | None,
    stratum: IntArray,
) -> list[_Entries]:
    """One or two rows for each cell, with the squares and products of all its rows."""
    row, root = np.arange(len(stratum)), np.sqrt(sums["ww"])
    if row_size is not None:
        return [_Entries(row, row_events * root, row_size * root, stratum)]
    time = sums["wwt"] / root
    spread = sums["wwtt"] - time**2
    spread[spread < ROUNDING * sums["wwtt"]] = 0.0
    return [
        _Entries(row, row_events * root, time, stratum),
        _Entries(row, np.zeros(len(row)), np.sqrt(spread), stratum),
    ]


@quiet
def _cluster_totals(
    sample: Sample,
    entries: list[_Entries],
    position: IntArray,
    shape: tuple[int, int, int],
    inflation: FloatArray,
) -> ClusterTotals:
    """The last of `entries` is that of the design strata."""
    n_cells, m = int(np.prod(shape)), sample.sampled
    starts = np.cumsum([0, *(len(part.stratum) for part in entries)])
    row = np.concatenate([part.row + starts[i] for i, part in enumerate(entries)])
    cell = np.tile(position, len(entries))
    values = [part.events for part in entries] + [part.sizes for part in entries]
    parts = sparse(
        np.concatenate(values),
        np.tile(row, 2),
        np.concatenate([cell, cell + n_cells]),
        (starts[-1], 2 * n_cells),
    )
    stratum = np.concatenate([part.stratum for part in entries])
    is_cluster = np.arange(starts[-1]) < starts[-2]
    lone_factor = 1.0 if sample.terms.lonely == "adjust" else 0.0
    factor = np.where(
        is_cluster,
        np.where(m > 1, m / (m - 1), lone_factor)[stratum],
        np.where(m > 1, -1 / (m - 1), 0.0)[stratum],
    )
    unsampled = (1 - m / sample.population)[stratum]
    return ClusterTotals(parts, (2, *shape), factor, unsampled, is_cluster, inflation)


def _on_lone_clusters(sample: Sample, lone: BoolArray) -> list[str]:
    if not lone.any():
        return []
    terms = sample.terms
    unit = f"cluster of {terms.clusters.name}" if terms.clusters else "row"
    if terms.strata is None:
        raise StratModelsError(
            f"The sample has only one {unit}, but the variance comes from the "
            "differences between clusters. Check clusters=."
        )
    strata = counted(lone.sum(), "design stratum", "design strata")
    names = listing(sample.labels[lone], lone.sum())
    place = f"There is only one {unit} in {strata} of {terms.strata.name} ({names})"
    if terms.lonely != "raise":
        return [f"{place}, {_LONELY[terms.lonely]}."]
    raise StratModelsError(
        f"{place}, so the variance there is unknown. If you filtered the data, pass "
        "all rows and pick the subpopulation with subset= or by=. Otherwise merge "
        "such a stratum with a similar one, or give Survey lonely='adjust', "
        "'average' or 'certainty'."
    )


def _on_summed_rows(sample: Sample, survey: SurveyDesign) -> list[str]:
    """Sums of rows have at most the rows' rank, so a full rank is exact."""
    assert sample.replicates is not None
    full_rank = survey.group_df.min() == len(sample.terms.replicates) - 1
    if survey.df_given or full_rank or not sample.replicates.summed:
        return []
    return [
        Note(
            "The degrees of freedom were found from sums of rows. The single rows may "
            "give more, and so narrower confidence intervals.",
            "Pass the survey's own in Survey(df=) for the same result in every engine.",
        )
    ]


def _on_fractions(sample: Sample, analysed: BoolArray) -> list[str]:
    fractions = (sample.sampled / sample.population)[analysed]
    if sample.terms.weights or np.allclose(fractions, fractions[0]):
        return []
    return [
        "The design strata were sampled at different rates, but the Survey has no "
        "weights, so the estimate describes the sample and not its population."
    ]
