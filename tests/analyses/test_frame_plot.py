"""`plot_forest` draws the frames of `compare` and of the user."""

import pandas as pd
import pytest

import stratmodels as st
from tests.analyses.trial import subjects
from tests.report.layout import check_layout, prose, strings

DATA = subjects(arms=("placebo", "high", "low"))
OWN = pd.DataFrame({"effect": [2.0], "lower": [1.0], "upper": [4.0]}, ["mine"])


def fit(formula, **keywords):
    return st.MantelHaenszel.from_formula(formula, DATA, **keywords).fit()


def test_models_stand_side_by_side_under_plain_names_of_their_terms():
    frame = st.compare({"crude": fit("y ~ C(arm)"), "full": fit("y ~ C(arm) | sex")})
    figure = st.plot_forest(frame)
    models = ["crude", "full"]
    assert strings(figure)[1:7] == ["arm: high", *models, "arm: low", *models]
    squares = [x.get_xdata()[0] for x in figure.axes[0].lines if x.get_marker() == "s"]
    assert squares == list(frame["effect"].iloc[[0, 2, 1, 3]])
    assert figure.axes[0].get_xscale() == "log"
    check_layout(figure)


def test_different_ratios_are_named_and_differences_are_kept_apart():
    fits = {name: fit("y ~ z", measure=name) for name in ("or", "rr", "rd")}
    frame = st.compare(fits)
    assert {"odds ratio", "risk ratio"} <= set(strings(st.plot_forest(frame[:2])))
    assert st.plot_forest(frame[2:]).axes[0].get_xscale() == "linear"
    with pytest.raises(st.StratModelsError, match="share an axis.* == 'odds_ratio'"):
        st.plot_forest(frame)


@pytest.mark.parametrize(("name", "null"), [("OR", 1), ("S", 1), ("RERI", 0)])
def test_no_effect_is_drawn_where_the_measure_has_it(name, null):
    ax = st.plot_forest(OWN.assign(measure=name)).axes[0]
    assert ax.lines[0].get_xdata()[0] == null


def test_the_level_of_the_limits_is_never_guessed():
    assert "%" not in prose(st.plot_forest(OWN, measure="hazard_ratio"))
    assert "99% CI" in prose(st.plot_forest(OWN, measure="rr", alpha=0.01))
    frame = st.subgroups("y ~ z", DATA, ["sex"]).to_frame(0.1)
    before = frame.copy()
    assert "90% CI" in prose(st.plot_forest(frame[1:], columns=["effect", "crude"]))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("frame", "measure", "message"),
    [
        (OWN, None, "Pass measure="),
        (OWN, "hr", "measure='hr'"),
        (OWN.assign(measure="rate"), None, "means no effect"),
        (OWN - 3, "rr", "np.exp"),
        (OWN[:0], "rr", "no rows"),
        (OWN[["effect"]], "rr", "'lower' and 'upper'"),
        (OWN.assign(lower="a"), "rr", "must hold numbers"),
        (OWN.assign(lower=9), "rr", "exceeds 'upper' for 'mine'"),
        ([OWN], "rr", "st.compare"),
    ],
)
def test_refusals(frame, measure, message):
    with pytest.raises(st.StratModelsError, match=message):
        st.plot_forest(frame, measure=measure)
