"""Which terms can be evaluated on grouped rows, and how coarsely to group for them.

A term qualifies only if it is built from operations known to treat each row on its
own. Trying it out would not do: a median can agree by chance.
"""

from __future__ import annotations

import ast
import numbers
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.reading.formula.term_scope import Scope, Term

_FUNCTIONS = (abs, round, np.where, np.round, np.clip, pd.isna, pd.notna)
_METHODS = {
    *("abs", "between", "clip", "round", "astype", "isna", "notna"),
    *("eq", "ne", "lt", "le", "gt", "ge"),
    *("str.lower", "str.upper", "str.casefold", "str.strip", "str.len", "str.slice"),
    *("str.startswith", "str.endswith", "str.contains", "str.replace"),
}
# These look a row's value up in their argument, which must not be a column.
_LOOKUPS = {"isin", "map", "replace"}
_DATE_PARTS = {"dt.year", "dt.quarter", "dt.month", "dt.day", "dt.dayofweek", "dt.days"}


def cut_points(term: Term, scope: Scope) -> dict[Any, set[float] | None]:
    """For each column, the only numbers at which the term's value can change.

    None means that it may change anywhere. Raises if the term is not row-wise.
    """
    if term.tree is None:
        return {term.column: None}
    walk = _Walk(term, scope)
    walk.check(term.tree)
    return {term.columns[name]: points for name, points in walk.points.items()}


class _Walk:
    def __init__(self, term: Term, scope: Scope) -> None:
        self.term, self.scope = term, scope
        self.points: dict[str, set[float] | None] = {}

    def check(self, node: ast.expr) -> None:
        if self._is_constant(node):
            if not pd.api.types.is_scalar(
                value := self._value(node)
            ) and not isinstance(value, type):
                raise self._refusal()
        elif isinstance(node, ast.Name):
            self.points[node.id] = None
        elif isinstance(node, ast.UnaryOp):
            self.check(node.operand)
        elif isinstance(node, ast.BinOp) and not isinstance(node.op, ast.MatMult):
            self.check(node.left)
            self.check(node.right)
        elif isinstance(node, ast.Compare) and not isinstance(
            node.ops[0], (ast.In, ast.NotIn)
        ):
            self._check_comparison([node.left, *node.comparators])
        elif isinstance(node, ast.Call):
            self._check_call(node)
        elif (member := _member(node)) and member[1] in _DATE_PARTS:
            self.check(member[0])
        else:
            raise self._refusal()

    def _check_comparison(self, sides: list[ast.expr]) -> None:
        varying = [side for side in sides if not self._is_constant(side)]
        fixed = [self._value(side) for side in sides if self._is_constant(side)]
        if len(varying) > 1 or not self._cut(varying[0], fixed):
            for side in sides:
                self.check(side)

    def _check_call(self, call: ast.Call) -> None:
        arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
        if self._is_constant(call.func):
            function = self._value(call.func)
            if function is pd.cut:
                return self._check_cut(call, arguments)
            known = any(
                function is f for f in (*_FUNCTIONS, self._value(ast.Name("I")))
            )
            elementwise = isinstance(function, np.ufunc) and function.signature is None
            if not known and not elementwise:
                raise self._refusal()
        elif (member := _member(call.func)) and member[1] in _METHODS | _LOOKUPS:
            if member[1] in _LOOKUPS and not all(map(self._is_constant, arguments)):
                raise self._refusal()
            arguments = [member[0], *([] if member[1] in _LOOKUPS else arguments)]
        else:
            raise self._refusal()
        for argument in arguments:
            self.check(argument)

    def _check_cut(self, call: ast.Call, arguments: list[ast.expr]) -> None:
        """Bins given as a number depend on the column's range; edges do not."""
        bins = call.args[1:2] + [k.value for k in call.keywords if k.arg == "bins"]
        if not call.args or not bins or not all(map(self._is_constant, arguments[1:])):
            raise self._refusal()
        edges = self._value(bins[0])
        if not pd.api.types.is_list_like(edges):
            raise self._refusal()
        if not self._cut(call.args[0], list(edges)):
            self.check(call.args[0])

    def _cut(self, node: ast.expr, values: list[Any]) -> bool:
        """Record that a bare column is only compared with these numbers, if so."""
        if not isinstance(node, ast.Name) or not all(
            isinstance(value, numbers.Real) for value in values
        ):
            return False
        if (points := self.points.setdefault(node.id, set())) is not None:
            points.update(float(value) for value in values if np.isfinite(value))
        return True

    def _is_constant(self, node: ast.expr) -> bool:
        return not any(
            isinstance(part, ast.Name) and part.id in self.term.columns
            for part in ast.walk(node)
        )

    def _value(self, node: ast.expr) -> Any:
        return self.scope.evaluate(self.term.name, node, {})

    def _refusal(self) -> StratModelsError:
        return StratModelsError(
            f"The term {self.term.name!r} may depend on the whole column, so it cannot "
            "be evaluated on the grouped rows that the engine returns. Make it a "
            "column in the engine first (Polars: with_columns; PyArrow: append_column; "
            "DuckDB: select; Spark: withColumn), or give pd.cut explicit edges."
        )


def _member(node: ast.expr) -> tuple[ast.expr, str] | None:
    """Split ``x.abs`` or ``x.str.lower`` into its object and the member's name."""
    if not isinstance(node, ast.Attribute):
        return None
    owner = node.value
    if isinstance(owner, ast.Attribute) and owner.attr in ("str", "dt"):
        return owner.value, f"{owner.attr}.{node.attr}"
    return owner, node.attr
