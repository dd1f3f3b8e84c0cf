"""Matched sets counted by pattern, as in McNemar's table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.inference.fit import Fit
from stratmodels.methods.arrays import FloatArray
from stratmodels.reading.design import side_by_side

_LARGEST_SET = 100
_BY_OUTCOME = ("cases", "controls", "exposed cases", "exposed controls")
_BY_EXPOSURE = ("exposed", "unexposed", "exposed events", "unexposed events")


def matched_frame(fit: Fit) -> pd.DataFrame:
    t = fit.counts
    if fit.tables.survey:
        raise StratModelsError(
            "matched_frame() counts sets without their weights or clusters. For that "
            "table, fit without survey=."
        )
    if t.person_time or not fit.tables.stratified or t.n.max() > _LARGEST_SET:
        raise StratModelsError(
            f"matched_frame() counts strata of up to {_LARGEST_SET} subjects, named "
            "after '|' in the formula. For these data, use strata_frame() or "
            "groups_frame()."
        )
    if _sampled_by_outcome(fit):
        names, parts = _BY_OUTCOME, (t.m1, t.m0, t.a, t.c)
    else:
        names, parts = _BY_EXPOSURE, (t.n1, t.n0, t.a, t.b)
    kept = (parts[0] > 0) & (parts[1] > 0)
    columns = [np.nonzero(kept)[0], *(x[kept].astype(np.int64) for x in parts)]
    shape = (fit.size, *[int(t.n.max()) + 1] * 4)
    found = pd.Series(np.ravel_multi_index(columns, shape)).value_counts()
    comparison, *pattern = np.unravel_index(found.index.to_numpy(), shape)
    index = pd.MultiIndex.from_arrays([comparison, *pattern], names=["row", *names])
    frame = found.set_axis(index).unstack(fill_value=0)
    frame = frame.sort_index(ascending=[True, True, True, False])
    frame = frame.sort_index(axis=1, ascending=False)
    rows, frame = frame.index.get_level_values(0), frame.droplevel(0)
    if fit.size == 1:
        return frame
    labels = fit.index if fit.index.names != [None] else fit.index.rename("term")
    return frame.set_axis(side_by_side(labels.take(rows), frame.index))


def _sampled_by_outcome(fit: Fit) -> bool:
    """Whether the sets agree more in their cases than in their exposed subjects."""
    events, sizes = fit.counts.by_level(fit.design.n_levels)
    n = sizes.sum(axis=1)

    def most_common(margin: FloatArray) -> int:
        return int(np.bincount(margin[n > 0].astype(np.int64)).max())

    cases = most_common(events.sum(axis=1))
    exposed = max(most_common(sizes[:, 0]), most_common(n - sizes[:, 0]))
    return cases > exposed
