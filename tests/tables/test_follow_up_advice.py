"""The advice of `split_follow_up` gives the right events and person-years."""

import numpy as np
import pandas as pd
import pytest

from tests.estimators.test_rates_advice import messages
from tests.estimators.test_rates_argument_advice import PEOPLE, split

# 1,461 and 3,652 days, which is 14 years to within a day.
DATES = pd.DataFrame(
    {"start": ["2000-01-01", "2001-01-01"], "end": ["2004-01-01", "2011-01-01"]}
).apply(pd.to_datetime)
DATES["died"] = [1, 0]
DAYS = PEOPLE.assign(start=0, end=[1461, 3652])
AGES = PEOPLE.assign(start=[48, 45], end=[52, 55], born=[1952, 1956])
BANDS = {"age": [40, 50, 60], "birth": "born"}
UTC = DATES.assign(start=DATES.start.dt.tz_localize("UTC"))
TOKYO = DATES.end.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
TEXT = DATES.end.dt.strftime("%d/%m/%Y")

# The words of the advice, what brings it, and what follows it.
MENDED = {
    "fill in the end of the study": (
        {"data": PEOPLE.assign(end=[2004, None])},
        {"data": PEOPLE.assign(end=[2004, None]).fillna({"end": 2011})},
    ),
    "Fill them in": (
        {"data": PEOPLE.assign(died=[None, 0]), "missing": "raise"},
        {"missing": "raise"},
    ),
    "pass missing='drop'": (
        {"data": PEOPLE.reindex(range(3)), "missing": "raise"},
        {"data": PEOPLE.reindex(range(3)), "missing": "drop"},
    ),
    "not its length": ({"exit": [4, 10]}, {"exit": PEOPLE.start + [4, 10]}),
    "add the year of birth to both": (
        {"data": AGES, **BANDS},
        {"data": AGES.eval("start = start + born\nend = end + born"), **BANDS},
    ),
    "leave out birth= and period=": (
        {"data": AGES, **BANDS},
        {"data": AGES, "age": BANDS["age"]},
    ),
    "Correct those rows": (
        {"birth": [2052, 1956], "age": BANDS["age"]},
        {"birth": [1952, 1956], "age": BANDS["age"]},
    ),
    "divide days by 365.25": (
        {"data": DAYS},
        {"data": DAYS, "exit": DAYS.end / 365.25},
    ),
    "origin='1899-12-30' if from Excel": (
        {"entry": [36526, 36892], "exit": [37987, 40544]},
        {
            "entry": pd.to_datetime([36526, 36892], unit="D", origin="1899-12-30"),
            "exit": DATES.end,
        },
    ),
    "dates that stand for 'unknown'": (
        {"data": DATES.assign(end=["2004-01-01", "2200-12-31"])},
        {"data": DATES},
    ),
    ".dt.tz_convert()": (
        {"data": UTC.assign(end=TOKYO)},
        {"data": UTC.assign(end=TOKYO.dt.tz_convert("UTC"))},
    ),
    "pd.to_datetime(column, format=...)": (
        {"data": DATES.assign(end=TEXT)},
        {"data": DATES.assign(end=pd.to_datetime(TEXT, format="%d/%m/%Y"))},
    ),
    "adding it to the date of entry": (
        {"data": DATES.assign(end=pd.to_timedelta(DAYS.end, "D"))},
        {"data": DATES.assign(end=DATES.start + pd.to_timedelta(DAYS.end, "D"))},
    ),
    "not a day of the calendar. Correct it": (
        {"data": DATES.assign(end=["2004-01-01", "2010-12-32"])},
        {"data": DATES.assign(end=["2004-01-01", "2011-01-01"])},
    ),
    "such as range(1990, 2030, 5). End": (
        {"period": 5},
        {"period": range(1990, 2030, 5)},
    ),
    "Give the cuts as numbers too": (
        {"period": ["2000-01-01", "2020-01-01"]},
        {"period": [2000, 2020]},
    ),
    "must hold numbers, as [0, 1, 5, 10] does": (
        {"since_entry": ["0", "1 year"]},
        {"since_entry": [0, 1, 5, 10]},
    ),
    "Sort them": ({"period": [2020, 2000, 2000]}, {"period": [2000, 2020]}),
    "Give edges on the scale of the data": (
        {"period": [0, 20]},
        {"period": [2000, 2020]},
    ),
    "Use wider bands": (
        {"period": np.linspace(2000, 2020, 3000), "since_entry": range(1000)},
        {"period": [2000, 2020], "since_entry": range(20)},
    ),
    "Rename the column": (
        {"data": PEOPLE.assign(events=1), "by": "events"},
        {"data": PEOPLE.assign(earlier=1), "by": "earlier"},
    ),
    "must be a column's name": (
        {"by": [PEOPLE.died]},
        {"data": PEOPLE.assign(group=PEOPLE.died), "by": "group"},
    ),
    "exit equals entry in every row": ({"exit": "start", "event": [0, 0]}, {}),
}


@pytest.mark.filterwarnings("ignore:Dropped 1 of 3 rows")
@pytest.mark.parametrize("words", MENDED)
def test_advice_that_leads_back_to_the_cohort(words):
    wrong, right = MENDED[words]
    assert words in messages(split, **wrong)
    totals = split(**right)[["events", "person_years"]].sum()
    assert totals.tolist() == pytest.approx([1, 14], abs=1 / 365)


def test_an_event_on_the_day_of_entry_is_given_time():
    data = pd.DataFrame({"start": [2000, 2007], "end": [2004, 2007], "died": 1})
    said = messages(split, data, period=[2000, 2005, 2010])
    assert "use wider bands, or give those subjects half a day" in said
    assert split(data, period=[2000, 2010]).iloc[0, 1:].tolist() == [2, 4]
    table = split(data, exit=data.end + [0, 0.5 / 365.25], period=[2000, 2005, 2010])
    assert table.events.tolist() == [1, 1]
    assert table.person_years.tolist() == pytest.approx([4, 0.5 / 365.25])


def test_events_that_are_all_at_entry_get_their_times():
    data = pd.DataFrame({"start": 0, "end": [5] + [0] * 10, "died": [0] + [1] * 10})
    assert "give the time of each event as its exit" in messages(split, data)
    assert split(data, exit=[5, *range(1, 11)]).iloc[0].tolist() == [10, 60]
