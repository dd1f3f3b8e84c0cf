"""What a term does about missing values, and hooks at the places where it compares.

In pandas a comparison turns NaN into False. The hooks, which are the methods of
`coding.operands.Operands`, note the rows where that happens, so that they are dropped.
A term that deals with missing values itself is left to do so.

The names below are a closed list, which docs/data.md gives. Add none.
"""

from __future__ import annotations

import ast
import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from stratmodels.reading.formula.term_scope import Scope, Term
from stratmodels.reading.vocabulary import SPACES

HOOKS = "_operands"
_OPERATORS: dict[type, str] = {
    **{ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt"},
    **{ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"},
}
_COMPARING = {"isin", "between", *_OPERATORS.values()}
_LOOKING_UP = {"replace", "map"}
_TESTS = {"isna", "notna", "isnull", "notnull", "isnan", "isnat"}
_FILLERS = {"fillna", "combine_first", "ffill", "bfill", "interpolate", "nan_to_num"}
# With these a call says itself what a missing value gives.
_FILLING_KEYWORDS = {"na", "fill_value"}
_SKIPPING = {"fmax", "fmin"}
# These make one number of a column.
_REDUCTIONS = {"median", "mean", "quantile", "std", "var", "sum", "min", "max"}
_NUMPY_REDUCTIONS = {"percentile", "average", "nanpercentile"}
_NUMPY_REDUCTIONS |= {*_REDUCTIONS, *(f"nan{name}" for name in _REDUCTIONS)}
# After these, a reduction gives each row a value of its own.
_WINDOWS = {"rolling", "expanding", "ewm", "concat", "column_stack"}
# Through these a missing value turns into a word, a number or False.
_CONVERTING = {"astype", "str", "cat", "dt"}
_DISPLAYS = (ast.List, ast.Tuple, ast.Dict, ast.Starred, ast.ListComp, ast.GeneratorExp)


class Rewriting(ast.NodeTransformer):
    """`tree` is the term with its hooks. The rest is what was learnt on the way."""

    def __init__(self, term: Term, tree: ast.expr, scope: Scope) -> None:
        self._term, self._scope = term, scope
        nodes = list(ast.walk(tree))
        self.constants = [x.value for x in nodes if isinstance(x, ast.Constant)]
        self.members = {x.attr for x in nodes if isinstance(x, ast.Attribute)}
        # These hold identifiers of columns. Those whose blanks the term deals with:
        self.missing_handled: set[str] = set()
        # Those that are compared, or looked up, just as they are:
        self.compared: set[str] = set()
        # Those whose letters or categories it reads, through .str or .cat:
        self.taken_apart: set[str] = set()
        # New identifiers, each for a column with its blanks spelled as in the term.
        self.with_blanks: dict[str, tuple[str, str]] = {}
        own_rows = list(_about_own_row(tree))
        self._tested = {x for node in own_rows for x in self._tested_by(node)}
        self._watching = True
        self.tree = self.visit(copy.deepcopy(tree))

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        operator = _OPERATORS.get(type(node.ops[0]))
        if operator is None or len(node.ops) > 1 or not self._columns(node):
            return self.generic_visit(node)
        left, right = node.left, node.comparators[0]
        if operator in ("eq", "ne"):
            self._keep_blanks(left, self._sought(right))
            self._keep_blanks(right, self._sought(left))
        sides = [self._operand(left), self._operand(right)]
        return _hook("compare", ast.Constant(operator), *sides)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if node.attr not in _CONVERTING or not self._columns(node.value):
            return self.generic_visit(node)
        if node.attr in ("str", "cat") and isinstance(node.value, ast.Name):
            self.taken_apart |= self._columns(node.value)
        node.value = self._watched(node.value)
        if node.attr == "dt":
            node.value = _hook("dated", node.value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name, subject = _name(node), self._subject(node)
        if _is_reduction(node):
            return self._unwatched(node)
        if self._skips_missing(node):
            return self._skipper(node)
        if subject is None:
            return self.generic_visit(node)
        is_method = subject is getattr(node.func, "value", None)
        if self._tested_by(node):
            self.missing_handled |= self._columns(subject)
            return self._unwatched(node)
        looks_up = is_method and name in {"isin", "eq", "ne", *_LOOKING_UP}
        keeps_blanks = looks_up and self._keep_blanks(subject, self._keys(node))
        if looks_up:
            self._note_compared(subject)
        if is_method and name in _COMPARING:
            arguments = [self._operand(x) for x in (subject, *node.args)]
            call = _hook("call", ast.Constant(name), *arguments)
            call.keywords = [self.visit(keyword) for keyword in node.keywords]
            return call
        if self._fills(node) or keeps_blanks:
            return self._filler(node, subject)
        if name == "where" and any(map(self._tested_by, ast.walk(subject))):
            # np.where(x.isna(), z, x) needs z only where x is missing.
            for branch in node.args[1:]:
                if isinstance(branch, ast.Name):
                    self.missing_handled |= self._columns(branch)
            return self._with_watch(self.generic_visit(node))
        if is_method or name in ("I", "C") or isinstance(subject, _DISPLAYS):
            self.generic_visit(node)
        else:
            # A function such as np.digitize would put a NaN somewhere, unseen.
            node.args = [self._watched(subject), *map(self.visit, node.args[1:])]
            node.keywords = [self.visit(keyword) for keyword in node.keywords]
        if name == "cut" and (bins := _arguments(node, "bins", 1)):
            node.args[0] = _hook("like", node.args[0], bins[0])
        return node

    def _skips_missing(self, node: ast.Call) -> bool:
        given = [x.value for x in node.keywords if x.arg in _FILLING_KEYWORDS]
        return _name(node) in _SKIPPING or any(
            not _has_missing(self._sought(value)) for value in given
        )

    def _skipper(self, node: ast.Call) -> ast.expr:
        """It fills missing values only in columns that it is handed as they are."""
        node.args = [self._handed(x) for x in node.args]
        owner: Any = node.func
        if getattr(getattr(owner, "value", None), "attr", "") == "str":
            owner = owner.value
            self.taken_apart |= self._columns(owner)
        if isinstance(owner, ast.Attribute):
            owner.value = self._handed(owner.value)
        return self._with_watch(node)

    def _handed(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Name):
            self.missing_handled |= self._columns(node)
        return self.visit(node)

    def _filler(self, node: ast.Call, subject: ast.expr) -> ast.expr:
        name = _name(node)
        position = 1 if name in ("where", "mask") else 0
        others = _arguments(node, "other" if position else "value", position)
        # mask() fills where its condition holds, which a comparison with NaN does not.
        tested = {x for part in ast.walk(node) for x in self._tested_by(part)}
        skips = name == "mask" and not self._columns(subject) <= tested
        for part in others if skips else (subject, *others):
            self.missing_handled |= self._columns(part)
        self._unwatched(node)
        if name in ("fillna", "replace") and isinstance(node.func, ast.Attribute):
            node.args = [ast.Constant(name), node.func.value, *node.args]
            node.func = _hook("fill").func
        # Whatever it leaves missing is still missing.
        return self._with_watch(node)

    def _operand(self, node: ast.expr) -> ast.expr:
        self._note_compared(node)
        self.constants += self._sought(node)
        return self._watched(node)

    def _note_compared(self, node: ast.expr) -> None:
        """Filling a column's missing values leaves its other labels as they are."""
        while isinstance(node, ast.Call) and _name(node) == "fillna":
            node = getattr(node.func, "value", node.func)
        if isinstance(node, ast.Name):
            self.compared |= self._columns(node)

    def _watched(self, node: ast.expr) -> ast.expr:
        # In x.isna() | (x > 5), the term has already said what a missing x means.
        remade = any(
            isinstance(x, ast.Call) and (self._fills(x) or self._tested_by(x))
            for x in ast.walk(node)
        )
        columns = self._columns(node)
        if not columns or (columns <= self._tested and not remade):
            return self.visit(node)
        return self._with_watch(self.visit(node))

    def _with_watch(self, node: Any) -> ast.expr:
        return _hook("watch", node) if self._watching else node

    def _unwatched(self, node: ast.expr) -> ast.expr:
        before, self._watching = self._watching, False
        self.generic_visit(node)
        self._watching = before
        return node

    def _keep_blanks(self, subject: ast.expr, sought: list[Any]) -> bool:
        """If a blank is sought, let `subject` see the blanks of its columns."""
        blanks = [x for x in sought if isinstance(x, str) and not x.strip(SPACES)]
        if not blanks:
            return False
        for node in ast.walk(subject):
            if isinstance(node, ast.Name) and node.id in self._term.columns:
                twin = f"{node.id}_blanks{len(self.with_blanks)}"
                self.with_blanks[twin] = (node.id, blanks[0])
                self.missing_handled.add(node.id)
                node.id = twin
        return True

    def _tested_by(self, node: ast.AST) -> set[str]:
        """The columns of which `node` asks whether they are missing."""
        if not isinstance(node, ast.Call) or (subject := self._subject(node)) is None:
            return set()
        name = _name(node)
        if name in _TESTS or (name == "isin" and _has_missing(self._keys(node))):
            return self._columns(subject)
        return set()

    def _fills(self, node: ast.Call) -> bool:
        name, subject = _name(node), self._subject(node)
        if subject is None or subject is not getattr(node.func, "value", None):
            return name == "nan_to_num"
        if name in ("where", "mask"):
            return bool(_arguments(node, "other", 1))
        return name in _FILLERS or (
            name in _LOOKING_UP and _has_missing(self._keys(node))
        )

    def _subject(self, node: ast.Call) -> ast.expr | None:
        """What a call works on: a method's object, or a function's first argument."""
        if isinstance(node.func, ast.Attribute) and self._columns(node.func.value):
            accessor = getattr(node.func.value, "attr", None) in _CONVERTING
            return None if accessor else node.func.value
        return node.args[0] if node.args and self._columns(node.args[0]) else None

    def _keys(self, node: ast.Call) -> list[Any]:
        """The values that a lookup seeks."""
        given = _arguments(node, "to_replace", 0)
        keys = self._sought(given[0]) if given else []
        self.constants += keys
        if any(keyword.arg == "regex" for keyword in node.keywords):
            return ["" if _matches_blank(key) else key for key in keys]
        return keys

    def _sought(self, node: ast.expr) -> list[Any]:
        """The values that a constant spells out; none if it has to be computed."""
        calls = {_name(x) for x in ast.walk(node) if isinstance(x, ast.Call)}
        if self._columns(node) or calls - {"float"}:
            return []
        value = self._scope.evaluate(self._term.name, node, {})
        if isinstance(value, (list, tuple, set, Mapping)):
            return list(value)
        return [value] if pd.api.types.is_scalar(value) else []

    def _columns(self, node: ast.AST) -> set[str]:
        names = {x.id for x in ast.walk(node) if isinstance(x, ast.Name)}
        names |= {self.with_blanks[x][0] for x in names & self.with_blanks.keys()}
        return names & self._term.columns.keys()


def _is_reduction(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Attribute):
        return False
    if any(keyword.arg == "axis" for keyword in node.keywords):
        return False
    if getattr(node.func.value, "id", "") in ("np", "numpy"):
        return node.func.attr in _NUMPY_REDUCTIONS
    before = {getattr(x, "attr", "") for x in ast.walk(node.func.value)}
    return node.func.attr in _REDUCTIONS and not before & _WINDOWS


def _about_own_row(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes that do not merely go into a summary of all rows."""
    if not _is_reduction(node):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _about_own_row(child)


def _hook(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Attribute(ast.Name(HOOKS), name), list(arguments), [])


def _name(call: ast.Call) -> str:
    return getattr(call.func, "attr", getattr(call.func, "id", ""))


def _arguments(call: ast.Call, keyword: str, position: int) -> list[ast.expr]:
    """The one argument given by that keyword or at that position, if there is one."""
    named = [x.value for x in call.keywords if x.arg == keyword]
    return call.args[position : position + 1] + named


def _has_missing(values: list[Any]) -> bool:
    return any(pd.api.types.is_scalar(x) and pd.isna(x) for x in values)


def _matches_blank(pattern: Any) -> bool:
    try:
        return re.fullmatch(pattern, "") is not None
    except (TypeError, re.error):
        return False
