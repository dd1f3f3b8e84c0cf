"""Columns in and out of each engine, with the meaning that they have in pandas."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, require
from stratmodels.reading.sources.arrow_arrays import dictionary_to_pandas

nw = require("narwhals", "engines", "Data other than pandas frames")


def _engine(data: Any) -> str:
    return type(data).__module__.partition(".")[0].lstrip("_")


def is_in_memory(data: Any) -> bool:
    """Whether it is a Polars DataFrame or an Arrow table, and not a query."""
    engine = _engine(data)
    return engine == "pyarrow" or (engine == "polars" and not hasattr(data, "collect"))


def column_names(data: Any) -> list[str]:
    """Asked of the engine itself, as narwhals refuses the twins that joins leave."""
    engine = _engine(data)
    if engine == "pyarrow" and hasattr(data, "column_names"):
        return list(data.column_names)
    if engine == "polars" and hasattr(data, "collect_schema"):
        return list(data.collect_schema().names())
    if engine in ("duckdb", "pyspark") and isinstance(
        getattr(data, "columns", None), list
    ):
        return list(data.columns)
    fix = "Pass a Polars frame, a PyArrow table, a DuckDB relation or a Spark frame."
    if engine == "duckdb":
        fix = "Make a relation with con.sql(query); con.execute() does not give one."
    elif hasattr(data, "to_table"):
        fix = "Read it with .to_table(), or scan its files with Polars or DuckDB."
    raise StratModelsError(
        f"data must be a table or a frame, not {type(data).__name__}. {fix}"
    )


def select(data: Any, names: list[Any], alias: Mapping[Any, str]) -> Any:
    """A narwhals frame of the columns in `alias`, under those plain names."""
    engine = _engine(data)
    if engine == "pyarrow":
        return nw.from_native(_select_arrow(data, alias))
    if engine == "duckdb":
        return nw.from_native(_select_duckdb(data, names, alias))
    if engine == "pyspark":
        return nw.from_native(_select_spark(data, names, alias))
    # Polars would read a name such as "^a.*$" as a pattern.
    chosen = [nw.nth(names.index(name)).alias(own) for name, own in alias.items()]
    return nw.from_native(data).lazy().select(chosen)


def _select_arrow(table: Any, alias: Mapping[Any, str]) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    plain = {"string_view": pa.large_string(), "halffloat": pa.float32()}
    plain |= {"binary_view": pa.large_binary(), "null": pa.string()}
    columns = {}
    for name, own in alias.items():
        column = table.column(name)
        if pa.types.is_run_end_encoded(column.type):
            column = pc.run_end_decode(column)
        if pa.types.is_dictionary(column.type):
            column = _without_null_category(column)
        if str(column.type) in plain:
            column = column.cast(plain[str(column.type)])
        columns[own] = column
    return pa.table(columns).unify_dictionaries()


def _without_null_category(column: Any) -> Any:
    import pyarrow as pa

    chunks = getattr(column, "chunks", [column])
    if any(chunk.dictionary.null_count for chunk in chunks):
        return pa.array(dictionary_to_pandas(column))
    return column


def _select_duckdb(relation: Any, names: list[str], alias: Mapping[Any, str]) -> Any:
    folded = [name.lower() for name in names]
    parts = []
    for name, own in alias.items():
        position = names.index(name)
        source = '"' + name.replace('"', '""') + '"'
        # DuckDB ignores case, so "x" may find "X". Positions follow the names only
        # after a projection: in a join they count its inputs' columns.
        if folded.count(name.lower()) > 1:
            source = f"#{position + 1}"
        if relation.types[position].id == "varchar":
            source += '::varchar collate "binary"'
        parts.append(f"{source} as {own}")
    if any(folded.count(name.lower()) > 1 for name in alias):
        relation = relation.project("*")
    return relation.project(", ".join(parts))


def _select_spark(frame: Any, names: list[str], alias: Mapping[Any, str]) -> Any:
    parts, fields = [], frame.schema.fields
    for name, own in alias.items():
        position = names.index(name)
        source, kind = f"x{position}", fields[position].dataType
        if kind.typeName() == "timestamp":
            # The clock time in the session's zone, which is what Spark shows.
            source = f"cast({source} as timestamp_ntz)"
        elif getattr(kind, "collation", "UTF8_BINARY") != "UTF8_BINARY":
            source = f"collate({source}, 'UTF8_BINARY')"
        parts.append(f"{source} as {own}")
    return frame.toDF(*(f"x{i}" for i in range(len(names)))).selectExpr(*parts)


def with_floats(frame: Any, names: Mapping[str, str]) -> Any:
    """Add a float64 copy of each column in `names`, under its new name."""
    if not frame.implementation.is_pyarrow():
        copies = {new: nw.col(old).cast(nw.Float64) for old, new in names.items()}
        return frame.with_columns(**copies) if copies else frame
    table = frame.to_native()
    for old, new in names.items():
        # Arrow's default refuses to round an integer above 2**53.
        table = table.append_column(new, table[old].cast("float64", safe=False))
    return nw.from_native(table)


def collect(frame: Any) -> Any:
    if not isinstance(frame, nw.LazyFrame):
        return frame
    if frame.implementation.is_polars():
        return frame.collect(engine="streaming")
    if frame.implementation.is_duckdb():
        require("pyarrow", "engines", "DuckDB relations")
    return frame.collect()


def to_pandas(name: Hashable, series: Any, dtype: Any) -> pd.Series:
    """A collected column, whose type in the engine was `dtype`."""
    if dtype == nw.Enum:
        return pd.Series(pd.Categorical(series.to_list(), dtype.categories, True))
    if dtype == nw.Categorical and series.implementation.is_pyarrow():
        return dictionary_to_pandas(series.to_native())
    if dtype == nw.Datetime:
        times = pd.Series(checked_dates(name, series))
        if dtype.time_zone is None:
            return times
        return times.dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    if dtype == nw.Date:
        return pd.Series(checked_dates(name, series).astype("M8[D]").astype(object))
    if dtype == nw.Duration and series.dtype == nw.Duration:
        return pd.Series(series.to_numpy())
    wide = dtype in (nw.Int128, nw.UInt128)
    if dtype.is_float() or (dtype.is_integer() and not (wide or series.null_count())):
        return pd.Series(series.to_numpy(), copy=False)
    values = series.to_list()
    if dtype == nw.Duration:
        values = [_duration(name, value) for value in values]
    elif wide:
        values = [None if value is None else int(value) for value in values]
    return pd.Series(values, dtype=object)


def checked_dates(name: Hashable, series: Any) -> np.ndarray:
    times = np.asarray(series.to_numpy())
    unit, _ = np.datetime_data(times.dtype)
    ticks = times[~np.isnat(times)].astype(np.int64)
    # Nanoseconds reach only the year 2262, so there infinity is the largest integer.
    limits = np.array(["0001-01-01", "10000-01-01"], f"M8[{unit}]").astype(np.int64)
    low, high = (2 - 2**63, 2**63 - 1) if unit == "ns" else limits
    if ((ticks < low) | (ticks >= high)).any():
        raise StratModelsError(
            f"Column {name!r} holds a date that is infinite, or outside the years 1 to "
            "9999. In the engine, set it to null or to the end of follow-up."
        )
    return times


def _duration(name: Hashable, value: Any) -> Any:
    """DuckDB gives an interval as months, days and nanoseconds."""
    if not hasattr(value, "months"):
        return value
    if value.months:
        raise StratModelsError(
            f"Column {name!r} holds intervals in months, whose length varies. Give "
            "days, as from date_diff('day', start, end)."
        )
    return datetime.timedelta(value.days, microseconds=value.nanoseconds / 1000)
