"""The rule that recognizes matched sets from their counts."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray

# With fewer strata, chance too often gives them all the same margin.
MIN_SETS = 8
# Missing values break some sets. Chance gives one case to half of all pairs at most.
MIN_SHARE_ALIKE = 0.8
# Where most strata hold one subject, they come from a stratifier that is too fine.
MAX_SHARE_ALONE = 0.5
# Above this, equal margins are those of a balanced trial or of frequency matching.
MAX_FIXED_MARGIN = 3


def are_matched_sets(
    events: FloatArray, sizes: FloatArray, min_sets: int = MIN_SETS
) -> bool:
    """Whether the design has fixed a small margin of the strata.

    Most strata then have the same few cases, exposed subjects or unexposed subjects,
    with others beside them. The arrays are (group, level, stratum), and the first
    level is the reference.
    """
    subjects = sizes.sum(axis=1)
    n_sets = np.count_nonzero(subjects > 1)
    alone = np.count_nonzero(subjects == 1)
    if n_sets < min_sets or alone > MAX_SHARE_ALONE * (n_sets + alone):
        return False
    unexposed = sizes[:, 0]
    return any(
        np.count_nonzero((margin == fixed) & (subjects > fixed))
        >= MIN_SHARE_ALIKE * n_sets
        for margin in (events.sum(axis=1), unexposed, subjects - unexposed)
        for fixed in range(1, MAX_FIXED_MARGIN + 1)
    )
