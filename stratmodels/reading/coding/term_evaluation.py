"""Evaluating a term as on the user's frame, but so that no NaN turns into False."""

from __future__ import annotations

import ast
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import BoolArray
from stratmodels.reading.coding.amounts import why_text
from stratmodels.reading.coding.distinct_values import Column, index_of, read_whole
from stratmodels.reading.coding.operands import Operands
from stratmodels.reading.coding.term_inputs import Inputs, read_inputs
from stratmodels.reading.counting import MISSING, UNDEFINED
from stratmodels.reading.formula.term_rewriting import HOOKS, Rewriting
from stratmodels.reading.formula.term_scope import Scope, Term


def evaluate_term(
    term: Term, columns: dict[Hashable, pd.Series], scope: Scope, row_wise: bool
) -> Column:
    """The value in each row of a term that is more than a column's name."""
    assert term.tree is not None
    for node in ast.walk(term.tree):
        if isinstance(node, ast.Lambda):
            raise StratModelsError(
                f"The term {term.name!r} holds a lambda, which a formula cannot take. "
                "Define the function with def and write its name in the lambda's "
                "place, or make the term a column first."
            )
    reading = Rewriting(term, term.tree, scope)
    inputs = read_inputs(term, reading, columns, scope.source.notes)
    if inputs.lost.all():
        return Column(term, np.full(len(inputs.lost), MISSING), index_of([]), False)
    if inputs.lost.any() and not row_wise:
        # A median of one column also counts the rows in which another is missing.
        try:
            found = _on_rows(term, reading, inputs, np.ones_like(inputs.lost), scope)
        except StratModelsError:
            pass
        else:
            # One value alone is what a NaN makes of np.median and its like.
            if len(found.take(found.codes >= 0).values) > 1:
                return found
    return _on_rows(term, reading, inputs, ~inputs.lost, scope)


def _on_rows(
    term: Term, reading: Rewriting, inputs: Inputs, rows: BoolArray, scope: Scope
) -> Column:
    try:
        found = _evaluate(term, reading, inputs.at(rows, coerced=False), scope)
    except StratModelsError as error:
        try:
            found = _evaluate(term, reading, inputs.at(rows, coerced=True), scope)
        except (ValueError, TypeError, OverflowError):
            raise _explained(error, term, inputs) from error.__cause__
    codes = np.full(len(rows), MISSING)
    codes[rows] = found.codes
    codes[inputs.lost | (inputs.missing & (codes == UNDEFINED))] = MISSING
    return replace(found, codes=codes)


def _explained(error: StratModelsError, term: Term, inputs: Inputs) -> StratModelsError:
    """The error with its likely cause, if a column of numbers was read as text."""
    if isinstance(error.__cause__, TypeError):
        for identifier, name in term.columns.items():
            values = inputs.values[identifier].dropna().unique()
            if cause := why_text(str(name), [x for x in values if isinstance(x, str)]):
                return StratModelsError(f"{error} {cause}")
    return error


def _evaluate(
    term: Term, reading: Rewriting, values: dict[str, pd.Series], scope: Scope
) -> Column:
    operands = Operands(len(next(iter(values.values()))))
    value = scope.evaluate(term.name, reading.tree, {**values, HOOKS: operands})
    listed = isinstance(value, list) or getattr(value, "ndim", 0) == 1
    if not listed or len(value) != len(operands.index):
        raise StratModelsError(
            f"The term {term.name!r} must give one value for each row, but gives "
            f"{type(value).__name__} {getattr(value, 'shape', '')}".strip()
            + ". Make it a column first."
        )
    found = read_whole(term, pd.Series(operands.in_order(value)), scope.source.notes)
    undefined = operands.undefined | (found.codes < 0)
    return replace(found, codes=np.where(undefined, UNDEFINED, found.codes))
