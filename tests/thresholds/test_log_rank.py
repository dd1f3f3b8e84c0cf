"""Each bound of LogRank, from both sides."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.estimators.log_rank import checks, from_formula
from tests.survival_samples import fit, trials


def caution(res, method=None):
    return res.summary_frame(method=method)["caution"].iloc[0]


def with_events(exposed, unexposed, sizes=(500, 500)):
    """Evenly spread events, and the others followed to the end."""
    rows = []
    for x, (events, size) in enumerate(zip((unexposed, exposed), sizes, strict=True)):
        rows += [(x, 1, (i + 0.5 + x / 7) / events, 1) for i in range(events)]
        rows.append((x, 0, 1.0, size - events))
    data = pd.DataFrame(rows, columns=["x", "y", "time", "n"])
    return fit(data, "y ~ x", freq_weights="n")


@pytest.mark.parametrize("method, fewest", [("wald", 5), ("score", 4)])
def test_few_events(method, fewest):
    assert caution(with_events(fewest, 20), method) == ""
    for res in (with_events(fewest - 1, 20), with_events(20, fewest - 1)):
        assert f"under {fewest} events" in caution(res, method)
        assert "method='score'" in caution(res)


def test_few_events_over_time():
    assert "under 15 events" in with_events(14, 20).test_proportionality().note
    assert with_events(15, 20).test_proportionality().note == ""


def test_few_expected_events():
    assert "under 5 expected" in with_events(4, 5).test_association().note
    assert with_events(5, 6).test_association().note == ""


@pytest.mark.parametrize("ties", ["breslow", "mantel-cox"])
def test_heavy_ties_advise_efrons_rule_where_it_holds(ties):
    assert caution(fit(trials(2, (100, 100), 2, visits=20), ties=ties)) == ""
    data = trials(2, (100, 100), 2, visits=6)
    assert "Use ties='efron'" in caution(fit(data, ties=ties))
    assert caution(fit(data)) == ""


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_ties_too_heavy_for_any_rule(ties):
    data = trials(2, (100, 100), 2, risk=0.8, visits=2)
    assert "No method for ties" in caution(fit(data, ties=ties))


@pytest.mark.parametrize("events, doubted", [(75, False), (85, True), (100, True)])
def test_ties_that_could_hide_an_effect(events, doubted):
    counts = [events, 100 - events] * 2
    data = pd.DataFrame({"x": [0, 0, 1, 1], "y": [1, 0] * 2, "time": 1, "n": counts})
    res = fit(data, "y ~ x", freq_weights="n")
    assert res.effect.iloc[0] == pytest.approx(1)
    assert ("No method for ties" in caution(res)) == doubted


def pairs(exposed_first, unexposed_first, tied):
    times = [1, 2] * exposed_first + [2, 1] * unexposed_first + [1, 1] * tied
    rows = np.arange(len(times))
    return fit(pd.DataFrame({"time": times, "x": 1 - rows % 2, "s": rows // 2, "y": 1}))


def test_a_few_tied_pairs_are_no_cause_for_caution():
    # The informative pairs of R's diabetic.
    assert "ties" not in caution(pairs(28, 83, 6))
    assert "No method for ties" in caution(pairs(28, 83, 12))


def test_the_default_homogeneity_test_keeps_half_of_the_strata():
    assert pairs(2, 2, 4).test_homogeneity().df == 3
    res = pairs(3, 2, 4)
    assert np.isnan(res.test_homogeneity().pvalue)
    assert "most strata" in res.test_homogeneity().reason
    assert res.test_homogeneity("wald").df == 3


def test_hazards_that_are_clearly_not_proportional():
    data = trials(1, (60, 60), risk=0.9)
    seen = []
    for power in np.arange(1, 2.6, 0.1):
        res = fit(data.assign(time=data["time"] ** np.where(data["x"], power, 1)))
        seen.append(res.test_proportionality().pvalue)
        assert ("not proportional" in caution(res)) == (seen[-1] < 0.005)
    assert any(0.005 < p < 0.02 for p in seen) and any(0.001 < p < 0.005 for p in seen)


@pytest.mark.parametrize("size, thin", [(4, True), (40, False)])
def test_thin_strata_are_said_to_weaken_a_test_of_homogeneity(size, thin):
    res = fit(trials(10, (size, size)))
    assert ("little power" in res.test_homogeneity().note) == thin
    assert ("too small" in res.test_homogeneity("likelihood-ratio").note) == thin


@pytest.mark.parametrize(
    "origin, gap, tied",
    [(0, 5e-9, True), (0, 2e-8, False), (1e9, 5e-11, True), (1e9, 2e-10, False)],
)
def test_times_that_differ_by_rounding(origin, gap, tied):
    data = trials(2, (20, 20), visits=5)
    time = (origin + data["time"]) * (1 + gap * data["x"])
    res = fit(data.assign(time=time, entry=origin), entry="entry" if origin else None)
    assert np.allclose(res.params, fit(data).params) == tied
    assert any("by rounding" in note for note in res.notes) == tied


def test_the_most_levels_and_subjects(monkeypatch):
    monkeypatch.setattr(from_formula, "MAX_LEVELS", 3)
    monkeypatch.setattr(checks, "MAX_SUBJECTS", 30)
    assert fit(trials(1, (10, 10, 10))).cross_check()["agrees"].all()
    with pytest.raises(st.StratModelsError, match="at most 3"):
        fit(trials(1, (10,) * 4))
    with pytest.raises(st.StratModelsError, match="at most 30"):
        fit(trials(1, (10, 21))).cross_check()
