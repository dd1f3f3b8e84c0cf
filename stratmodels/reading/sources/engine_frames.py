"""Grouping inside Polars, PyArrow, DuckDB or Spark, through narwhals.

The grouped rows then take the same path as a pandas frame, which is why coding,
notes and errors are the same.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.counts import MAX_COUNT
from stratmodels.reading.formula.column_names import Source
from stratmodels.reading.formula.roles import Terms
from stratmodels.reading.formula.row_independence import cut_points
from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.sources.engine_columns import (
    checked_dates,
    collect,
    column_names,
    is_in_memory,
    nw,
    select,
    to_pandas,
    with_floats,
)
from stratmodels.reading.sources.engine_replicates import ReplicateSums
from stratmodels.reading.sources.pandas_frames import NO_ROWS
from stratmodels.reading.sources.rows import Rows
from stratmodels.reading.transport_zero import XPORT_ZERO, with_true_zeros

# With more edges than this, grouping by the values themselves is the quicker way.
_MAX_EDGES = 100
# Covariates leave the rows ungrouped, and a regression on this many takes about 5 GB.
MAX_ROWS_WITH_COVARIATES = 5_000_000


class EngineSource(Source):
    def __init__(self, data: Any, subset: Any) -> None:
        if subset is not None:
            raise StratModelsError(
                "subset= works with pandas alone. Filter in the engine first, as with "
                "data.filter(...). With survey=, keep every row, and pick the "
                "subpopulation with by= or with weights of 0 outside it."
            )
        self._data = data
        super().__init__(column_names(data))

    def first_cells(self) -> Iterable[object]:
        names = [name for name in self.names[:50] if self.names.count(name) == 1]
        if not names:
            return ()
        frame = select(self._data, self.names, _aliases(names))
        schema = frame.collect_schema()
        texts = [own for own, dtype in schema.items() if dtype == nw.String]
        rows = collect(frame.select(texts).head(10)).rows() if texts else []
        return [cell for row in rows for cell in row]

    def whole_columns(self, names: Iterable[Hashable]) -> dict[Hashable, pd.Series]:
        """Every row of these columns, with dates as datetime64."""
        alias = _aliases(names)
        frame, schema = self._select(alias)
        result = _filled(frame)
        columns = {}
        for name, own in alias.items():
            if schema[name] == nw.Date:
                series = pd.Series(checked_dates(name, result[own]))
            else:
                series = to_pandas(name, result[own], schema[name])
            columns[name] = with_true_zeros(name, series, self.notes)
        return columns

    def value_counts(self, name: Hashable) -> pd.Series:
        """The number of rows that have each value of a column, by the value's text."""
        frame = select(self._data, self.names, {name: "value"})
        if frame.collect_schema()["value"].is_nested():
            return pd.Series(dtype=float)
        result = _filled(frame.group_by("value").agg(nw.len().alias("rows")))
        return pd.Series(result["rows"].to_list(), map(str, result["value"].to_list()))

    def grouped(self, terms: Terms, scope: Scope) -> Rows:
        """Group by the columns, or where they are many-valued, by classes of them."""
        alias = _aliases(terms.columns)
        frame, schema = self._select(alias)
        points = _classes(terms, scope, schema)
        if self._replicates_in_memory(terms, schema):
            return self._every_row(terms, frame, alias, schema)
        # Engines differ on how NaN compares and aggregates, but agree on null.
        if floats := [own for name, own in alias.items() if schema[name].is_float()]:
            frame = frame.with_columns(nw.col(own).fill_nan(None) for own in floats)
        number = {name: f"{alias[name]}_number" for name in points}
        frame = with_floats(frame, {alias[name]: number[name] for name in points})
        replicates = ReplicateSums.of(terms, alias, schema, number)
        alias = {name: x for name, x in alias.items() if name not in replicates.aliases}
        keys = [own for name, own in alias.items() if name not in points]
        keys += replicates.keys
        values, smallest = replicates.columns, replicates.totals
        for name, edges in points.items():
            is_float = schema[name].is_float()
            is_weight = terms.weights is not None and name == terms.weights.column
            keys.append(f"{alias[name]}_class")
            values[keys[-1]] = _class_of(
                nw.col(number[name]),
                edges | {XPORT_ZERO} if is_float else edges,
                whole=is_weight and not schema[name].is_integer(),
            )
            smallest.append(nw.col(alias[name]).min())
        sums = _sums(terms, number)
        frame = frame.with_columns(**values, **sums) if values or sums else frame
        totals = [nw.len().alias("repeats"), *(nw.col(name).sum() for name in sums)]
        frame = frame.group_by(keys).agg(totals + smallest)
        result = _within_limit(frame) if terms.covariates else _filled(frame)
        columns = {
            name: to_pandas(name, result[own], schema[name])
            for name, own in alias.items()
        }
        found = {
            name: np.asarray(result[name].to_numpy(), dtype=float)
            for name in ("repeats", *sums)
        }
        products = terms.survey.products(terms.time) if terms.survey else {}
        rows = Rows(
            columns,
            repeats=found["repeats"],
            weight_sum=found.get("weight_sum"),
            time_sum=found.get("time_sum"),
            time_squares=found.get("time_squares"),
            survey_sums={name: found[name] for name in products if name in found},
        )
        return replicates.added_to(rows, result)

    def _replicates_in_memory(self, terms: Terms, schema: dict[Hashable, Any]) -> bool:
        """NumPy can then read them in place, which is quicker than any grouping."""
        if not (terms.survey and terms.survey.replicates) or terms.covariates:
            return False
        kinds = [schema[term.column] for term in terms.survey.replicates]
        plain = all(kind.is_float() or kind.is_integer() for kind in kinds)
        return plain and is_in_memory(self._data)

    def _every_row(
        self,
        terms: Terms,
        frame: Any,
        alias: dict[Hashable, str],
        schema: dict[Hashable, Any],
    ) -> Rows:
        assert terms.survey is not None
        # Streaming would cut the columns into pieces, which NumPy must copy.
        result = _filled(frame.lazy().collect())
        columns = {
            name: to_pandas(name, result[own], schema[name])
            for name, own in alias.items()
        }
        for name in (term.column for term in terms.survey.columns):
            columns[name] = with_true_zeros(name, columns[name], self.notes)
        return Rows(columns)

    def _select(self, alias: dict[Hashable, str]) -> tuple[Any, dict[Hashable, Any]]:
        """The columns under their aliases, and the type of each by its own name."""
        frame = select(self._data, self.names, alias)
        types = frame.collect_schema()
        schema = {name: types[own] for name, own in alias.items()}
        for name, dtype in schema.items():
            if dtype.is_nested() or dtype == nw.Object:
                raise StratModelsError(
                    f"Column {name!r} holds values that cannot serve as labels "
                    f"({dtype}). Give one number or word per row."
                )
        return frame, schema


