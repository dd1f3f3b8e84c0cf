"""What the cross-checks of adjusted rates and of standardized ratios share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.inference.fit import Check
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.regression import scoring
from stratmodels.regression.checks import MAX_COMPARISONS

if TYPE_CHECKING:
    from statsmodels.genmod.generalized_linear_model import GLMResults

POISSON_GLM = "GLM (Poisson, with an offset)"


def check_size(groups: pd.Index) -> None:
    if len(groups) > MAX_COMPARISONS:
        raise StratModelsError(
            f"cross_check() runs statsmodels on each population, and takes at most "
            f"{MAX_COMPARISONS} of them, not {len(groups):,}. Fit a sample of them."
        )


@quiet
def frame_of_checks(
    groups: pd.Index, checks: Callable[[int], Iterator[Check]]
) -> pd.DataFrame:
    found = [list(checks(row)) for row in range(len(groups))]
    frame = pd.DataFrame([x for rows in found for x in rows], columns=Check._fields)
    if len(groups) > 1:
        frame.index = groups.repeat([len(rows) for rows in found])
    return frame


def poisson_glm(events: FloatArray, design: FloatArray, time: FloatArray) -> GLMResults:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM, GLMResults

    model = GLM(events, design, Poisson(), offset=np.log(time))
    start = np.linalg.lstsq(design, np.log((events + 0.5) / time), rcond=None)[0]
    found = scoring.maximize(model, start)
    return GLMResults(model, found.params, found.covariance, 1.0)


def unchecked(quantity: str, why: str) -> Check:
    return Check(POISSON_GLM, quantity, np.nan, np.nan, "equal", False, why)
