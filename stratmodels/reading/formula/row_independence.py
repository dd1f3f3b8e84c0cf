"""Which terms can be evaluated on grouped rows, and how coarsely to group for them.

A term qualifies only if it is built from operations known to treat each row on its
own. Trying it out would not do: a median can agree by chance.
"""

from __future__ import annotations

import ast
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.reading.formula.term_scope import Scope, Term

_FUNCTIONS = (abs, round, np.where, np.round, np.clip, pd.isna, pd.notna, pd.to_numeric)
_TESTS = {"isna", "notna", "isnull", "notnull"}
_METHODS = {
    *("abs", "between", "clip", "round", "astype", "fillna", "where", "mask"),
    *("eq", "ne", "lt", "le", "gt", "ge", "combine_first", *_TESTS),
    *("add", "sub", "mul", "div", "truediv", "floordiv", "mod", "pow"),
    *("str.lower", "str.upper", "str.casefold", "str.title", "str.capitalize"),
    *("str.strip", "str.lstrip", "str.rstrip", "str.len", "str.slice", "str.get"),
    *("str.contains", "str.match", "str.fullmatch", "str.replace", "str.normalize"),
    *("str.removeprefix", "str.removesuffix", "str.zfill", "str.split"),
    *("dt.to_period", "dt.strftime", "dt.normalize", "dt.floor", "dt.total_seconds"),
    *("dt.month_name", "dt.day_name", "dt.tz_convert"),
}
# These look a row's value up in their argument, which must not be a column.
_LOOKUPS = {"isin", "map", "apply", "replace", "str.startswith", "str.endswith"}
_DATE_PARTS = {
    *("dt.year", "dt.quarter", "dt.month", "dt.day", "dt.date", "dt.hour", "dt.minute"),
    *("dt.dayofweek", "dt.weekday", "dt.dayofyear", "dt.days"),
}
# With these, a method reads the neighbouring rows, or all of them.
_ACROSS_ROWS = {"method", "limit", "by_row"}


class _NotRowWise(Exception):
    pass


def cut_points(term: Term, scope: Scope) -> dict[Any, set[float] | None] | None:
    """For each column, the only numbers at which the term's value can change.

    A column has None if the value may change anywhere. The result is None if the
    term is not known to be row-wise.
    """
    if term.tree is None:
        return {term.column: None}
    walk = _Walk(term, scope)
    try:
        walk.check(term.tree)
    except _NotRowWise:
        return None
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
                raise _NotRowWise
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
        elif isinstance(node, ast.Subscript) and self._is_constant(node.slice):
            if not (member := _member(node.value)) or member[1] != "str":
                raise _NotRowWise
            self.check(member[0])
        else:
            raise _NotRowWise

    def _check_comparison(self, sides: list[ast.expr]) -> None:
        varying = [side for side in sides if not self._is_constant(side)]
        fixed = [self._value(side) for side in sides if self._is_constant(side)]
        if len(varying) > 1 or not self._cut(varying[0], fixed):
            for side in sides:
                self.check(side)

    def _check_call(self, call: ast.Call) -> None:
        arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
        if any(keyword.arg in _ACROSS_ROWS for keyword in call.keywords):
            raise _NotRowWise
        if self._is_constant(call.func):
            function = self._value(call.func)
            if function is pd.cut:
                return self._check_cut(call, arguments)
            known = any(
                function is f for f in (*_FUNCTIONS, self._value(ast.Name("I")))
            )
            elementwise = isinstance(function, np.ufunc) and function.signature is None
            if not known and not elementwise:
                raise _NotRowWise
        elif (member := _member(call.func)) and member[1] in _METHODS | _LOOKUPS:
            if member[1] in _TESTS and self._cut(member[0], []):
                return None
            if member[1] == "between" and all(map(self._is_constant, call.args)):
                limits = [self._value(argument) for argument in call.args[:2]]
                if len(limits) == 2 and self._cut(member[0], limits):
                    return None
            if member[1] in _LOOKUPS and not all(map(self._is_constant, arguments)):
                raise _NotRowWise
            arguments = [member[0], *([] if member[1] in _LOOKUPS else arguments)]
        else:
            raise _NotRowWise
        for argument in arguments:
            self.check(argument)

    def _check_cut(self, call: ast.Call, arguments: list[ast.expr]) -> None:
        """Bins given as a number depend on the column's range; edges do not."""
        bins = call.args[1:2] + [k.value for k in call.keywords if k.arg == "bins"]
        if not call.args or not bins or not all(map(self._is_constant, arguments[1:])):
            raise _NotRowWise
        edges = self._value(bins[0])
        if not pd.api.types.is_list_like(edges):
            raise _NotRowWise
        if not self._cut(call.args[0], list(edges)):
            self.check(call.args[0])

    def _cut(self, node: ast.expr, values: list[Any]) -> bool:
        """Record that a bare column is only compared with these numbers, if so."""
        if not isinstance(node, ast.Name) or not all(map(_is_exact, values)):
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


def _is_exact(value: Any) -> bool:
    """Whether a number compares with any other as their floats do."""
    plain = isinstance(value, (int, float, np.integer, np.floating))
    if not plain or isinstance(value, np.timedelta64):
        return False
    return abs(value) < 2**53 or abs(value) == np.inf


def _member(node: ast.expr) -> tuple[ast.expr, str] | None:
    """Split ``x.abs`` or ``x.str.lower`` into its object and the member's name."""
    if not isinstance(node, ast.Attribute):
        return None
    owner = node.value
    if isinstance(owner, ast.Attribute) and owner.attr in ("str", "dt"):
        return owner.value, f"{owner.attr}.{node.attr}"
    return owner, node.attr
