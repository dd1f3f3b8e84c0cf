"""Rows without events that a table has lost, as when deaths are joined to people."""

from __future__ import annotations

import numpy as np

from stratmodels.messages import Caution, Note
from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import quiet
from stratmodels.reading.formula.roles import Terms

# With a higher mean than this, under 5% of rows would have had no events.
MAX_MEAN_OF_SPARSE_ROWS = 3
# A stratum that would have had more events than this was not lost for having none,
# nor for having the fewer than 16 that agencies hide.
MAX_EXPECTED_IF_LOST = 30

ROWS_ABSENT = Caution(
    "This population lacks rows that others have. If they had no events, the estimate "
    "is too high.",
    "Add those rows, with their time and a count of 0.",
)


def lacking_rows(
    group: IntArray, stratum: IntArray, rows: FloatArray, events: FloatArray
) -> BoolArray:
    """The populations that seem to have lost their rows without events.

    The arguments describe cells. A population that has such a row has not lost them,
    and lacks a stratum because it has nobody there.
    """
    n_groups, n_strata = int(group.max()) + 1, int(stratum.max()) + 1
    has_zeros = np.bincount(group, events == 0) > 0
    if has_zeros.all():
        return ~has_zeros
    pairs, pair = np.unique(group * n_strata + stratum, return_inverse=True)
    owner, place = np.divmod(pairs, n_strata)
    # If zeros were kept elsewhere, only a stratum that most others have is missed.
    fewest = n_groups / 2 if has_zeros.any() else 1
    expected = np.bincount(place) >= fewest
    lacking = _lacks_a_small_stratum(owner, place, np.bincount(pair, events), expected)
    if not has_zeros.any():
        # A cell may pool several years, and have lost only some.
        own = np.bincount(pair, rows)
        most = np.zeros(n_strata)
        np.maximum.at(most, place, own)
        sparse = np.bincount(pair, events) <= MAX_MEAN_OF_SPARSE_ROWS * own
        lacking |= np.bincount(owner, sparse & (own < most[place])) > 0
    return lacking & ~has_zeros


@quiet
def _lacks_a_small_stratum(
    owner: IntArray, place: IntArray, events: Array, wanted: BoolArray
) -> BoolArray:
    """Whether a population lacks a `wanted` stratum that would have had few events.

    It would have had the stratum's mean, scaled as its events are to the other means.
    """
    events = np.nan_to_num(events)
    means = np.bincount(place, events) / np.bincount(place)
    scale = np.bincount(owner, events) / np.bincount(owner, means[place])
    most = MAX_EXPECTED_IF_LOST / scale
    small = np.searchsorted(np.sort(means[wanted]), most, side="right")
    return np.bincount(owner, wanted[place] & ~(means[place] > most[owner])) < small


def absent_note(terms: Terms, whose: str, many: bool) -> Note:
    count = terms.outcomes[0].code
    return Note(
        f"{whose} {'lack' if many else 'lacks'} rows that other populations have, and "
        f"{'have' if many else 'has'} no row without events. Such rows are often lost "
        "in a merge, and their time with them, which makes rates and ratios too high.",
        "Add them first: start from the table of people, as in people.merge(events, "
        f"how='left'), and write {count}.fillna(0) in the formula. If nobody is in "
        "those strata, add rows with a count and a time of 0.",
    )
