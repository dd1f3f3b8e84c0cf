"""The model's columns, which patsy builds, as observed and at each exposure level."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.covariates.subjects import Subjects
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.regression_standardization import Sample
from stratmodels.reading.design import Exposure
from stratmodels.wording import level_text

# A fit's time grows with the square of this, and more come from a measurement.
MAX_PARAMETERS = 500
# Distinct rows times parameters. A fit takes about 5 GB at this size.
MAX_ENTRIES = 120_000_000
# No factor of a formula can have this name.
_STRATUM = "|"


def build(subjects: Subjects) -> tuple[Sample, list[str]]:
    """The cells of all groups, and the name of each column."""
    import patsy

    cells, exposure = subjects.cells, subjects.design.exposure
    data = dict(subjects.covariates.values)
    coded = partial(_coded, exposure, subjects.covariates.as_number)
    data[exposure.name] = coded(cells.level)
    products = [(), (exposure.name,), *subjects.covariates.terms]
    if width := int(cells.stratum.max()):
        data[_STRATUM] = pd.Categorical.from_codes(cells.stratum, range(width + 1))
        products.insert(1, (_STRATUM,))
    for name, values in data.items():
        if isinstance(values, pd.Categorical):
            check_size(len(values.categories), 0, name)
    terms = [patsy.Term(map(patsy.LookupFactor, product)) for product in products]
    complete = patsy.NAAction(NA_types=[])
    (info,) = patsy.design_matrix_builders(
        [list(dict.fromkeys(terms))], lambda: iter([data]), 0, complete
    )
    check_size(len(info.column_names), len(cells.level))

    def matrix(of: Any, changes: dict[str, Any]) -> FloatArray:
        built = patsy.build_design_matrices([of], data | changes, complete)
        return np.asarray(built[0])

    held = [x for x in info.terms if patsy.LookupFactor(exposure.name) in x.factors]
    position = np.arange(len(info.column_names))
    exposed = np.concatenate([position[info.slice(term)] for term in held])
    settings = [
        matrix(
            info.subset(held),
            {exposure.name: coded(np.full_like(cells.level, level))},
        )
        for level in range(len(exposure.levels) + 1)
    ]
    x, names = matrix(info, {}), list(info.column_names)
    main = info.slice(terms[products.index((exposure.name,))])
    names[main] = exposure.terms
    if subjects.covariates.as_number and exposure.terms != (exposure.name,):
        # Its own term is named for a level, and so is that level's indicator.
        x[:, main.start] = cells.level
        for level, values in enumerate(settings):
            values[:, exposed == main.start] = level
    if width:
        names[info.slice(terms[1])] = _strata_names(subjects, width)
    sample = Sample(x, exposed, settings, cells.level, cells.stratum, *cells.weighted)
    return sample, names


def _coded(exposure: Exposure, as_number: bool, level: IntArray) -> Any:
    """As patsy would see it, so that its products are those of the user's own model."""
    labels = [exposure.reference, *exposure.levels]
    if as_number:
        return np.array(labels, dtype=float)[level]
    return pd.Categorical.from_codes(level, pd.Index(labels, dtype=object))


def _strata_names(subjects: Subjects, width: int) -> list[str]:
    labels = subjects.tables.labels
    if subjects.design.groups is not None:
        return ["a stratum"] * width
    name = ":".join(map(str, labels.names))
    return [f"C({name})[T.{level_text(label)}]" for label in labels[1:]]


def check_size(n_parameters: int, n_cells: int, factor: str = "") -> None:
    if n_parameters > MAX_PARAMETERS:
        subject = {"": "The model has", _STRATUM: "The strata need"}.get(
            factor, f"{factor} needs"
        )
        raise StratModelsError(
            f"{subject} {n_parameters:,} parameters; the limit is {MAX_PARAMETERS}. "
            "A measurement goes in covariates=, as a number and without C(). For many "
            "small strata, use MantelHaenszel, or statsmodels' ConditionalLogit."
        )
    if n_parameters * n_cells > MAX_ENTRIES:
        raise StratModelsError(
            f"{n_cells:,} distinct rows by {n_parameters:,} parameters are more than "
            f"the limit of {MAX_ENTRIES:,} numbers. Round the covariates, so that "
            "equal rows are counted together, or use fewer terms."
        )
