"""Whether the strata, or the groups that divide them, leave too little to compare."""

from __future__ import annotations

import numpy as np

from stratmodels.errors import StratModelsError, warn_about_data
from stratmodels.methods.arrays import Array
from stratmodels.reading.cell_totals import LARGE_SHARE
from stratmodels.reading.formula.roles import Terms
from stratmodels.wording import counted

_LARGEST_SET = 12
_MIN_SETS = 10


def check_overlap(terms: Terms, sizes: Array, events: Array | None = None) -> None:
    """Refuse, or warn of, strata so fine that they hold one exposure level each."""
    names = " + ".join(term.name for term in terms.strata)
    mixed = (sizes > 0).sum(axis=1) > 1
    advice = "If a stratifier is continuous, bin it with pd.cut() or pd.qcut()."
    matched = events is not None and _are_matched_sets(events, sizes)
    if matched:
        advice = "In every matched set, all members have the same exposure."
    if not mixed.any():
        strata = counted((sizes.sum(axis=1) > 0).sum(), "stratum", "strata")
        raise StratModelsError(
            f"None of the {strata} of {names} holds both groups, so there is nothing "
            f"to compare. {advice}"
        )
    share = sizes.sum(axis=1)[~mixed].sum() / sizes.sum()
    # Sets whose members share one exposure are part of any matched study.
    if share > LARGE_SHARE and not matched:
        warn_about_data(
            f"{share:.0%} of the {'person-time' if terms.time else 'subjects'} lie in "
            f"strata of {names} that hold only one group and compare nothing. {advice}"
        )


def _are_matched_sets(events: Array, sizes: Array) -> bool:
    """Whether most strata are small, and hold both a case and a control.

    Missing values break some sets.
    """
    cases, subjects = events.sum(axis=1), sizes.sum(axis=1)
    whole = (cases > 0) & (cases < subjects) & (subjects <= _LARGEST_SET)
    one_case = (cases == 1) & (subjects > 1)
    return (whole | one_case).sum() >= max(
        0.75 * (subjects > 1).sum(), 0.5 * (subjects > 0).sum(), 2
    )


def splits_matched_sets(
    codes: Array | None, n_strata: int, events: Array, sizes: Array
) -> bool:
    """Whether the strata are sets around one subject, which the groups break up."""
    if codes is None or n_strata < _MIN_SETS:
        return False
    present = codes >= 0
    strata, parts = codes[present], sizes.sum(axis=1)[present]
    whole = np.bincount(strata, parts)
    if whole.max() > _LARGEST_SET or (whole > 1).mean() < 0.9:
        return False
    cases = np.bincount(strata, events.sum(axis=1)[present])
    unexposed = np.bincount(strata, sizes[:, 0][present])
    matched = any((x == 1).mean() >= 0.9 for x in (cases, unexposed, whole - unexposed))
    return matched and ((parts == 1) & (whole[strata] > 1)).sum() > 0.1 * len(whole)
