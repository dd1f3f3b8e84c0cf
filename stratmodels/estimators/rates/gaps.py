"""The rows that populations have lost or never had, and what to say about them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from stratmodels.errors import note_and_warn
from stratmodels.estimators.rates import absent_rows, dropped_rows
from stratmodels.methods.arrays import Array, BoolArray, IntArray
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.coding.amounts import numbers_or_nan
from stratmodels.reading.count_tables import counts_events
from stratmodels.reading.formula.roles import Terms
from stratmodels.wording import listing


class Layout(NamedTuple):
    """Each cell's position in `groups` and in `strata`."""

    group: IntArray
    stratum: IntArray
    groups: pd.Index
    strata: pd.Index


@dataclass(frozen=True, eq=False)
class Gaps:
    # A mask of populations for each caution, the gravest first.
    rules: list[tuple[BoolArray, str]] = field(default_factory=list)
    # For a (group, stratum) that lost rows, the column that was blank in them.
    blank: dict[tuple[int, int], str] = field(default_factory=dict)
    # The populations that seem to have lost their rows without events.
    lacking: frozenset[int] = frozenset()


def find_gaps(
    terms: Terms,
    cells: Cells,
    layout: Layout,
    unit: str,
    notes: list[str],
    complete: bool,
) -> Gaps:
    """`complete` data are known to have a row wherever they have time."""
    rules: list[tuple[BoolArray, str]] = []
    blank = {}
    outcome = cells.columns[terms.outcomes[0]]
    placed: list[Array] = [
        layout.group,
        layout.stratum,
        cells.rows,
        numbers_or_nan(outcome) * cells.weight,
    ]
    if lost := dropped_rows.real_losses(terms, cells, notes):
        note_and_warn(notes, dropped_rows.losses_note(terms, cells, lost, unit))
        group = dropped_rows.positions_in(layout.groups, lost, terms.exposures)
        stratum = dropped_rows.positions_in(layout.strata, lost, terms.strata)
        held = dropped_rows.amounts(terms, lost)[0]
        hidden = np.isnan(held)
        everyone = np.arange(len(layout.groups))
        rules.append((np.isin(everyone, group[hidden]), dropped_rows.BLANK_COUNTS))
        rules.append((np.isin(everyone, group), dropped_rows.ROWS_DROPPED))
        inside = (group >= 0) & (stratum >= 0)
        size = terms.time or terms.trials or terms.outcomes[-1]
        for at in np.flatnonzero(inside):
            term = terms.outcomes[0] if hidden[at] else size
            blank[int(group[at]), int(stratum[at])] = term.name
        # A dropped row is not an absent one.
        more = [group, stratum, lost.rows, held]
        placed = [np.append(x, y[inside]) for x, y in zip(placed, more, strict=True)]
    if complete or len(layout.groups) < 2 or not counts_events(terms, outcome):
        return Gaps(rules, blank)
    lacking = absent_rows.lacking_rows(*placed)
    if number := int(lacking.sum()):
        names = listing(layout.groups[lacking], number)
        note_and_warn(notes, absent_rows.absent_note(terms, names, number > 1))
        rules.append((lacking, absent_rows.ROWS_ABSENT))
    return Gaps(rules, blank, frozenset(np.flatnonzero(lacking).tolist()))
