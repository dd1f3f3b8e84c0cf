"""Every value that other programs, or the formulas evaluated directly, give."""

import numpy as np
import pytest

import stratmodels as st
from tests import reference

ESTIMATORS = (
    "MantelHaenszel",
    "InverseVariance",
    "RandomEffects",
    "WeightedAverage",
    "Standardized",
    "GartNam",
    "MiettinenNurminen",
    "ConditionalMLE",
    "ExactUnconditional",
)
PUBLISHED = sorted(set(reference.DATASETS) & set(st.datasets.available().index))


@pytest.mark.parametrize("case", reference.cases(*ESTIMATORS))
def test_through_arrays(case):
    reference.check(case)


@pytest.mark.parametrize("case", reference.cases("MantelHaenszel", datasets=PUBLISHED))
def test_through_a_formula(case):
    reference.check(case, st.datasets.tables(case["dataset"]))


@pytest.mark.parametrize("name", PUBLISHED)
def test_shipped_data_hold_the_published_counts(name):
    found = st.datasets.tables(name).to_frame().to_numpy().tolist()
    np.testing.assert_array_equal(
        sorted(found), sorted(reference.DATASETS[name]["rows"])
    )
