"""The overdispersed funnel, and the note on a plain one that flags too many."""

import numpy as np
import pytest

import stratmodels as st
from stratmodels.methods import poisson


def smr(observed, expected):
    data = {"unit": range(len(observed)), "y": observed, "e": expected}
    return st.SMR.from_formula("y ~ unit", data, expected="e").fit()


def draw(size, tau, seed=0):
    rng = np.random.default_rng(seed)
    expected = np.exp(rng.uniform(1, 8, size))
    return rng.poisson(expected * (1 + tau * rng.normal(size=size)) ** 2), expected


def test_it_finds_the_spread_and_flags_at_its_level():
    observed, expected = draw(4000, 0.1)
    assert poisson.funnel_variance(observed, expected, 1) == pytest.approx(
        0.01, rel=0.1
    )
    res = smr(observed, expected)
    assert (res.funnel_frame(0.05)["flag"] != "").mean() > 0.3
    frame = res.funnel_frame(0.05, overdispersion=True)
    assert (frame["flag"] != "").mean() == pytest.approx(0.05, abs=0.01)
    outside = ~frame["effect"].between(frame["lower_curve"], frame["upper_curve"])
    assert outside[frame["flag"] != ""].all()
    assert outside.mean() < 0.06


def test_an_outlier_does_not_hide_itself():
    observed, expected = draw(30, 0.05)
    observed[expected.argmax()] *= 3
    frame = smr(observed, expected).funnel_frame(overdispersion=True)
    assert np.flatnonzero(frame["flag"] != "").tolist() == [expected.argmax()]


def test_without_a_spread_it_is_the_plain_funnel():
    res = smr([98, 100, 103], [100.0] * 3)
    frame = res.funnel_frame(overdispersion=True)
    assert frame.equals(res.funnel_frame())
    assert "not widened" in frame.attrs["notes"][0]


@pytest.mark.parametrize(
    ("size", "outside", "said"),
    [(10, 4, True), (9, 4, False), (10, 3, False), (24, 5, True), (25, 5, False)],
)
def test_the_note_needs_ten_populations_with_four_and_a_fifth_outside(
    size, outside, said
):
    observed = [130, 70, 130, 70, 130][:outside] + [100] * (size - outside)
    res = smr(observed, [100.0] * size)
    assert any("overdispersion=True" in note for note in res.notes) == said
    assert bool(res.funnel_frame().attrs["notes"]) == said


def test_the_plot_says_what_its_curves_allow_for():
    res = smr(*draw(60, 0.1))
    assert "not unusual" in " ".join(res.plot_funnel().axes[0].get_xlabel().split())
    assert "winsorized" in res.plot_funnel(overdispersion=True).axes[0].get_xlabel()
    with pytest.raises(st.StratModelsError, match="overdispersion"):
        res.plot_funnel(overdispersion="yes")