def _aliases(names: Iterable[Hashable]) -> dict[Hashable, str]:
    """Plain aliases spare the engines names with dots, stars or backticks."""
    return {name: f"c{i}" for i, name in enumerate(dict.fromkeys(names))}


def _filled(frame: Any) -> Any:
    try:
        result = collect(frame)
    except NotImplementedError as error:
        raise StratModelsError(
            f"The engine cannot group these columns ({error}). Cast them to numbers or "
            "text first."
        ) from error
    if len(result) == 0:
        raise StratModelsError(NO_ROWS)
    return result


def _within_limit(frame: Any) -> Any:
    result = _filled(frame.head(MAX_ROWS_WITH_COVARIATES + 1))
    if len(result) > MAX_ROWS_WITH_COVARIATES:
        raise StratModelsError(
            "A regression needs each distinct row in memory, and reads at most "
            f"{MAX_ROWS_WITH_COVARIATES:,} of them from an engine. Round the "
            "covariates there first, so that equal rows are counted together."
        )
    return result


def _classes(
    terms: Terms, scope: Scope, schema: dict[Hashable, Any]
) -> dict[Hashable, set[float]]:
    """The cut points of each column of which not every value must be kept."""
    uses = [_row_wise(term, scope) for term in terms.keys]
    if terms.survey:
        uses += [{term.column: None} for term in terms.survey.labels]
    n_keys = len(uses)
    multiplied = _multiplied(terms)
    uses += [{name: {0.0, MAX_COUNT}} for name in multiplied]
    points: dict[Hashable, set[float]] = {}
    for name, dtype in schema.items():
        if not (found := [use[name] for use in uses if name in use]):
            continue
        edges = set().union(*filter(None, found))
        # Narrow floats may compare with an edge differently in each engine.
        exact = dtype.is_integer() or dtype == nw.Float64
        summed_only = dtype.is_numeric() and all(
            name not in use for use in uses[:n_keys]
        )
        if (exact or summed_only) and None not in found and len(edges) <= _MAX_EDGES:
            points[name] = edges
    # Time is summed times the weight, which the engine must then be able to read.
    if terms.weights and terms.time and terms.weights.column not in points:
        points.pop(terms.time.column, None)
    if terms.survey and any(name not in points for name in multiplied):
        return {name: x for name, x in points.items() if name not in multiplied}
    return points


