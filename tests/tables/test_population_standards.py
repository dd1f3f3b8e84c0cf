"""Standard populations meet the data's age bands."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as some

import stratmodels as st
from stratmodels.reading.coding.bands import read_band
from stratmodels.tables.standard_weights import match_standard, named_standard

# Segi's weights at ages 0-14, 15-44, 45-64 and 65+, added up by hand.
SEGI = [31000, 43000, 19000, 7000]


def segi(labels):
    return named_standard("segi", pd.Index(labels, name="age"))


@pytest.mark.parametrize(
    "start, end, labels",
    [
        (0, 1, ["<1", "< 1 year", "Under 1", "0", "00 years", "[0, 1)"]),
        (0, 5, ["00-04", "<5", "≤4", "4 and under", "Y_LT5", "(-0.001, 4.0]", "[0,4]"]),
        (5, 10, ["5 to 9", "5_9", "Y5-9", "aged 5 - 9", "(4, 9]", "5 to <10", "5-9y"]),
        (45, 65, ["45–64", "45—64 yrs", "Ages 45 through 64 years"]),
        (85, math.inf, ["85+", "85 and over", "85 years or older", "≥85", ">84"]),
        (85, math.inf, ["85+ years", "Y_GE85", "85 plus", "[85.0, inf)", "(84,Inf]"]),
    ],
)
def test_bands_as_people_write_them(start, end, labels):
    for label in labels:
        band = read_band(label).in_whole_years()
        assert (band.start, band.end) == (start, end), label


@pytest.mark.parametrize("label", ["Total", "9-5", "0-11 months", "05-Sep", True, ""])
def test_what_is_no_band(label):
    assert read_band(label) is None


@pytest.mark.parametrize(
    "labels, note",
    [
        (["0-14", "15 to 44", "45–64", "65 and over"], None),
        (pd.IntervalIndex.from_breaks([0, 15, 45, 65, np.inf], "left"), None),
        (pd.IntervalIndex.from_breaks([-1, 14, 44, 64, np.inf]), None),
        (pd.IntervalIndex.from_breaks([0, 15, 45, 65, 120], "left"), "read as 65+"),
        (["0-15", "15-45", "45-65", "65+"], "share their edges"),
    ],
)
def test_the_standard_is_added_up_into_wider_bands(labels, note):
    standard = segi(labels)
    assert standard.weights.tolist() == SEGI
    assert not standard.truncated_to
    assert note in standard.notes[0] if note else not standard.notes


def test_intervals_that_hold_their_right_edge_get_a_warning():
    with pytest.warns(st.StratModelsWarning, match="right=False"):
        standard = segi(pd.IntervalIndex.from_breaks([0, 15, 45, 65, np.inf]))
    assert standard.weights.tolist() == SEGI


def test_bare_numbers_are_first_ages():
    standard = segi(range(0, 90, 5))
    assert standard.weights.tolist() == st.datasets.standard_population("segi").tolist()
    assert "from 0-4 to 85+" in standard.notes[0]


def test_part_of_the_ages_gives_a_truncated_rate():
    standard = segi(["45-64", "35-44"])
    assert standard.weights.tolist() == [19000, 12000]
    assert standard.truncated_to == "35-64"
    assert "31.0% of the standard" in standard.notes[0]


@given(some.sets(some.integers(1, 17)), some.randoms())
def test_any_grouping_in_any_order_keeps_the_weights(cuts, random):
    sizes = st.datasets.standard_population("us2000")
    first = np.array([0, 1, *range(5, 90, 5)])
    edges = [0, *sorted(5 * cut for cut in cuts), math.inf]
    bands = list(zip(edges, edges[1:], strict=False))
    random.shuffle(bands)
    labels = [f"{a}+" if b == math.inf else f"{a}-{b - 1}" for a, b in bands]
    expected = [sizes[(first >= a) & (first < b)].sum() for a, b in bands]
    assert named_standard("us2000", pd.Index(labels)).weights.tolist() == expected


@pytest.mark.parametrize(
    "labels, message",
    [
        (["1-4", "5+"], "'1-4' of age splits the band '0-4'"),
        (["0-17", "18+"], "'0-17' of age splits the band '15-19'"),
        (["0-84", "85-89"], r"'85-89' of age splits the band '85\+'"),
        (["0-14", "20+"], "gap between '0-14' and '20.'.*ages 15-19"),
        (["0-14", "10-44", "45+"], "'0-14' and '10-44' overlap"),
        (["0-4", "00-04", "5+"], "overlap"),
        (["0-64", "65+", "85+"], "overlap"),
        (["0-64", "65+", "Unknown"], "'Unknown' cannot be read"),
        (["1990-1994", "1995-1999"], "'1995-1999' is too large to be an age"),
        ([40, 45, 50], "do not say where the last band"),
        ([60, 65, 75, 80, 85], "gap between 65 and 75"),
    ],
)
def test_bands_that_do_not_fit_are_named(labels, message):
    with pytest.raises(st.StratModelsError, match=message):
        segi(labels)


def test_a_standard_of_ones_own():
    labels = pd.Index(["0-9", "10-19"], name="age")
    own = {"10-14": 3, "0-4": 1, "5-9": 2, "15-19": 4}
    assert match_standard("own", own, labels).weights.tolist() == [3, 7]
    with pytest.raises(st.StratModelsError, match="'10-19' of age reaches beyond"):
        match_standard("own", {"0-4": 1, "5-9": 2}, labels)
    with pytest.raises(st.StratModelsError, match="no weight for stratum '2'"):
        match_standard("own", {1: 1}, pd.Index([1, 2]))
    with pytest.raises(st.StratModelsError, match="weight to '3'"):
        match_standard("own", {1: 1, 2: 1, 3: 1}, pd.Index([1, 2]))


def test_crossed_strata_match_by_the_names_of_their_levels():
    labels = pd.MultiIndex.from_product([[0, 1], [0, 1]], names=["old", "male"])
    sizes = pd.Series([1, 2, 3, 4], labels).swaplevel()
    assert match_standard("own", sizes, labels).weights.tolist() == [1, 2, 3, 4]
    with pytest.raises(st.StratModelsError, match="age bands alone"):
        named_standard("segi", labels)
