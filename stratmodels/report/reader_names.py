"""Terms as a reader writes them, before any label of the user's."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable

import pandas as pd

_NUMBER = r"-?(?:inf|[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)"
_BIN = re.compile(rf"([(\[])({_NUMBER}), ({_NUMBER})([)\]])")
# These say how a variable is coded, and leave it the same variable.
_CODINGS = {"C", "I", "cut", "qcut"}
_SPLINES = {"bs", "cr", "cc"}
_SIGNS = {
    ast.Eq: "=",
    ast.NotEq: "≠",
    ast.GtE: "≥",
    ast.LtE: "≤",
    ast.Gt: ">",
    ast.Lt: "<",
}
_CONJUNCTIONS = {ast.BitAnd: " and ", ast.BitOr: " or "}


def level_from_text(text: str) -> object:
    """The level that a model wrote as `text` in the name of a coefficient."""
    if re.fullmatch(r"-?(0|[1-9][0-9]*)\.0", text):
        return float(text)
    if (found := _BIN.fullmatch(text)) and float(found[2]) <= float(found[3]):
        sides = {"(]": "right", "[)": "left", "[]": "both", "()": "neither"}
        closed = sides[found[1] + found[4]]
        return pd.Interval(float(found[2]), float(found[3]), closed)
    return text


def spellings(term: str) -> list[str]:
    """The term, and then what is left as each C(), I(), Q() or cut() comes off."""
    node, found = _parsed(term), [term]
    while node is not None:
        if (column := _column(node)) is not None:
            return [*found, column]
        found.append(ast.unparse(node))
        node = _inside(node)
    return found


def expression_text(
    term: str, label: Callable[[str], str | None], in_words: bool = False
) -> str:
    """Gives "age > 45" for "I(age>45)", with `label` for each column that has one.

    `in_words` also writes Python's operators and functions as a paper does.
    """
    node = _parsed(term)
    if node is None:
        return term
    whole = node
    while (inside := _inside(node)) is not None:
        node = inside
    relabel = _Relabel(label)
    tree = relabel.visit(node)
    # A column may have a name that only looks like code, such as "age-group".
    is_code = node is not whole or relabel.quoted
    is_code |= relabel.labelled and not isinstance(node, ast.BinOp)
    if in_words and (is_code or _is_spline(tree) or term.startswith("np.")):
        return _in_words(tree)
    return ast.unparse(tree) if is_code else term


def _in_words(node: ast.AST) -> str:
    match node:
        case ast.Constant(str() as text):
            return text
        case ast.Compare(left, [op], [right]) if type(op) in _SIGNS:
            return f"{_in_words(left)} {_SIGNS[type(op)]} {_in_words(right)}"
        case ast.BinOp(ast.Name(name), ast.Pow(), ast.Constant(2)):
            return f"{name} squared"
        case ast.BinOp(left, op, right) if type(op) in _CONJUNCTIONS:
            sides = (
                f"({_in_words(x)})" if isinstance(x, ast.BinOp) else _in_words(x)
                for x in (left, right)
            )
            return _CONJUNCTIONS[type(op)].join(sides)
        case ast.Call(_, [first, *_]) if _is_spline(node):
            return f"{_in_words(first)} (spline)"
        case ast.Call(ast.Attribute(ast.Name("np"), function), [only], []):
            return f"{function}({_in_words(only)})"
    return ast.unparse(node)


def _is_spline(node: ast.AST) -> bool:
    """A spline needs its df or knots, which a column called "bs(mg)" lacks."""
    if not isinstance(node, ast.Call) or _function(node) not in _SPLINES:
        return False
    return len(node.args) + len(node.keywords) > 1


class _Relabel(ast.NodeTransformer):
    def __init__(self, label: Callable[[str], str | None]) -> None:
        self.label, self.labelled, self.quoted = label, False, False

    def visit(self, node: ast.AST) -> ast.AST:
        if (column := _column(node)) is None:
            return self.generic_visit(node)
        label = self.label(column)
        self.labelled |= label is not None
        self.quoted |= isinstance(node, ast.Call)
        return ast.Name(column if label is None else label)


def _parsed(text: str) -> ast.expr | None:
    # Without one of these it is a plain name, which Python might read as a number.
    if not re.search(r"[(<>=]", text):
        return None
    try:
        return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        return None


def _function(node: ast.AST) -> str:
    if not isinstance(node, ast.Call) or not node.args:
        return ""
    return getattr(node.func, "id", "") or getattr(node.func, "attr", "")


def _column(node: ast.AST) -> str | None:
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Call) and _function(node) == "Q":
        first = node.args[0]
        return str(first.value) if isinstance(first, ast.Constant) else None
    return None


def _inside(node: ast.expr) -> ast.expr | None:
    if isinstance(node, ast.Call) and _function(node) in _CODINGS:
        return node.args[0]
    return None
