"""What `cross_check()` calls close, and what it says when two estimators are not."""

import numpy as np
import pytest

import stratmodels as st
from stratmodels.inference.estimates import WALD, Estimates
from stratmodels.regression import checks
from tests.benchmarks.cross_check import DESIGNS, disagreements
from tests.samples import from_rows


@pytest.mark.parametrize("measure", DESIGNS)
def test_one_common_effect_in_large_strata_agrees(measure):
    assert disagreements(measure, 50) <= 1


@pytest.mark.parametrize(
    ("se", "excess", "edge"),
    [(0.1, 0.04**2, 0.12), (0.1, -1.0, 0.05), (0.1, np.inf, 0.05), (1e-4, 0.0, 0.01)],
)
def test_each_allowance_on_both_sides(se, excess, edge):
    estimates = Estimates(
        estimator="",
        labels=["x"],
        params=np.zeros(1),
        variance=np.array([se**2]),
        logged=True,
        methods={"wald": WALD},
        name="",
        measure="odds_ratio",
        terms=["x"],
    )
    for share in (0.99, 1.01):
        check = checks.close(estimates, 0, "", "", edge * share, excess)
        assert check.agrees == (share < 1)


@pytest.mark.parametrize("discordant", [(30, 18), (160, 130)])
def test_matched_pairs_show_and_only_their_size_is_blamed(discordant):
    pairs = np.repeat([[1, 1, 0, 1], [0, 1, 1, 1]], discordant, axis=0)
    row = st.MantelHaenszel(from_rows(pairs)).fit().cross_check().iloc[-1]
    assert not row["agrees"] and "varies between" not in row["note"]
    assert "under 30 subjects" in row["note"]


def test_the_bias_on_sets_of_five_shows_though_mantel_haenszel_is_inefficient():
    # Epi::bdendo: sets by whether the case, and how many controls, used estrogens.
    controls = np.tile(np.arange(5), 2)
    cases = np.repeat([1, 0], 5)
    sets = [3, 17, 16, 15, 5, 0, 4, 1, 1, 1]
    cases, controls = cases.repeat(sets), controls.repeat(sets)
    tables = st.Tables.from_counts(
        cases, cases + controls, 1 - cases, 5 - cases - controls
    )
    row = st.MantelHaenszel(tables).fit().cross_check().iloc[-1]
    assert [row["ours"], row["theirs"]] == pytest.approx([8.4615, 13.6769], abs=1e-4)
    assert not row["agrees"]


def test_unequal_effects_show_and_are_named():
    tables = st.Tables.from_counts([30, 650], 1000, [20, 450], 1000)
    row = st.MantelHaenszel(tables, "rd").fit().cross_check().iloc[-1]
    assert not row["agrees"] and "varies between the strata" in row["note"]
    assert "under 30" not in row["note"]