def _multiplied(terms: Terms) -> list[Hashable]:
    """The columns whose products are summed."""
    weights = [terms.survey.weights] if terms.survey and terms.survey.weights else []
    return [term.column for term in terms.summed + weights]


def _row_wise(term: Term, scope: Scope) -> dict[Hashable, set[float] | None]:
    if (points := cut_points(term, scope)) is None:
        raise StratModelsError(
            f"The term {term.name!r} is not known to treat each row on its own, so it "
            "cannot be evaluated on the grouped rows that the engine returns. Make it "
            "a column in the engine first (Polars: with_columns; PyArrow: "
            "append_column; DuckDB: select; Spark: withColumn), or give pd.cut "
            "explicit edges."
        )
    return points


def _sums(terms: Terms, number: dict[Hashable, str]) -> dict[str, Any]:
    """What to add up, under the names that `Rows` has for the totals."""
    sums: dict[str, Any] = {}
    if terms.weights and terms.weights.column in number:
        sums["weight_sum"] = nw.col(number[terms.weights.column])
    if terms.time and terms.time.column in number:
        time = nw.col(number[terms.time.column])
        sums["time_sum"] = time * sums["weight_sum"] if sums else time
        sums["time_squares"] = sums["time_sum"] * time
    # Without classes, a group's rows are alike and give a survey's sums themselves.
    if terms.survey and all(name in number for name in _multiplied(terms)):
        start = sums.get("weight_sum", nw.lit(1.0, nw.Float64))
        for name, factors in terms.survey.products(terms.time).items():
            amounts = [nw.col(number[term.column]) for term in factors]
            sums[name] = math.prod(amounts, start=start)
    return sums


def _class_of(value: Any, edges: set[float], whole: bool) -> Any:
    """A number shared by values that lie alike to the edges and pass alike."""
    largest = float(np.finfo(float).max)
    tests = [value > largest, value >= -largest]
    for edge in sorted(edges):
        tests += [value > edge, value >= edge]
    position = _added([test.cast(nw.Int32) for test in tests])
    if whole:
        bounded = value.clip(-1.0, MAX_COUNT)
        position = 2 * position + (bounded != bounded.floor()).cast(nw.Int32)
    return position


def _added(parts: list[Any]) -> Any:
    """By halves, as the engines recurse once for each level of an expression."""
    half = len(parts) // 2
    return _added(parts[:half]) + _added(parts[half:]) if half else parts[0]
