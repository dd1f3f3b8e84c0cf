"""Polars, PyArrow, DuckDB and Spark give the counts, notes and errors of pandas."""

import datetime
import decimal
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import stratmodels as st
from tests.samples import cohort


@pytest.fixture(
    params=[
        "polars",
        "lazy",
        "arrow",
        "duckdb",
        pytest.param("spark", marks=pytest.mark.spark),
    ]
)
def engine(request):
    """Turns an Arrow table, in which NaN and null are distinct, into the engine's."""
    import duckdb
    import polars

    if request.param == "spark":
        return request.getfixturevalue("spark").createDataFrame
    return {
        "polars": polars.from_arrow,
        "lazy": lambda table: polars.from_arrow(table).lazy(),
        "arrow": lambda table: table,
        "duckdb": duckdb.from_arrow,
    }[request.param]


def table(**changes):
    data = cohort(400)
    columns = {name: data[name].tolist() for name in data}
    columns |= {
        "n": [1, 2, 0, 3] * 100,
        "total": [3, 4] * 200,
        "flag": [bool(y) for y in columns["y"]],
        "arm": [["placebo", "drug"][a] for a in columns["a"]],
        "day": [datetime.date(2020 + s, 1, 1) for s in columns["s"]],
        "text_n": ["1", "2"] * 200,
        "money": [decimal.Decimal("1.50"), decimal.Decimal("2.25")] * 200,
        "odd name.x": columns["g"],
    }
    for name, first in changes.items():
        columns[name] = [*first, *columns[name][len(first) :]]
    return pa.table(columns)


def outcome(formula, data, options):
    try:
        tables = st.Tables.from_formula(formula, data, **options)
    except st.StratModelsError as error:
        return None, str(error)
    return tables.to_frame(), tables.notes


def as_pandas(arrow):
    """With whole numbers kept whole beside a null, as the engines keep them."""
    return arrow.to_pandas(integer_object_nulls=True)


NAN = float("nan")
GAPS = {"t": [NAN, None, 1.0, NAN], "age": [None, NAN], "g": [None, "", " "]}


@pytest.mark.parametrize(
    ("formula", "options", "changes"),
    [
        ("y ~ a | s", {}, {}),
        ("y ~ a", {}, {}),
        ("flag ~ arm | g + day", {}, {}),
        ("y ~ C(dose) | s", {"by": "g"}, {}),
        ("y ~ a | Q('odd name.x')", {}, {}),
        ("y ~ a | s", {"freq_weights": "n"}, {"n": [None]}),
        ("y ~ a | s", {"freq_weights": "text_n"}, {}),
        ("y ~ a | s", {"freq_weights": "text_n", "person_time": "t"}, {}),
        ("y ~ a | s", {"trials": "total", "freq_weights": "n"}, {}),
        ("y + dose ~ a | s", {}, {}),
        ("y ~ a | n", {"freq_weights": "n", "person_time": "t"}, {}),
        ("y ~ a | s", {"person_time": "money"}, {}),
        ("y ~ a | s", {"person_time": "t"}, {"t": [0.0], "y": [1]}),
        ("y ~ a | g", {"person_time": "t"}, GAPS),
        ("y ~ a | g", {"person_time": "t", "freq_weights": "n"}, GAPS),
        ("y ~ a | I(t > 1)", {"person_time": "t"}, GAPS),
        ("y ~ a | s", {}, {"y": [None], "a": [0, None], "s": [0, 0, None]}),
        ("y ~ I(age > 50) | s", {}, GAPS),
        ("y ~ a | pd.cut(age, [21, 50, 79])", {}, {"age": [50.0, 21.0, 79.0, NAN]}),
        ("y ~ I(money > 1.6) | day.dt.year + I(day > '2021-06-01')", {}, {}),
        ("y ~ a | I(age // 20) + g.str.upper()", {}, GAPS),
    ],
)
def test_same_counts_and_notes(engine, formula, options, changes):
    arrow = table(**changes)
    expected, notes = outcome(formula, as_pandas(arrow), options)
    found, said = outcome(formula, engine(arrow), options)
    assert said == notes
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "changes", "words"),
    [
        ({"freq_weights": "n"}, {"n": [-1]}, "negative"),
        ({"freq_weights": "n"}, {"n": [0.5, 0.5]}, "fractional"),
        ({"person_time": "t"}, {"t": [-0.25]}, "negative"),
        ({"person_time": "t"}, {"t": [float("inf")]}, "infinite"),
        ({"person_time": "t"}, {"t": [0.0] * 399, "y": [1]}, "zero person-time"),
        ({"trials": "total"}, {"y": [5]}, "exceeds"),
        ({}, {"s": [None] * 399 + [0], "y": [0] * 399 + [None]}, "No row is complete"),
        ({}, {"y": [9, 9]}, "9 (2 rows)"),
        ({"missing": "raise"}, {"s": [None]}, "s is missing in 1 row"),
        ({"person_time": "tt"}, {}, "Did you mean 't'"),
    ],
)
def test_same_errors(engine, options, changes, words):
    arrow = table(**changes)
    _, message = outcome("y ~ a | s", engine(arrow), options)
    assert words in message
    assert message == outcome("y ~ a | s", as_pandas(arrow), options)[1]


