"""Whether two levels' estimates differ by the effect of one against the other.

Each level is compared with the reference under its own weights. If the effect varies
between strata and the levels lie in different ones, the difference holds that too.
"""

from __future__ import annotations

import itertools

import numpy as np

from stratmodels.messages import Caution
from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, PooledEffect, quiet
from stratmodels.methods.measures import Measure
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text

# In the contrast's standard errors. This much turns a level of 5% into 6.4%.
MAX_GAP = 0.35
# As a share of the difference. A smaller gap leaves a large difference standing, and
# lets at most 6.7% of true nulls be rejected.
MAX_SHARE_OF_DIFFERENCE = 0.2


@quiet
def cautions(
    tables: Tabulation,
    measure: Measure,
    estimate: PooledEffect,
    contrasts: FloatArray,
    errors: FloatArray,
) -> list[str]:
    """`contrasts` has a row of weights for each, and `errors` its standard error."""
    t, design = tables.counts, tables.design
    n_levels, levels = design.n_levels, design.exposure.levels
    by_level = np.abs(contrasts).reshape(len(contrasts), -1, n_levels)
    used = np.flatnonzero(by_level.any(axis=(0, 1)))
    shares = estimate.weights / estimate.weights.sum(axis=-1, keepdims=True)
    for i, j in itertools.combinations(used, 2):
        one, other = slice(i, None, n_levels), slice(j, None, n_levels)
        pair = Counts(t.a[one], t.n1[one], t.a[other], t.n1[other], t.person_time)
        direct = measure.link(mantel_haenszel.pooled(pair, measure))
        difference = estimate.params[one] - estimate.params[other]
        gap = np.abs(difference - direct)
        # Under one standard, the difference is an average of the direct effects.
        alike = np.isclose(shares[one], shares[other]).all(axis=-1)
        weight = np.minimum(by_level[..., i], by_level[..., j])
        near = weight * gap <= MAX_GAP * errors[:, None]
        near |= gap <= MAX_SHARE_OF_DIFFERENCE * np.abs(difference)
        if ((weight > 0) & ~alike & ~near).any():
            return [
                Caution(
                    f"The levels '{label_text(levels[i])}' and "
                    f"'{label_text(levels[j])}' are each weighted to their own strata, "
                    "so their estimates can differ where the levels do not.",
                    f"To compare them within strata, fit again with "
                    f"reference={_as_argument(levels[j])!r}.",
                )
            ]
    return []


def _as_argument(level: object) -> object:
    """NumPy's scalars and pandas' intervals print as calls."""
    plain = level.item() if isinstance(level, np.generic) else level
    return plain if isinstance(plain, (str, int, float)) else label_text(plain)
