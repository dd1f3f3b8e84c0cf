"""A product with the exposure that was made as a column of the data.

It would keep its observed value while the exposure is set to each level. Its mark is
that the other terms determine it within each level, but not over all of them.
"""

from __future__ import annotations

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.messages import Reason
from stratmodels.methods import logistic
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.regression_standardization import Fitted
from stratmodels.wording import listing

# Of a level's subjects, who would break the pattern if the levels were alike. With
# fewer, a rare category can make it by chance.
MIN_EXPECTED_EXCEPTIONS = 5
_ROUNDING = 1e-6


def refuse_hidden_products(
    model: Fitted, sizes: FloatArray, names: list[str], first: int, exposure: str
) -> None:
    """`sizes` are unweighted. The columns before `first` are those of the strata."""
    sample = model.sample
    columns = np.setdiff1d(model.basis.kept, sample.exposed_columns)
    x, suspect = sample.x[:, columns], columns >= first
    for level in np.unique(sample.level):
        if suspect.any():
            suspect &= _determined(x, sizes, sample.level == level)
    if terms := [names[j] for j in columns[suspect]]:
        raise StratModelsError(
            Reason(
                f"Within each level of {exposure}, the other terms determine "
                f"{listing(terms, len(terms))}, as they do a product with the "
                "exposure, so one cannot change without the other.",
                f"Write a product in covariates= as '{exposure} * covariate', in place "
                "of a column that holds it. If it is no product, leave it out.",
            )
        )


def _determined(x: FloatArray, sizes: FloatArray, own: BoolArray) -> BoolArray:
    """The columns of any combination that is 0 in these cells, and not by chance."""
    basis = logistic.basis(x[own], sizes[own])
    parts = np.abs(basis.null) * np.abs(x).max(axis=0)[:, None]
    exceptions = np.abs(x @ basis.null) > _ROUNDING * parts.max(axis=0)
    free = sizes[own].sum() - len(basis.kept)
    firm = sizes @ exceptions / sizes.sum() * free >= MIN_EXPECTED_EXCEPTIONS
    return (parts > _ROUNDING * parts.max(axis=0))[:, firm].any(axis=1)
