"""What LogRank reads, and what it refuses."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import stratmodels as st
from tests.reading.test_engines import engine  # noqa: F401
from tests.survival_samples import fit, trials

DATA = trials(3, (20, 20), 0.7, visits=10).assign(n=[1, 2, 0] * 40)
START = pd.Timestamp("2020-01-01")
DAYS = pd.to_timedelta(DATA["time"], unit="D")


def with_first(name, value):
    return DATA.assign(**{name: DATA[name].mask(DATA.index == 0, value)})


@pytest.mark.parametrize(
    "data, options, message",
    [
        (with_first("time", -3), {}, "'time' holds -3, which is negative"),
        (with_first("time", np.inf), {}, "'time' holds an infinite"),
        (with_first("entry", -1), {"entry": "entry"}, "'entry' holds -1"),
        (with_first("entry", 99), {"entry": "entry"}, "1 subject, as where entry = 99"),
        (
            DATA.assign(entry=DATA["time"]),
            {"entry": "entry"},
            "not before time for 120",
        ),
        (with_first("y", 2), {}, r"two values.* 2 \(1 row\)"),
        (with_first("y", 2), {"event": 1}, "cause-specific"),
        (DATA.assign(y=DATA["y"] + 1), {}, "Say which with event="),
        (DATA.assign(time=START + DAYS), {}, "holds dates, such as 2020-01-"),
        (DATA.assign(time=(START + DAYS).dt.date), {}, "holds dates"),
        (DATA.assign(time=(START + DAYS).astype(str)), {}, "holds dates"),
        (DATA.assign(time=DAYS), {"entry": "entry"}, "same form"),
        (DATA, {"survey": st.Survey(weights="n")}, "takes no survey="),
        (DATA, {"person_time": "time"}, "takes no person_time="),
        (DATA, {"strata": "s"}, r"after '\|'"),
        (DATA, {"measure": "or"}, "'hazard_ratio'"),
        (DATA, {"entry": "y"}, "'y' is used twice"),
        (DATA, {"freq_weights": [0.5] * 120}, "fractional"),
        (with_first("time", np.nan), {"missing": "raise"}, "fill in time in the data"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(st.StratModelsError, match=message):
        fit(data, **options)


def test_bad_calls_are_named():
    for call, message in (
        (lambda: st.LogRank.from_formula("y ~ x", DATA), "needs time="),
        (lambda: st.LogRank(st.datasets.tables("oc_mi")), "takes no Tables"),
        (lambda: fit(DATA, "y + n ~ x"), "one outcome"),
        (lambda: st.LogRank.from_formula("Surv(time, y) ~ x", DATA), "no Surv"),
        (lambda: fit(DATA, "y ~ x + strata(s)"), "without strata.*PHReg"),
        (lambda: fit(DATA, "y ~ 1 | s"), "SurvfuncRight"),
        (lambda: fit(DATA, entry=0), "not one number for all"),
        (lambda: fit(DATA, ties="exact"), "'efron', 'breslow', 'mantel-cox'"),
        (lambda: fit(DATA).test_modification(), "Pass by="),
    ):
        with pytest.raises(st.StratModelsError, match=message):
            call()


@pytest.mark.parametrize(
    "name",
    [
        "CNSR",
        "os_cnsr",
        "censored",
        "isCensored",
        "cens",
        "OSCNSR",
        "pfscensor",
        "alive",
    ],
)
def test_a_flag_of_censoring_is_doubted_until_the_event_is_named(name):
    data = DATA.assign(**{name: 1 - DATA["y"]})
    with pytest.warns(st.DataWarning, match="pass event=0"):
        fit(data, f"{name} ~ C(x) | s")
    for res in (
        fit(data, f"{name} ~ C(x) | s", event=0),
        fit(data, f"I({name} == 0) ~ C(x) | s"),
    ):
        assert_allclose(res.params, fit(DATA).params)


@pytest.mark.parametrize("name", ["uncensored", "census", "licensed", "not_alive"])
def test_other_names_are_not(name):
    assert fit(DATA.assign(**{name: DATA["y"]}), f"{name} ~ x").notes == []


def test_only_the_order_of_times_matters_and_an_event_at_zero_counts():
    expected = fit(DATA).conf_int()
    assert DATA.query("time == 1")["y"].any()
    for time in (DATA["time"] - 1, np.sqrt(DATA["time"]), DATA["time"] * 1e9, DAYS):
        assert_allclose(fit(DATA.assign(time=time)).conf_int(), expected)
    assert "years of 365.25" in fit(DATA.assign(time=DAYS)).notes[0]


def test_ties_survive_calendar_years_that_were_written_to_a_file():
    start = 2010 + np.arange(len(DATA)) * 17 / 365.25
    start, end = (
        np.array([float(f"{year:.15g}") for year in years])
        for years in (start, start + DATA["time"] / 365.25)
    )
    assert_allclose(fit(DATA.assign(time=end - start)).params, fit(DATA).params)


def test_the_advice_for_an_exit_on_the_day_of_entry_works_at_time_zero():
    data = DATA.assign(time=DATA["time"] - 1, entry=0)
    with pytest.raises(st.StratModelsError, match="half a day to every time of exit"):
        fit(data, entry="entry")
    mended = fit(data.assign(time=data["time"] + 0.5), entry="entry")
    assert_allclose(mended.conf_int(), fit(data).conf_int())


def test_dates_written_as_numbers_are_doubted():
    packed = (START + DAYS).dt.strftime("%Y%m%d").astype(int)
    with pytest.warns(st.DataWarning, match="look like dates, such as 20200102"):
        fit(DATA.assign(time=packed))
    assert fit(DATA.assign(time=packed + 40)).notes == fit(DATA).notes


def test_follow_up_that_is_split_in_two_rows_gives_the_same():
    early = DATA.assign(y=DATA["y"] * (DATA["time"] <= 4), time=DATA["time"].clip(0, 4))
    split = fit(
        pd.concat([early, DATA.query("time > 4").assign(entry=4)]), entry="entry"
    )
    assert_allclose(split.conf_int(), fit(DATA).conf_int())
    assert_allclose(split.groups_frame()["time"], DATA.groupby("x")["time"].sum())


def test_missing_rows_and_subsets():
    expected = fit(DATA.iloc[1:])
    for name in ("time", "entry", "y", "x", "s"):
        res = fit(with_first(name, np.nan), entry="entry")
        assert_allclose(res.params, expected.params)
        assert res.nobs == 119 and f"{name} is missing in 1 row" in res.notes[0]
    res = st.LogRank.from_formula(
        "y ~ x | s", DATA, DATA.index > 0, time=DATA["time"].to_numpy()
    )
    assert_allclose(res.fit().params, expected.params)


def test_a_time_that_only_the_events_have_is_doubted():
    data = trials(2, (50, 50), risk=0.97)
    with pytest.warns(st.DataWarning, match="time at which follow-up ended"):
        fit(data.assign(time=data["time"].where(data["y"] == 1)))


def test_later_changes_to_the_data_do_not_reach_the_model():
    data = DATA.copy()
    model = st.LogRank.from_formula("y ~ x | s", data, time="time")
    data.loc[:, "time"] = 1.0
    assert_allclose(model.fit().params, fit(DATA).params)


@pytest.mark.parametrize(
    "options", [{}, {"entry": "entry", "freq_weights": "n", "by": "s"}]
)
def test_engines_give_what_pandas_gives(engine, options):  # noqa: F811
    data = with_first("time", np.nan).assign(entry=[0, 0.5] * 60)
    res = fit(engine(pa.Table.from_pandas(data)), **options)
    assert res.summary().as_text() == fit(data, **options).summary().as_text()
