"""Cautions about the joint effects of two exposures."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import stratmodels as st


def cautions(events, method="mover"):
    """The events are those of neither exposure, a, b and both, in equal time."""
    data = {"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "y": events, "t": [1000.0] * 4}
    res = st.Interaction.from_formula("y ~ a * b", data, person_time="t").fit()
    return res.summary_frame(method=method)["caution"]


@pytest.mark.parametrize(("events", "few"), [(4, True), (5, False)])
def test_a_cell_needs_5_events(events, few):
    assert ("A cell has under" in cautions([40, events, 40, 40])["a"]) == few


@pytest.mark.parametrize(("events", "few"), [(9, True), (10, False)])
def test_the_delta_method_needs_10_events_in_a_cell(events, few):
    found = cautions([40, events, 40, 40], "delta")["RERI"]
    assert ("delta-method confidence interval is unreliable" in found) == few


@pytest.mark.parametrize(("events", "close"), [(45, True), (30, False)])
def test_a_mover_margin_needs_65_percent_of_the_delta_margin(events, close):
    # The shorter margin is 64.7% and 65.1% of it.
    assert ("far closer" in cautions([12, 30, events, 15])["RERI"]) == close


@pytest.mark.parametrize(("both", "doubtful"), [(138, True), (139, False)])
def test_synergy_needs_excess_risks_of_25_standard_errors(both, doubtful):
    # log(both / 100) / sqrt(1 / both + 1 / 100) is 2.45 and 2.51.
    assert ("Use RERI" in cautions([100, 300, 300, both])["S"]) == doubtful


@pytest.mark.parametrize(
    ("clusters", "law"), [(100, stats.t(99)), (101, stats.norm())], ids=["t", "normal"]
)
def test_students_t_is_used_below_100_degrees_of_freedom(clusters, law):
    row = np.arange(4 * clusters)
    data = pd.DataFrame({"a": row % 2, "b": row // 2 % 2, "y": row % 7})
    fit = smf.poisson("y ~ a * b", data).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": row // 4}
    )
    res = st.Interaction.from_results(fit, "a", "b")
    margin = (res.conf_int().loc["a", 1] - res.params["a"]) / res.bse["a"]
    assert margin == pytest.approx(law.isf(0.025))


@pytest.mark.parametrize("method", ["mover", "delta"])
def test_the_summary_names_the_tests_that_gave_its_p_values(method):
    data = {"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "y": [20, 40, 50, 150]}
    res = st.Interaction.from_formula("y ~ a * b", data, person_time=[9.0] * 4).fit()
    text = " ".join(str(res.summary(method=method)).split())
    pvalues = res.summary_frame(method=method)["pvalue"]
    wald = np.isclose(pvalues, 2 * stats.norm.sf(np.abs(res.params / res.bse)), atol=0)
    others = ["RERI", "AP"] if method == "mover" else []
    assert pvalues.index[~wald].tolist() == others
    assert "from Wald tests" in text
    assert ("RERI and AP are from inverting their MOVER" in text) == bool(others)
