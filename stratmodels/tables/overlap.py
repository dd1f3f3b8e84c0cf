"""Whether the strata, or the groups that divide them, leave too little to compare."""

from __future__ import annotations

from itertools import product

import numpy as np

from stratmodels.errors import StratModelsError, warn_about_data
from stratmodels.messages import Reason
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.matching import are_matched_sets
from stratmodels.reading.cell_totals import MAX_SHARE_LOST, Cells
from stratmodels.reading.formula.parsing import FOR_MATCHED_SETS, regression_call
from stratmodels.reading.formula.roles import Terms
from stratmodels.wording import counted

# Subjects left alone by the groups, for each set. Fewer cost little information.
MAX_SPLIT_SHARE = 0.1
# To hold back the advice to bin takes less evidence than to say that sets are matched.
MIN_SETS_TO_SPARE = 2
# A stratifier with more different numbers than this may be a measurement.
MAX_CODES = 10
_BIN_IT = "If a stratifier is continuous, bin it with pd.cut() or pd.qcut()."


def check_overlap(
    terms: Terms, sizes: Array, events: Array | None = None, cells: Cells | None = None
) -> None:
    """Refuse, or warn of, strata so fine that they hold one exposure level each."""
    names = " + ".join(term.name for term in terms.strata)
    mixed = (sizes > 0).sum(axis=1) > 1
    share = sizes.sum(axis=1)[~mixed].sum() / sizes.sum()
    if mixed.any() and share <= MAX_SHARE_LOST:
        return
    advice = _BIN_IT
    if cells is not None and events is not None:
        advice = _on_split_sets(terms, cells) or advice + _on_regression(terms, cells)
    if terms.by:
        by = " + ".join(term.name for term in terms.by)
        names += f" within the groups of {by}"
        if len(sizes) > sizes.shape[-1]:
            advice = (
                f"by= makes {len(sizes):,} groups. If {by} is continuous, bin it, as "
                f"with by={f'pd.qcut({terms.by[-1].code}, 3)'!r}."
            )
    matched = events is not None and are_matched_sets(events, sizes, MIN_SETS_TO_SPARE)
    if matched:
        advice = "In every matched set, all members have the same exposure."
    if not mixed.any():
        strata = counted((sizes.sum(axis=1) > 0).sum(), "stratum", "strata")
        raise StratModelsError(
            Reason(
                f"None of the {strata} of {names} holds both groups, so there is "
                "nothing to compare.",
                advice,
            )
        )
    # Sets whose members share one exposure are part of any matched study.
    if not matched:
        exposures = " and ".join(term.name for term in terms.exposures)
        warn_about_data(
            f"{share:.0%} of the {'person-time' if terms.time else 'subjects'} lie in "
            f"strata of {names} that hold only one group of {exposures} and so give no "
            f"comparison. {advice}"
        )


def _on_split_sets(terms: Terms, cells: Cells) -> str:
    """The numbers of matched sets look like a measurement, and must not become one."""
    if len(terms.strata) < 2 or len(terms.outcomes) > 1 or terms.trials:
        return ""
    # Columns that are screened together are not among the cells.
    sides = [x for x in (*terms.outcomes, *terms.exposures) if x in cells.columns]
    for term, fixed in product(terms.strata, sides):
        sets, second = cells.columns[term], cells.columns[fixed].codes > 0
        width = len(sets.values)
        sizes = np.bincount(second * width + sets.codes, cells.weight, 2 * width)
        by_set = sizes.reshape(1, 2, width).astype(float)
        if are_matched_sets(np.zeros_like(by_set), by_set):
            return (
                f"The other stratifiers split the matched sets of {term.name}. To keep "
                "the sets whole, adjust for the others as covariates in "
                f"{FOR_MATCHED_SETS}."
            )
    return ""


def _on_regression(terms: Terms, cells: Cells) -> str:
    """The call that takes the stratifiers that look like measurements as covariates."""
    measured = [
        term
        for term in terms.strata
        if (column := cells.columns[term]).values.dtype.kind in "iuf"
        and len(column.values) > MAX_CODES
        and not (column.categorical or term.declared)
    ]
    if not measured or len(terms.exposures) > 1:
        return ""
    exposure = terms.exposures[0]
    call = regression_call(
        [term.code for term in terms.outcomes],
        exposure.name if exposure.declared else exposure.code,
        [term.code for term in terms.strata if term not in measured],
        [term.code for term in measured],
    )
    return (
        f" Or, in a cohort or trial, adjust for it by regression: {call}, with your "
        "other keywords. A category that is coded by numbers, such as a site, should "
        f"stay after '|'. With matched sets, use {FOR_MATCHED_SETS}."
    )


def splits_matched_sets(
    codes: Array | None, n_strata: int, events: Array, sizes: Array
) -> bool:
    """Whether the strata are matched sets, which the groups break up."""
    if codes is None:
        return False
    present = codes >= 0
    strata, parts = codes[present], sizes.sum(axis=1)[present]

    def over_groups(counts: FloatArray) -> FloatArray:
        levels = counts.swapaxes(0, 1)
        return np.array([[np.bincount(strata, x[present], n_strata) for x in levels]])

    set_sizes = over_groups(sizes)
    alone = (parts == 1) & (set_sizes[0].sum(axis=0)[strata] > 1)
    if alone.sum() <= MAX_SPLIT_SHARE * n_strata:
        return False
    return are_matched_sets(over_groups(events), set_sizes)
