"""Counting adverse events from a table of subjects and a table of events."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, strategies

import stratmodels as st
from stratmodels.reading.request import Request, caller_environment
from stratmodels.reading.subject_events import EventColumns, read_subject_events
from stratmodels.tables.event_counts import EventCounts

SUBJECTS = pd.DataFrame(
    {
        "id": [f"s{i}" for i in range(12)],
        "arm": ["placebo", "drug"] * 6,
        "site": list("aabb") * 3,
    }
)
EVENTS = pd.DataFrame(
    [("s1", "itch"), ("s1", "itch"), ("s3", "itch"), ("s0", "itch"), ("s1", "cough")],
    columns=["id", "term"],
)


def count(subjects=SUBJECTS, events=EVENTS, subset=None, within=None, missing="drop"):
    request = Request("", subset, *[None] * 6, missing, caller_environment({}))
    names = EventColumns("id", "arm", ["site"], "term", within)
    read = read_subject_events(request, subjects, events, names)
    return EventCounts.of(read, None).of_all_terms()


@given(
    strategies.lists(
        strategies.tuples(
            strategies.sampled_from(list(SUBJECTS["id"])),
            strategies.sampled_from("xyz"),
        ),
        min_size=1,
    )
)
def test_each_subject_counts_once_for_each_term(pairs):
    table = count(events=pd.DataFrame(pairs, columns=["id", "term"]))
    assert list(table.design.groups) == sorted({term for _, term in pairs})
    for i, term in enumerate(table.design.groups):
        had = SUBJECTS["id"].isin([who for who, what in pairs if what == term])
        expected = had.groupby([SUBJECTS["arm"], SUBJECTS["site"]]).sum()
        assert list(table.counts.a[i]) == list(expected["drug"])
        assert list(table.counts.b[i]) == list(expected["placebo"])
    assert (table.counts.n1 == 3).all() and (table.counts.n0 == 3).all()


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, duckdb.from_df]
)
def test_engines_count_alike(convert):
    expected = count()
    for subjects in (SUBJECTS, convert(SUBJECTS)):
        found = count(subjects, convert(EVENTS))
        np.testing.assert_array_equal(found.counts.arrays, expected.counts.arrays)
        assert found.design.notes == expected.design.notes
    with pytest.raises(st.StratModelsError, match="more than one row for id 's0'"):
        count(convert(pd.concat([SUBJECTS, SUBJECTS[:1]], ignore_index=True)))


def test_events_of_unknown_subjects_are_reported():
    events = pd.concat([EVENTS, pd.DataFrame({"id": ["x9"] * 2, "term": "rash"})])
    with pytest.warns(st.StratModelsWarning, match="2 events whose id .* 'x9'"):
        table = count(events=events)
    assert list(table.design.groups) == ["cough", "itch"]


def test_subjects_left_out_on_purpose_get_a_note_and_no_warning():
    table = count(subset=SUBJECTS["id"] != "s1")
    assert "Left out 3 events of 1 subject" in " ".join(table.design.notes)
    assert table.counts.a.sum() == 1 and table.counts.n1.sum() == 5


def test_padded_identifiers_and_those_read_as_floats_match():
    expected = count().counts.a
    padded = EVENTS.assign(id=["s1", "s1 ", "s3 ", " s0", "s1"])
    np.testing.assert_array_equal(count(events=padded).counts.a, expected)
    found = count(SUBJECTS.assign(id=range(12)), EVENTS.assign(id=[1.0, 1, 3, 0, 1]))
    np.testing.assert_array_equal(found.counts.a, expected)


def test_a_term_may_stand_under_two_headings():
    table = count(events=EVENTS.assign(organ=list("AABAA")), within="organ")
    assert list(table.design.groups) == [("A", "cough"), ("A", "itch"), ("B", "itch")]
    assert list(table.counts.a.sum(axis=1)) == [1, 1, 1]


def test_uncoded_events_are_counted_in_a_note():
    table = count(events=EVENTS.assign(term=["itch"] * 4 + [None]))
    assert "In the event table: Dropped 1 of 5 rows" in " ".join(table.design.notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"subjects": SUBJECTS.assign(id=["s1", "s1 ", *"abcdefghij"])}, "one row"),
        ({"events": EVENTS.assign(id=range(5))}, "one has 0 and the other 's0'"),
        ({"events": EVENTS[["id"]]}, "In the event table: There is no column 'term'"),
        ({"events": EVENTS[:0]}, "In the event table: The data have no rows"),
        ({"subset": SUBJECTS.index > 5}, "None of the analysed subjects"),
        ({"events": EVENTS.assign(o=[None, *"AAAA"]), "within": "o"}, "fillna"),
        ({"events": EVENTS.assign(term=[None, *"AAAA"]), "missing": "raise"}, "1 row"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(st.StratModelsError, match=message):
        count(**arguments)
