"""A term's code for each row, evaluated on as few rows as give the right answer."""

from __future__ import annotations

import ast
import math
from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import Array, FloatArray, IntArray
from stratmodels.reading.coding.distinct_values import Column, encoded
from stratmodels.reading.coding.term_evaluation import evaluate_term
from stratmodels.reading.counting import MISSING, UNDEFINED, Key, Shortcut
from stratmodels.reading.formula.row_independence import cut_points
from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.transport_zero import XPORT_ZERO

# With fewer rows than this, a shortcut saves nothing.
ROWS_FOR_SHORTCUTS = 20_000
# Weighted rows are written out as at most this many subjects.
MAX_SUBJECTS = 2_000_000
# Up to this many edges, comparing with each is quicker than a binary search.
_FEW_EDGES = 60
_SUMMARIES = {
    *("mean", "median", "quantile", "percentile", "std", "var", "sum", "mode", "rank"),
    *("nanmean", "nanmedian", "nanquantile", "nanpercentile", "average", "count"),
    *("qcut", "center", "standardize", "scale", "zscore", "value_counts", "transform"),
}


def read_key(
    term: Term,
    columns: dict[Hashable, pd.Series],
    scope: Scope,
    weights: FloatArray | None = None,
) -> Key:
    """`weights` say how many subjects each row stands for."""
    series = columns[term.column]
    if term.tree is None:
        return encoded(term, series)
    points = cut_points(term, scope)
    if points is None and weights is not None:
        return _key(_among_subjects(term, columns, scope, weights))
    if points is None or len(points) > 1 or len(series) < ROWS_FOR_SHORTCUTS:
        return _key(evaluate_term(term, columns, scope, row_wise=points is not None))
    edges, dtype = points[term.column], series.dtype
    exact = isinstance(dtype, np.dtype) and (dtype.kind in "iu" or dtype == np.float64)
    if edges and exact:
        return _by_edges(term, series, scope, edges)
    return _by_distinct_values(term, series, scope)


def names_a_summary(term: Term) -> bool:
    """Whether the term calls something like a median, which counts its rows."""
    nodes = ast.walk(term.tree) if term.tree else ()
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    return any(getattr(f, "attr", getattr(f, "id", "")) in _SUMMARIES for f in called)


def _key(column: Column) -> Key:
    last = max(len(column.values) - 1, MISSING)
    codes, values, ordered = column.codes, column.values, column.ordered
    return Key(codes, UNDEFINED, last, values, column.categorical, ordered=ordered)


def _on_values(term: Term, values: pd.Series, scope: Scope) -> Column:
    columns = {term.column: values.reset_index(drop=True)}
    return evaluate_term(term, columns, scope, row_wise=True)


def _by_distinct_values(term: Term, series: pd.Series, scope: Scope) -> Key:
    # In a column of objects, 1 and True are one value but need not act alike.
    mixed = series.dtype == object and "mixed" in pd.api.types.infer_dtype(series)
    # Measurements repeat too seldom for this to pay.
    if mixed or series.dtype.kind in "fmM":
        return _key(_on_values(term, series, scope))
    key = encoded(Term.of_column(term.column), series).checked()
    codes = key.codes.astype(np.intp) - key.low
    some_row = np.full(key.size, -1)
    some_row[codes] = np.arange(len(series))
    seen = some_row >= 0
    found = _on_values(term, series.iloc[some_row[seen]], scope)
    return _key(replace(found, codes=found.codes[np.cumsum(seen) - 1][codes]))


def _by_edges(term: Term, series: pd.Series, scope: Scope, edges: set[float]) -> Key:
    """Evaluate the term once between each two edges, and only bin the rows."""
    whole = partial(_by_distinct_values, term, series, scope)
    is_float = series.dtype.kind == "f"
    if is_float:
        starts = {x for edge in edges for x in (edge, np.nextafter(edge, np.inf))}
    else:
        starts = {x for edge in edges for x in (math.ceil(edge), math.floor(edge) + 1)}
    trial = np.array([min(starts) - 2, *sorted(starts)])
    missing = [np.nan] if is_float else []
    try:
        found = _on_values(term, pd.Series([*trial, *missing]), scope)
    except StratModelsError:
        return whole()
    # A trial value outside the bins would have made floats of whole numbers.
    if found.values.dtype.kind == "f":
        return whole()
    changes = np.flatnonzero(np.diff(found.codes[: len(trial)])) + 1
    thresholds = trial[changes]
    zero_matters = is_float and ((thresholds > 0) & (thresholds <= XPORT_ZERO)).any()
    bins = partial(_bin, thresholds.tolist(), bool(zero_matters))
    # A NaN is in bin -1, which picks the last of these.
    codes = found.codes[[0, *changes, -1]]
    shortcut = Shortcut(bins, whole, _key(replace(found, codes=codes)))
    low = MISSING if is_float else 0
    return Key(series.to_numpy(), low, len(thresholds), shortcut=shortcut)


def _bin(thresholds: list[float], zero_matters: bool, values: Array) -> IntArray | None:
    """How many thresholds each value reaches; None if a value needs a closer look."""
    if zero_matters and (values == XPORT_ZERO).any():
        return None
    if len(thresholds) > _FEW_EDGES:
        bins = np.searchsorted(thresholds, values, side="right")
    else:
        bins = np.zeros(len(values), dtype=np.int8)
        for threshold in thresholds:
            bins += (values >= threshold).view(np.int8)
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        if np.isinf(values).any():
            return None
        bins[np.isnan(values)] = MISSING
    return bins


def _among_subjects(
    term: Term, columns: dict[Hashable, pd.Series], scope: Scope, weights: FloatArray
) -> Column:
    """What the term gives on a frame with a row for each subject."""
    copies = np.nan_to_num(weights).astype(np.int64)
    if not copies.any():
        return evaluate_term(term, columns, scope, row_wise=False)
    most, total = max(MAX_SUBJECTS, 2 * len(copies)), np.nansum(weights)
    if total <= most:
        try:
            found = _on_copies(term, columns, scope, copies)
        except StratModelsError:
            # A function may bring values of its own, one for each row of the data.
            if names_a_summary(term):
                raise
            return evaluate_term(term, columns, scope, row_wise=False)
        if found is not None:
            return found
    elif not names_a_summary(term):
        # The user's own function is taken to be row-wise if weights do not move it.
        scaled = np.ceil(copies * (most / total)).astype(np.int64)
        found = _on_copies(term, columns, scope, scaled)
        once = _on_copies(term, columns, scope, np.minimum(copies, 1))
        if found and once and _alike(found, once):
            return once
    raise StratModelsError(
        f"The term {term.name!r} depends on the whole column, in which each row counts "
        "freq_weights times, and cannot be evaluated for these subjects. Write its cut "
        "points out, as in pd.cut(x, [0, 40, 60, 120]), or make it a column first."
    )


def _on_copies(
    term: Term, columns: dict[Hashable, pd.Series], scope: Scope, copies: IntArray
) -> Column | None:
    """None if the copies of one row get different values."""
    row = np.repeat(np.arange(len(copies)), copies)
    repeated = {
        name: columns[name].take(row).reset_index(drop=True)
        for name in term.columns.values()
    }
    found = evaluate_term(term, repeated, scope, row_wise=False)
    codes = np.full(len(copies), UNDEFINED)
    codes[row] = found.codes
    return replace(found, codes=codes) if (codes[row] == found.codes).all() else None


def _alike(first: Column, second: Column) -> bool:
    return first.values.equals(second.values) and (first.codes == second.codes).all()
