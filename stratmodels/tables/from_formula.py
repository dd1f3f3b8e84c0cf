"""The cells that a formula counts, laid out by group, exposure level and stratum."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, warn
from stratmodels.methods.counts import Array, Counts
from stratmodels.reading.cell_totals import LARGE_SHARE, Cells
from stratmodels.reading.coding.levels import code_exposure
from stratmodels.reading.coding.strata import cross
from stratmodels.reading.design import Design, Exposure, joint_exposure, pack_strata
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.outcomes import events_and_sizes
from stratmodels.reading.request import Request, read_cells
from stratmodels.tables.survey_counts import weigh
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import counted


def read_tabulation(request: Request, data: Any, n_exposures: int = 1) -> Tabulation:
    terms, cells, notes = read_cells(request, data, n_exposures)
    events, sizes, event = events_and_sizes(terms, cells, request.event, notes)
    if not (filled := sizes > 0).all():
        if not filled.any():
            raise StratModelsError("Every row has a total or a time of 0. Check it.")
        cells, events, sizes = cells.take(filled), events[filled], sizes[filled]
    level, exposure = _exposure(terms, cells, request.reference, notes)
    stratum, labels = np.zeros_like(level), pd.Index(["all"], name="stratum")
    if terms.strata:
        stratum, labels = cross([cells.columns[term] for term in terms.strata], notes)
    group, groups, codes = np.zeros_like(level), None, None
    if terms.by:
        group, groups = cross([cells.columns[term] for term in terms.by], notes)
        stratum, codes = pack_strata(group, stratum, len(groups))
    time_name = terms.time.name if terms.time else None
    design = Design(
        outcome=" + ".join(term.name for term in terms.outcomes),
        event=event,
        exposure=exposure,
        groups=groups,
        disjoint_groups=groups is not None,
        time_unit="years" if cells.time_in_years else time_name,
        formula=request.formula,
    )
    if cells.time_in_years:
        notes.append(
            "Person-time was given as durations, and is in years of 365.25 days."
        )
    width = len(labels) if codes is None else codes.shape[1]
    shape = (design.n_groups, design.n_levels + 1, width)
    position = np.ravel_multi_index((group, level, stratum), shape)
    all_events, all_sizes = (
        np.bincount(position, x, np.prod(shape)).reshape(shape) for x in (events, sizes)
    )
    if terms.strata:
        _check_overlap(terms, all_sizes)
    counts = Counts.from_levels(all_events, all_sizes, terms.time is not None)
    design = replace(design, notes=tuple(dict.fromkeys(notes)))
    table = Tabulation.of(counts, labels, design, codes)
    if cells.sampled:
        return weigh(table, cells.sampled, position, events, sizes, cells.weight)
    return table


def _exposure(
    terms: Terms, cells: Cells, reference: Any, notes: list[str]
) -> tuple[Array, Exposure]:
    references = _references(terms, reference)
    coded = [
        code_exposure(cells.columns[term], cells.rows, level, notes)
        for term, level in zip(terms.exposures, references, strict=True)
    ]
    if len(coded) == 1:
        return coded[0]
    (first, a), (second, b) = coded
    for exposure in (a, b):
        if len(exposure.levels) > 1:
            raise StratModelsError(
                f"Interaction needs two levels of {exposure.name}, which has "
                f"{len(exposure.levels) + 1}. Combine levels with I(), or pick two "
                "with subset=."
            )
    return first + 2 * second, joint_exposure(a, b)


def _references(terms: Terms, reference: Any) -> list[Any]:
    if isinstance(reference, Mapping):
        names = [(term.name, term.column) for term in terms.exposures]
        if all(any(key in pair for pair in names) for key in reference):
            return [reference.get(name, reference.get(own)) for name, own in names]
    elif len(terms.exposures) == 1 or reference is None:
        return [reference] * len(terms.exposures)
    elif isinstance(reference, (list, tuple)) and len(reference) == 2:
        return list(reference)
    example = ", ".join(f"{term.name!r}: level" for term in terms.exposures)
    raise StratModelsError(
        f"reference={reference!r} does not say which exposure it is for. Write "
        f"reference={{{example}}}."
    )


def _check_overlap(terms: Terms, sizes: Array) -> None:
    """Refuse, or warn of, strata so fine that they hold one exposure level each."""
    names = " + ".join(term.name for term in terms.strata)
    mixed = (sizes > 0).sum(axis=1) > 1
    advice = "If a stratifier is continuous, bin it with pd.cut() or pd.qcut()."
    if not mixed.any():
        strata = counted((sizes.sum(axis=1) > 0).sum(), "stratum", "strata")
        raise StratModelsError(
            f"None of the {strata} of {names} holds both groups, so there is nothing "
            f"to compare. {advice}"
        )
    share = sizes.sum(axis=1)[~mixed].sum() / sizes.sum()
    if share > LARGE_SHARE:
        warn(
            f"{share:.0%} of the {'person-time' if terms.time else 'subjects'} lie in "
            f"strata of {names} that hold only one group and compare nothing. {advice} "
            "In a matched case-control study, such sets are to be expected."
        )
