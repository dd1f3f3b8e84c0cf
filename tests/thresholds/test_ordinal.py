"""Cautions and notes about an ordered outcome."""

import pytest

import stratmodels as st
from tests.ordinal_samples import fit_tables
from tests.thresholds.texts import caution, warned

AMPLE = [30, 30, 30]


@pytest.mark.parametrize(
    ("measure", "group", "small"),
    [
        ("cumulative_odds_ratio", [3, 3, 3], True),
        ("cumulative_odds_ratio", [3, 4, 3], False),
        ("win_odds", [6, 7, 6], True),
        ("win_odds", [7, 6, 7], False),
    ],
)
def test_a_group_needs_10_subjects_or_20_for_win_odds(measure, group, small):
    assert (
        "A group has under" in caution(fit_tables([group, AMPLE], measure))
    ) == small


@pytest.mark.parametrize(("group", "alike"), [([2, 40, 2], True), ([2, 40, 3], False)])
def test_win_odds_need_5_subjects_away_from_the_commonest_outcome(group, alike):
    for table in ([group, AMPLE], [AMPLE, group]):
        assert ("Nearly all" in caution(fit_tables(table, "win_odds"))) == alike


@pytest.mark.parametrize(("tied", "apart"), [(11, True), (13, False)])
def test_win_odds_need_3_losses(tied, apart):
    # A tie with half of the other group is a quarter of a loss.
    groups = [[0, tied, 30 - tied], [20, 20, 0]]
    for table in (groups, groups[::-1]):
        assert ("hardly overlap" in caution(fit_tables(table, "win_odds"))) == apart


@pytest.mark.parametrize(
    ("totals", "small"),
    [
        # Each group expects half of each total.
        ([8, 20, 20, 20], True),
        ([10, 20, 20, 20], False),
        ([8, 20, 20, 20, 20], False),
        ([8, 8, 8, *[20] * 11], True),
    ],
)
def test_cochran_allows_a_fifth_of_the_cells_to_expect_under_5(totals, small):
    group = [total // 2 for total in totals]
    note = fit_tables([group, group]).test_association("general").note
    assert ("expected counts are small" in note) == small


@pytest.mark.parametrize(("group", "small"), [([2, 40, 2], True), ([2, 40, 3], False)])
def test_a_test_with_scores_needs_5_expected_away_from_the_commonest(group, small):
    note = fit_tables([group, group]).test_association().note
    assert ("expected counts are small" in note) == small


@pytest.mark.parametrize(
    ("grades", "code"),
    [([5, 6, 9], True), ([6, 7, 9], False), ([1, 5, 9], True), ([0, 5, 9], False)],
)
def test_a_9_is_a_code_if_it_lies_3_grades_and_their_range_away(grades, code):
    data = {"y": grades * 2, "x": [0, 0, 0, 1, 1, 1], "n": [20] * 6}
    text = warned(st.Ordinal.from_formula, "y ~ x", data, freq_weights="n")
    assert ("code for missing" in text) == code