@pytest.mark.parametrize(
    "term", ["pd.qcut(age, 3)", "I(age > age.median())", "pd.cut(age, 3)", "center(s)"]
)
def test_terms_of_the_whole_column_are_refused(engine, term):
    with pytest.raises(st.StratModelsError, match="Make it a column in the engine"):
        st.Tables.from_formula(f"y ~ a | {term}", engine(table()))


def test_an_empty_table(engine):
    with pytest.raises(st.StratModelsError, match="no rows"):
        st.Tables.from_formula("y ~ a | s", engine(table().slice(0, 0)))


def test_durations(engine):
    arrow = table()
    spans = [datetime.timedelta(days=round(400 * t)) for t in arrow["t"].to_pylist()]
    arrow = arrow.append_column("span", pa.array(spans))
    options = {"person_time": "span"}
    expected, notes = outcome("y ~ a | s", as_pandas(arrow), options)
    found, said = outcome("y ~ a | s", engine(arrow), options)
    assert said == notes
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_declared_orders_are_kept():
    import polars

    order = ["south", "north"]
    data = cohort(200).astype({"g": pd.CategoricalDtype(order)})
    frame = polars.from_arrow(table()).cast({"g": polars.Enum(order)})
    for source in (pa.Table.from_pandas(data), frame):
        assert list(st.Tables.from_formula("y ~ a | g", source).labels) == order


def test_importing_loads_nothing_heavy():
    heavy = [
        "narwhals",
        "polars",
        "duckdb",
        "pyspark",
        "matplotlib",
        "statsmodels",
        "scipy",
        "patsy",
    ]
    code = f"import sys, stratmodels; print([m for m in {heavy} if m in sys.modules])"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert found.stdout.strip() == "[]"


def counts(formula, data, **options):
    tables = st.Tables.from_formula(formula, data, **options)
    return tables.to_frame().to_numpy().tolist()


def test_duckdb_names_that_repeat_or_differ_in_case():
    import duckdb

    con = duckdb.connect()
    left = con.sql("select i, i % 2 as x, 1 as Y from range(12) t(i)").set_alias("a")
    right = con.sql("select i, i < 3 as y from range(12) t(i)").set_alias("b")
    for joined in (left.join(right, "i"), left.join(right, "a.i = b.i")):
        assert counts("y ~ x", joined) == [[1, 6, 2, 6]]
    with pytest.raises(st.StratModelsError, match="duplicate columns named 'i'"):
        counts("y ~ x | i", joined)


def test_the_zero_of_a_transport_file(engine):
    clean = table(age=[0.0] * 150, t=[0.0] * 9)
    stored = table(age=[16.0**-65] * 150, t=[16.0**-65] * 9)
    formula = "y ~ a | I(age > 0)"
    found = counts(formula, engine(stored), person_time="t")
    np.testing.assert_allclose(
        found, counts(formula, as_pandas(clean), person_time="t")
    )


def test_arrow_types_that_pandas_lacks():
    arrow = table(g=[None] * 9)
    expected = counts("y ~ a | g", as_pandas(arrow))
    coded = arrow["g"].combine_chunks().dictionary_encode(null_encoding="encode")
    # Arrow casts to string views from version 18 on.
    views = int(pa.__version__.split(".")[0]) >= 18
    for column in (coded, arrow["g"].cast(pa.string_view() if views else pa.string())):
        data = arrow.append_column("v", column)
        for source in (data, data.to_pandas(types_mapper=pd.ArrowDtype)):
            assert sorted(counts("y ~ a | v", source)) == sorted(expected)
    with pytest.raises(st.StratModelsError, match="cannot serve as labels"):
        counts("y ~ a | v", arrow.append_column("v", pa.array([[1]] * 400)))


def test_integers_of_128_bits():
    import duckdb
    import polars

    arrow = table()
    for data in (
        polars.from_arrow(arrow).cast({"a": polars.Int128, "n": polars.Int128}),
        duckdb.from_arrow(arrow).select("y, a::hugeint as a, n::hugeint as n"),
    ):
        expected = counts("y ~ a", arrow, freq_weights="n")
        assert counts("y ~ a", data, freq_weights="n") == expected


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz", "timestamp_ns"])
@pytest.mark.parametrize("end", ["infinity", "-infinity"])
def test_infinite_dates_are_refused(kind, end):
    import duckdb

    data = duckdb.from_arrow(table()).select(f"y, a, '{end}'::{kind} as v")
    with pytest.raises(st.StratModelsError, match="date that is infinite"):
        counts("y ~ a | v", data)
