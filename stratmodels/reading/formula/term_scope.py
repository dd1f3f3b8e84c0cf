"""One term of a formula: the columns it reads, and its value."""

from __future__ import annotations

import ast
import builtins
import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.reading.formula.column_names import Source, in_formula

_UNKNOWN = object()
_FORMULA_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.BitOr)


@dataclass(frozen=True)
class Declared:
    """What ``C(x, Treatment(reference), levels)`` says about its levels."""

    reference: Any = None
    levels: list[Any] | None = None


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    # The columns that it reads, by the identifier that stands for each in `tree`.
    columns: Mapping[str, Hashable]
    # None when the term is just its one column.
    tree: ast.expr | None = None
    declared: Declared | None = None

    @classmethod
    def of_column(cls, column: Hashable) -> Term:
        return cls(str(column), {"column": column})

    @property
    def column(self) -> Hashable:
        return next(iter(self.columns.values()))

    @property
    def code(self) -> str:
        """How to write it inside another term."""
        return in_formula(self.column) if self.tree is None else self.name


class Scope:
    """Turns text into terms, and evaluates them among the caller's names."""

    def __init__(self, source: Source, environment: Any) -> None:
        import patsy.builtins

        self.source = source
        fallback = {
            name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__
        }
        self._environment = environment.with_outer_namespace(
            {**vars(builtins), **fallback, "np": np, "pd": pd}
        )

    def lookup(self, name: str) -> Any:
        return self._environment.namespace.get(name, _UNKNOWN)

    def term(self, text: str) -> Term:
        if self.source.has(text):
            return Term.of_column(text)
        tree = self._parse(text)
        name = _factor(text).name()
        declared = None
        if isinstance(tree, ast.Call) and _called(tree) == "C":
            tree, declared = self._unwrap_c(name, tree)
        finder = _ColumnFinder(self, tree)
        tree = finder.visit(tree)
        if not finder.columns:
            if isinstance(tree, ast.Name):
                raise self.source.unknown(tree.id)
            raise StratModelsError(
                f"The term {text!r} uses no column of the data. Name a column; for "
                "the crude table, leave out '|' and the strata."
            )
        plain = isinstance(tree, ast.Name)
        return Term(name, finder.columns, None if plain else tree, declared)

    def evaluate(self, name: str, tree: ast.expr, columns: Mapping[str, Any]) -> Any:
        import patsy.builtins

        # Ours come first, so that no variable of the caller can shadow them.
        data = {"I": patsy.builtins.I, "Treatment": patsy.Treatment, **columns}
        state: dict[str, Any] = {}
        try:
            factor = _factor(ast.unparse(tree))
            with np.errstate(all="ignore"):
                for step in range(
                    factor.memorize_passes_needed(state, self._environment)
                ):
                    factor.memorize_chunk(state, step, data)
                    factor.memorize_finish(state, step)
                return factor.eval(state, data)
        except Exception as error:
            cause = error.__cause__ or error
            raise StratModelsError(
                f"The term {name!r} cannot be evaluated ({type(cause).__name__}: "
                f"{cause}). Check the types of its columns, or make it a column first."
            ) from cause

    def _parse(self, text: str) -> ast.expr:
        try:
            tree = ast.parse(f"({text})", mode="eval").body
            _factor(text).name()
        except Exception:
            raise self.source.unknown(
                text,
                "It is not a Python expression either: quote an unusual column name "
                "as Q('name').",
            ) from None
        if _depth(tree) > 100:
            raise StratModelsError(
                f"The term {text!r} is too deeply nested: simplify it."
            )
        signed = isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.USub)
        if signed or isinstance(getattr(tree, "op", None), _FORMULA_OPERATORS):
            raise StratModelsError(
                f"The term {text!r} has an operator that means nothing at this place "
                f"in a formula. For arithmetic write I({text}); for a column with "
                "that name, Q('name')."
            )
        return tree

    def _unwrap_c(self, name: str, call: ast.Call) -> tuple[ast.expr, Declared]:
        """Read the options of ``C()`` here: patsy's levels fail on nullable dtypes."""
        if not call.args:
            raise StratModelsError(f"The term {name!r} needs a column: C(column).")
        options = ast.Call(ast.Name("_declare"), call.args[1:], call.keywords)
        return call.args[0], self.evaluate(name, options, {"_declare": _declare})


def _factor(code: str) -> Any:
    import patsy

    return patsy.EvalFactor(code)


def _declare(contrast: Any = None, levels: Any = None) -> Declared:
    import patsy

    if contrast not in (None, patsy.Treatment) and not isinstance(
        contrast, patsy.Treatment
    ):
        raise ValueError("the only contrast available is Treatment(reference)")
    reference = getattr(contrast, "reference", None)
    return Declared(reference, None if levels is None else list(levels))


def _called(call: ast.Call) -> str | None:
    return call.func.id if isinstance(call.func, ast.Name) else None


def _depth(tree: ast.AST) -> int:
    depth, level = 0, [tree]
    while level:
        depth += 1
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    return depth


class _ColumnFinder(ast.NodeTransformer):
    """Renames each column in an expression, so that none can shadow a function."""

    def __init__(self, scope: Scope, tree: ast.expr) -> None:
        self.scope = scope
        self.columns: dict[str, Hashable] = {}
        self.bound = {
            node.arg if isinstance(node, ast.arg) else node.id
            for node in ast.walk(tree)
            if isinstance(node, ast.arg)
            or (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
        }

    def _use(self, column: Hashable) -> ast.Name:
        if not self.scope.source.has(column):
            raise self.scope.source.unknown(column)
        known = {name: identifier for identifier, name in self.columns.items()}
        identifier = known.get(column, f"_column{len(known)}")
        self.columns[identifier] = column
        return ast.Name(identifier, ast.Load())

    def _visit_unless(self, node: ast.expr, skip: Callable[[str], bool]) -> ast.expr:
        return (
            node if isinstance(node, ast.Name) and skip(node.id) else self.visit(node)
        )

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self.bound:
            return node
        source, value = self.scope.source, self.scope.lookup(node.id)
        if source.has(node.id) or value is _UNKNOWN or source.adopt(node.id, value):
            return self._use(node.id)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        node.value = self._visit_unless(
            node.value, lambda name: inspect.ismodule(self.scope.lookup(name))
        )
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if _called(node) == "Q":
            if len(node.args) != 1:
                raise StratModelsError("Q() takes one column name: Q('name').")
            column = self.scope.evaluate(ast.unparse(node), node.args[0], {})
            return self._use(column if isinstance(column, (str, int)) else repr(column))
        if _called(node) == "C":
            raise StratModelsError("C() must enclose its whole term: C(expression).")
        node.func = self._visit_unless(node.func, lambda name: True)
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node
