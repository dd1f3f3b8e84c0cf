"""The clusters that a linearized variance needs."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests.thresholds.texts import caution, warned


def model(clusters):
    """Each cluster is (stratum, exposure, events, subjects)."""
    data = pd.DataFrame(clusters, columns=["s", "x", "y", "n"])
    return st.MantelHaenszel.from_formula(
        "y ~ x | s", data, trials="n", survey=st.Survey()
    )


def group(stratum, exposure, events):
    return [(stratum, exposure, y, 40) for y in events]


def split(clusters_in_a_group):
    """Strata of 120 against 120. With m clusters in a group, 1 / 2m is missed."""
    return model(
        [
            (s, x, 40 // m + (s + x + i) % 3, 120 // m)
            for s, m in enumerate(clusters_in_a_group)
            for x in (0, 1)
            for i in range(m)
        ]
    )


@pytest.mark.parametrize(("threes", "narrow"), [(6, True), (5, False)])
def test_15_percent_of_the_variance_may_be_missed(threes, narrow):
    # 15.3% and 14.8%, with the centring.
    res = split([3] * threes + [4] * (10 - threes)).fit()
    assert ("so few clusters" in caution(res)) == narrow


@pytest.mark.parametrize(("ones", "warns"), [(8, True), (7, False)])
def test_missing_35_percent_of_the_variance_earns_a_warning(ones, warns):
    # 35.7% and 34.4%.
    assert ("too narrow" in warned(split([1] * ones + [2] * (20 - ones)).fit)) == warns


@pytest.mark.parametrize(("exposed", "few"), [(9, True), (10, False)])
def test_a_survey_needs_20_clusters(exposed, few):
    events = 15 + np.arange(10) % 3
    res = model(group(0, 0, events) + group(0, 1, events[:exposed])).fit()
    assert ("fewer than 20 clusters" in caution(res)) == few
    for test in (res.test_association(), res.test_trend()):
        assert ("fewer than 20 clusters" in test.note) == few
    assert " ".join(str(res.summary()).split()).count("fewer than 20") == few


@pytest.mark.parametrize(("last", "thin"), [([9], True), ([10, 1], False)])
def test_a_cell_needs_8_equal_clusters(last, thin):
    # By Kish's formula, they are worth 7.99 and 8.19.
    events = [10] * 7 + last + [0] * 6
    res = model(group(0, 0, 15 + np.arange(14) % 3) + group(0, 1, events)).fit()
    assert ("come from few clusters" in caution(res)) == thin


@pytest.mark.parametrize(("last", "thin"), [([9], True), ([10, 1], False)])
def test_homogeneity_needs_5_equal_clusters_in_each_cell(last, thin):
    # They are worth 4.99 and 5.19.
    ample, events = 15 + np.arange(10) % 3, [10] * 4 + last + [0] * 4
    clusters = group(0, 0, ample) + group(0, 1, ample)
    res = model(clusters + group(1, 0, ample) + group(1, 1, events)).fit()
    assert ("few clusters have events" in res.test_homogeneity().note) == thin


@pytest.mark.parametrize(("events", "heavy"), [(66, True), (67, False)])
@pytest.mark.parametrize("measure", ["or", "rd"])
def test_the_variance_needs_6_expected_events(events, heavy, measure):
    # Each arm's squared weights are worth 49.2 rows, with 5.96 and 6.05 events in all.
    row = np.arange(1010)
    arm = pd.DataFrame({"y": row < events, "w": np.where(row < 1000, 1, 9)})
    data = pd.concat([arm.assign(x=x, s=row % 3, c=row % 50 + 50 * x) for x in (0, 1)])
    tables = st.Tables.from_formula("y ~ x | s", data, survey=st.Survey("w", "c"))
    for own in (tables, tables.collapse(), tables.merge({"a": [0, 1], "b": [2]})):
        res = st.MantelHaenszel(own, measure).fit()
        assert ("much of the weight" in caution(res)) == heavy
