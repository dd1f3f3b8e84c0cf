"""One rule recognizes matched sets, wherever the answer matters."""

import warnings

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.methods.matching import are_matched_sets


def matched(*kinds):
    """Each kind is (strata, cases, subjects, exposed)."""
    rows = np.repeat([x[1:] for x in kinds], [x[0] for x in kinds], axis=0)
    cases, subjects, exposed = rows.T.astype(float)
    in_exposed = np.minimum(cases, exposed)
    events = np.array([[cases - in_exposed, in_exposed]])
    return are_matched_sets(events, np.array([[subjects - exposed, exposed]]))


@pytest.mark.parametrize(
    "inside, outside",
    [
        ([(8, 1, 2, 0)], [(7, 1, 2, 0)]),
        ([(80, 1, 2, 0), (20, 0, 2, 0)], [(79, 1, 2, 0), (21, 0, 2, 0)]),
        ([(20, 1, 2, 0), (20, 1, 1, 0)], [(20, 1, 2, 0), (21, 1, 1, 0)]),
        ([(20, 3, 10, 5)], [(20, 4, 10, 5)]),
        ([(20, 0, 10, 3)], [(20, 0, 10, 4)]),
        ([(20, 0, 10, 7)], [(20, 0, 10, 6)]),
        ([(20, 2, 3, 0)], [(20, 2, 2, 0)]),
    ],
    ids=["sets", "alike", "alone", "cases", "exposed", "unexposed", "no control"],
)
def test_each_threshold_from_both_sides(inside, outside):
    assert matched(*inside)
    assert not matched(*outside)


def study(n_sets, cases, controls):
    """Every other set has no exposed member."""
    sets, member = np.divmod(np.arange(n_sets * (cases + controls)), cases + controls)
    exposed = (sets % 2 == 0) & (member == sets // 2 % (cases + controls))
    return pd.DataFrame({"y": member < cases, "x": exposed, "s": sets, "g": member > 0})


def said(data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = st.MantelHaenszel.from_formula("y ~ x | s", data, **options).fit()
    return " ".join([str(res.summary()), *(str(x.message) for x in caught)])


@pytest.mark.parametrize(
    "design, expected",
    [((40, 1, 5), True), ((40, 2, 2), True), ((8, 1, 1), True), ((40, 4, 8), False)],
)
def test_the_summary_and_both_warnings_agree(design, expected):
    data = study(*design)
    assert ("Matched sets, by pattern" in said(data)) == expected
    assert ("give no comparison" not in said(data)) == expected
    assert ("varies within matched sets" in said(data, by="g")) == expected


def test_two_sets_are_spared_the_advice_to_bin():
    with pytest.raises(st.StratModelsError, match="same exposure"):
        said(study(2, 1, 1).assign(x=[0, 0, 1, 1]))
    with pytest.raises(st.StratModelsError, match="bin it"):
        said(study(2, 1, 1).assign(x=[0, 0, 1, 1])[:3])


@pytest.mark.parametrize("controls, expected", [(29, True), (30, False)])
def test_only_small_sets_are_shown_by_pattern(controls, expected):
    assert ("by pattern" in said(study(12, 1, controls))) == expected


@pytest.mark.parametrize("split, expected", [(4, False), (5, True)])
def test_groups_may_split_a_few_sets(split, expected):
    data = study(40, 1, 5).assign(g=lambda x: x.g | (x.s >= split))
    assert ("varies within matched sets" in said(data, by="g")) == expected
