"""`test_modification`: whether the effect is the same in all `by=` groups."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.inference.estimates import Estimates
from stratmodels.inference.fit import Fit
from stratmodels.inference.named_test import NamedTest
from stratmodels.methods import homogeneity
from stratmodels.reading.design import Design
from stratmodels.wording import listing


def test(fit: Fit) -> NamedTest:
    return wald(fit.estimates, fit.design)


def groups_of(design: Design) -> pd.Index:
    if design.groups is None:
        raise StratModelsError(
            "test_modification() compares the groups of by=, and this fit has "
            "none. Pass by= to from_formula; to compare strata, use "
            "test_homogeneity()."
        )
    return design.groups


def wald(estimates: Estimates, design: Design) -> NamedTest:
    groups = groups_of(design)
    shape = len(groups), design.n_levels
    variance = estimates.bse.reshape(shape) ** 2
    found = homogeneity.across_groups(estimates.params.reshape(shape).T, variance.T)
    notes = []
    if (lost := np.isnan(variance).any(axis=1)).any():
        names = listing(groups[lost], lost.sum())
        notes.append(f"Left out where there is no standard error: {names}.")
    if not design.disjoint_groups:
        notes.append("The rows of the arrays are taken to be independent.")
    null = f"the same effect in each group of {', '.join(map(str, groups.names))}"
    terms, title = pd.Index(design.exposure.terms), "Wald test of modification"
    return NamedTest(found, terms, "wald", title, null, " ".join(notes))
