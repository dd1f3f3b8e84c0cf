"""What every row of an `EffectTable` has: its subjects, its missing, its strata."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stratmodels.analyses.collected import Collected, Listed
from stratmodels.inference.effect_rows import shown_order
from stratmodels.methods.arrays import FloatArray

# Missing values get a column once this many variables have them, or this share. Below
# both, a note or two is shorter than a column of zeros.
MIN_INCOMPLETE, MIN_SHARE_INCOMPLETE = 3, 0.2


def tally_columns(table: Collected, listed: Listed) -> dict[str, FloatArray]:
    """Only those that say more than the table's header does."""
    rows, columns = listed.frame, {}
    if table.kind == "event":
        # They come from one fit, so a note says each of these once.
        return {}
    dropped = [fit.design.dropped > 0 for fit in table.fits]
    incomplete = (
        sum(dropped) >= MIN_INCOMPLETE or np.mean(dropped) >= MIN_SHARE_INCOMPLETE
    )
    sizes_differ = len({fit.nobs for fit in table.fits}) > 1
    if incomplete and sizes_differ and table.kind != "subgroup" and "n_exposed" in rows:
        columns["subjects"] = _over_levels(listed, "n")
    if incomplete or table.kind == "strata":
        columns["missing"] = rows["missing"].to_numpy(dtype=float)
    if any(fit.uninformative() for fit in table.fits):
        columns["strata_used"] = _strata_used(listed)
    return columns


def is_case_control(table: Collected) -> bool:
    """One row's sign is enough where the rows share their outcome."""
    signs = (fit.is_case_control() for fit in table.fits)
    return table.kind != "event" and (all if table.kind == "outcome" else any)(signs)


def cases_and_controls(listed: Listed) -> dict[str, FloatArray]:
    cases = _over_levels(listed, "events")
    return {"n_cases": cases, "n_controls": _over_levels(listed, "n") - cases}


def _over_levels(listed: Listed, count: str) -> FloatArray:
    """For each row, the total of its exposure's levels, the reference among them."""
    rows, (keys, _) = listed.frame, pd.factorize(pd.Series(listed.keys, dtype=object))
    exposed = rows[f"{count}_exposed"].groupby(keys).transform("sum")
    total: FloatArray = (exposed + rows[f"{count}_unexposed"]).to_numpy(dtype=float)
    return total


def _strata_used(listed: Listed) -> FloatArray:
    used, at = np.full(len(listed.fits), np.nan), 0
    while at < len(used):
        fit = listed.fits[at]
        if fit is None or (counts := fit.strata_used()) is None:
            at += 1
            continue
        used[at : at + len(counts)] = counts[shown_order(fit.design)[0]]
        at += len(counts)
    return used
