"""Evaluating a term on its rows, so that no gap or stray spelling turns into False."""

from __future__ import annotations

import ast
import copy
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, caution
from stratmodels.methods.counts import Array
from stratmodels.reading.coding.distinct_values import (
    check_finite,
    encoded,
    index_of,
    read_whole,
)
from stratmodels.reading.coding.spelling import check_spellings
from stratmodels.reading.counting import MISSING, UNDEFINED, Key
from stratmodels.reading.formula.term_scope import Scope, Term

# Like a comparison, these methods give True or False where their object is NaN.
_COMPARING = {"isin", "between", "eq", "ne", "lt", "le", "gt", "ge", "astype"}


def read_key(term: Term, columns: dict[Hashable, pd.Series], scope: Scope) -> Key:
    """Evaluate a term on the rows in which none of its own columns is missing."""
    if term.tree is None:
        return encoded(term, columns[term.column])
    notes, reading = scope.source.notes, _Reading(term, term.tree)
    known, inputs = _inputs(term, reading, columns, notes)
    codes = np.full(len(known), MISSING)
    if not known.any():
        return Key(codes, MISSING, MISSING, index_of([]))
    index = pd.RangeIndex(known.sum())
    undefined = np.zeros(len(index), dtype=bool)

    def in_order(value: Any) -> Any:
        sortable = isinstance(value, pd.Series) and not value.index.equals(index)
        if sortable and value.index.sort_values().equals(index):
            return value.reindex(index)
        return value

    def watch(value: Any) -> Any:
        if np.shape(value) == undefined.shape:
            undefined[np.asarray(pd.isna(in_order(value)))] = True
        return value

    value = scope.evaluate(term.name, reading.tree, {**inputs, "_watch": watch})
    listed = isinstance(value, list) or getattr(value, "ndim", 0) == 1
    if not listed or len(value) != len(index):
        raise StratModelsError(
            f"The term {term.name!r} must give one value for each row, but gives "
            f"{type(value).__name__} {getattr(value, 'shape', '')}".strip()
            + ". Make it a column first."
        )
    found = read_whole(term, pd.Series(in_order(value)), notes)
    codes[known] = np.where(undefined | (found.codes < 0), UNDEFINED, found.codes)
    last = len(found.values) - 1
    return Key(
        codes, UNDEFINED, last, found.values, found.categorical, ordered=found.ordered
    )


class _Reading(ast.NodeTransformer):
    """What a term compares. In `tree`, each computed side passes through `_watch`."""

    def __init__(self, term: Term, tree: ast.expr) -> None:
        self.identifiers = term.columns.keys()
        nodes = list(ast.walk(tree))
        self.constants = [x.value for x in nodes if isinstance(x, ast.Constant)]
        self.members = {x.attr for x in nodes if isinstance(x, ast.Attribute)}
        # The columns that are compared just as they are.
        self.compared: set[str] = set()
        self.tree = self.visit(copy.deepcopy(tree))

    def _side(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Name):
            self.compared.add(node.id)
        elif any(getattr(x, "id", None) in self.identifiers for x in ast.walk(node)):
            return ast.Call(ast.Name("_watch"), [self.visit(node)], [])
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        node.left, *node.comparators = map(self._side, [node.left, *node.comparators])
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if node.attr == "astype" and isinstance(node.value, ast.Name):
            return node
        change = self._side if node.attr in _COMPARING else self.visit
        node.value = change(node.value)
        return node


def _inputs(
    term: Term, reading: _Reading, columns: dict[Hashable, pd.Series], notes: list[str]
) -> tuple[Array, dict[str, pd.Series]]:
    """The term's complete rows, and copies of its columns there in plain dtypes."""
    coded, known = {}, np.ones(len(columns[term.column]), dtype=bool)
    for name in term.columns.values():
        series, own = columns[name], Term.of_column(name)
        if isinstance(series.dtype, np.dtype) and series.dtype.kind != "O":
            check_finite(own.name, series)
            known &= series.notna().to_numpy()
        else:
            coded[name] = read_whole(own, series, notes)
            check_finite(own.name, coded[name].values)
            known &= coded[name].codes >= 0
    inputs = {}
    for identifier, name in term.columns.items():
        if name not in coded:
            values = columns[name].to_numpy()[known]
        else:
            column = coded[name].take(known)
            if identifier in reading.compared and column.values.dtype.kind in "OUT":
                text = index_of([x for x in column.values if isinstance(x, str)])
                if len(text):
                    check_spellings(str(name), text, notes, reading.constants)
            if column.categorical:
                ordered = bool(getattr(columns[name].dtype, "ordered", False))
                values = pd.Categorical.from_codes(column.codes, column.values, ordered)
            else:
                values = _plain(name, column.values, reading, notes).take(column.codes)
        # Arithmetic on narrow or unsigned integers would wrap around.
        if values.dtype.kind in "iu" and np.asarray(values).max(initial=0) < 2**63:
            values = values.astype(np.int64)
        if values.dtype == np.float32 and reading.members & {"cut", "round"} == {"cut"}:
            _caution_about_edges(name, np.asarray(values), reading.constants, notes)
        inputs[identifier] = pd.Series(values, name=name)
    return known, inputs


def _plain(
    name: Hashable, values: pd.Index, reading: _Reading, notes: list[str]
) -> pd.Index:
    """Python objects in the dtype in which they compare as they read."""
    kind, texts = values.inferred_type, [isinstance(x, str) for x in reading.constants]
    if kind == "decimal":
        # Decimal("6.1") is greater than the float 6.1.
        return values.astype(float)
    if kind == "date" and ("dt" in reading.members or any(texts)):
        return pd.to_datetime(values)
    if kind.startswith("mixed") and any(isinstance(x, str) for x in values):
        numbers = pd.to_numeric(values, errors="coerce")
        if not numbers.isna().any() and not any(texts):
            notes.append(f"{name} mixes numbers with text, all read as numbers.")
            return numbers
        if numbers.dropna().has_duplicates:
            caution(
                notes,
                f"{name} holds some numbers both as numbers and as text, which compare "
                "as unequal. Give the column one type.",
            )
    return values.infer_objects()


def _caution_about_edges(
    name: Hashable, values: Array, constants: list[Any], notes: list[str]
) -> None:
    for edge in (x for x in constants if isinstance(x, float) and abs(x) < 1e38):
        if float(np.float32(edge)) != edge and (values == np.float32(edge)).any():
            caution(
                notes,
                f"{name} is float32, so its value {edge} is not exactly the edge "
                f"{edge}, and pd.cut may put it in the wrong bin. Use "
                ".astype(float).round(6).",
            )
