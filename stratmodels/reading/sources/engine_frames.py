"""Grouping inside Polars, PyArrow, DuckDB or Spark, through narwhals.

The grouped rows then take the same path as a pandas frame, which is why coding,
notes and errors are the same.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, require
from stratmodels.methods.counts import LARGEST_COUNT
from stratmodels.reading.formula.column_names import Source
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.row_independence import cut_points
from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.sources.pandas_frames import NO_ROWS
from stratmodels.reading.sources.rows import Rows

nw = require("narwhals", "engines", "Data other than pandas frames")


class EngineSource(Source):
    def __init__(self, data: Any, subset: Any) -> None:
        if subset is not None:
            raise StratModelsError(
                "subset= works with pandas alone. Filter in the engine first, as with "
                "data.filter(...). With survey=, keep every row, and pick the "
                "subpopulation with by= or with weights of 0 outside it."
            )
        try:
            self._frame = nw.from_native(data)
            self._schema = self._frame.collect_schema()
        except nw.exceptions.DuplicateError as error:
            raise StratModelsError(
                f"The data have duplicate columns. Rename or drop them. {error}"
            ) from None
        except TypeError:
            raise StratModelsError(
                f"data must be a table or a frame, not {type(data).__name__}."
            ) from None
        super().__init__(self._schema.names())

    def first_cells(self) -> Iterable[object]:
        return [cell for row in _collect(self._frame.head(10)).rows() for cell in row]

    def whole_columns(self, names: Iterable[Hashable]) -> dict[Hashable, pd.Series]:
        """Every row of these columns, with dates as datetime64."""
        alias = {name: f"c{i}" for i, name in enumerate(dict.fromkeys(names))}
        result = _collect(self._select(alias))
        if len(result) == 0:
            raise StratModelsError(NO_ROWS)
        return {
            name: pd.Series(result[own].to_numpy())
            if self._schema[name] == nw.Date
            else self._to_pandas(name, result[own])
            for name, own in alias.items()
        }

    def grouped(self, terms: Terms, scope: Scope) -> Rows:
        """Group by the columns, or where they are many-valued, by classes of them."""
        points = self._classes(terms, scope)
        # Plain aliases spare the engines names with dots, stars or backticks.
        alias = {name: f"c{i}" for i, name in enumerate(terms.columns)}
        frame = self._select(alias)
        # Engines differ on how NaN compares and aggregates, but agree on null.
        if floats := [
            own for name, own in alias.items() if self._schema[name].is_float()
        ]:
            frame = frame.with_columns(nw.col(own).fill_nan(None) for own in floats)
        keys, values, sums = [], {}, [nw.len().alias("repeats")]
        for name, own in alias.items():
            if (edges := points[name]) is None:
                keys.append(own)
                continue
            whole = terms.weights is not None and name == terms.weights.column
            keys.append(f"{own}_class")
            values[keys[-1]] = self._class_of(name, own, edges, whole)
            sums.append(nw.col(own).min())

        def amount(term: Term | None) -> Any:
            if term is None or points[term.column] is None:
                return None
            return nw.col(alias[term.column]).cast(nw.Float64)

        weight, time = amount(terms.weights), amount(terms.time)
        if weight is not None:
            values["weight_sum"] = weight
        if time is not None:
            values["time_sum"] = time if weight is None else time * weight
        # Without classes, a group's rows are alike and give these sums themselves.
        products = terms.survey.products(terms.time) if terms.survey else {}
        if any(amount(term) is None for term in _multiplied(terms)):
            products = {}
        for name, factors in products.items():
            start = nw.lit(1.0, nw.Float64) if weight is None else weight
            values[f"{name}_sum"] = math.prod(map(amount, factors), start=start)
        sums += [nw.col(name).sum() for name in values if name.endswith("_sum")]
        frame = frame.with_columns(**values) if values else frame
        result = _collect(frame.group_by(keys).agg(sums))
        if len(result) == 0:
            raise StratModelsError(NO_ROWS)
        totals = {
            name: np.asarray(result[name].to_numpy(), dtype=float)
            for name in ("repeats", "weight_sum", "time_sum")
            if name in result.columns
        }
        columns = {
            name: self._to_pandas(name, result[own]) for name, own in alias.items()
        }
        survey_sums = {
            name: np.asarray(result[f"{name}_sum"].to_numpy(), dtype=float)
            for name in products
        }
        return Rows(
            columns,
            totals["repeats"],
            totals.get("weight_sum"),
            totals.get("time_sum"),
            survey_sums,
        )

    def _classes(self, terms: Terms, scope: Scope) -> dict[Hashable, set[float] | None]:
        """Each column's cut points; None if its every value must be kept."""
        uses = [cut_points(term, scope) for term in terms.keys]
        if terms.survey:
            uses += [{term.column: None} for term in terms.survey.labels]
        n_keys = len(uses)
        uses += [{term.column: {0.0, LARGEST_COUNT}} for term in _multiplied(terms)]
        points: dict[Hashable, set[float] | None] = {}
        for name in terms.columns:
            found = [use[name] for use in uses if name in use]
            dtype = self._schema[name]
            # Narrow floats may compare with an edge differently in each engine.
            exact = dtype.is_integer() or dtype == nw.Float64
            summed_only = dtype.is_numeric() and all(
                name not in use for use in uses[:n_keys]
            )
            usable = (exact or summed_only) and None not in found
            points[name] = set().union(*filter(None, found)) if usable else None
        # Time is summed times the weight, which the engine must then be able to read.
        if terms.weights and terms.time and points[terms.weights.column] is None:
            points[terms.time.column] = None
        multiplied = [term.column for term in _multiplied(terms)]
        if terms.survey and any(points[name] is None for name in multiplied):
            points |= dict.fromkeys(multiplied)
        return points

    def _select(self, alias: dict[Hashable, str]) -> Any:
        native = self._frame.to_native()
        if self._frame.implementation.is_pyarrow():
            chosen = native.select(list(alias)).rename_columns(list(alias.values()))
            return nw.from_native(chosen.unify_dictionaries())
        if self._frame.implementation.is_spark_like():
            plain = [alias.get(name, f"x{i}") for i, name in enumerate(self.names)]
            return nw.from_native(native.toDF(*plain).select(*alias.values()))
        if self._frame.implementation.is_duckdb():
            places = [
                f"#{self.names.index(name) + 1} as {alias[name]}" for name in alias
            ]
            return nw.from_native(native.project(", ".join(places)))
        chosen = [
            nw.nth(self.names.index(name)).alias(own) for name, own in alias.items()
        ]
        return self._frame.lazy().select(chosen)

    def _class_of(
        self, name: Hashable, own: str, edges: set[float], whole: bool
    ) -> Any:
        """A number shared by values that lie alike to the edges and pass alike."""
        value = nw.col(own).cast(nw.Float64)
        largest = float(np.finfo(float).max)
        position = (value > largest).cast(nw.Int32) - (value < -largest).cast(nw.Int32)
        for edge in sorted(edges):
            position += (value > edge).cast(nw.Int32) + (value >= edge).cast(nw.Int32)
        if whole and not self._schema[name].is_integer():
            bounded = value.clip(-1.0, LARGEST_COUNT)
            position = 2 * position + (bounded != bounded.floor()).cast(nw.Int32)
        return position

    def _to_pandas(self, name: Hashable, series: Any) -> pd.Series:
        dtype = self._schema[name]
        if dtype == nw.Enum:
            return pd.Series(pd.Categorical(series.to_list(), dtype.categories, True))
        if dtype == nw.Categorical and self._frame.implementation.is_pyarrow():
            return series.to_native().to_pandas()
        if dtype.is_float() or (dtype.is_integer() and not series.null_count()):
            return pd.Series(series.to_numpy())
        values = series.to_list()
        if dtype == nw.Duration:
            values = [_duration(name, value) for value in values]
        return pd.Series(values, dtype=object)


def _multiplied(terms: Terms) -> list[Term]:
    """The amounts whose products are summed."""
    if terms.survey and terms.survey.weights:
        return [*terms.summed, terms.survey.weights]
    return terms.summed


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


def _collect(frame: Any) -> Any:
    if not isinstance(frame, nw.LazyFrame):
        return frame
    if frame.implementation.is_polars():
        return frame.collect(engine="streaming")
    if frame.implementation.is_duckdb():
        require("pyarrow", "engines", "DuckDB relations")
    return frame.collect()
