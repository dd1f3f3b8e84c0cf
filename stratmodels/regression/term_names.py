"""What the text of a formula's factor, or failing that a term's name, says about it."""

from __future__ import annotations

import ast
import re

LEVEL = re.compile(r"(.+?)\[T\.(.*)\]", re.DOTALL)
# A factor with any coding, such as "C(x, Sum)[S.0]".
_CODED = re.compile(r"(.+?)\[(.*)\]", re.DOTALL)


def tidy(name: str) -> str:
    """One spelling of an expression: patsy and formulaic quote and space it apart."""
    node = _parsed(name)
    return name if node is None else ast.unparse(node)


def variable_in(factor: str) -> str:
    """For "C(Q('x'), Treatment(2))", "x"."""
    if (node := _parsed(factor)) is None:
        return factor
    node = _unwrapped(node)
    return _quoted(node) or ast.unparse(node)


def mentioned_in(factor: str) -> set[str]:
    """The variables that a factor reads, without the functions that it calls."""
    if (parsed := _parsed(factor)) is None:
        return {factor}
    nodes = list(ast.walk(_unwrapped(parsed)))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    functions = {id(part) for call in calls for part in ast.walk(call.func)}
    names = {n.id for n in nodes if isinstance(n, ast.Name) and id(n) not in functions}
    return names | set(filter(None, map(_quoted, calls)))


def factor_of(name: str) -> str:
    """For "C(x)[T.1]", "C(x)". A product of terms stays as it is."""
    if len(parts_of(name)) > 1:
        return name
    return match[1] if (match := LEVEL.fullmatch(name)) else name


def aliases(name: str) -> set[str]:
    """For "C(x)[T.1]", both "C(x)" and "x". Nothing for a product of terms."""
    if len(parts_of(name)) > 1:
        return set()
    return {tidy(factor_of(name)), variable_in(factor_of(name))}


def parts_of(name: str) -> list[str]:
    """Split a product at each colon that follows a whole term.

    Labels stand in a name unescaped, so their brackets cannot be counted.
    """
    parts, start = [], 0
    for colon in re.finditer(":", name):
        if _is_whole(name[start : colon.start()]):
            parts.append(name[start : colon.start()])
            start = colon.end()
    return [*parts, name[start:]]


def _is_whole(text: str) -> bool:
    if match := LEVEL.fullmatch(text) or _CODED.fullmatch(text):
        return _is_balanced(match[1])
    return "[T." not in text and _is_balanced(text)


def _is_balanced(text: str) -> bool:
    return sum(map(text.count, "([")) == sum(map(text.count, ")]"))


def _unwrapped(node: ast.expr) -> ast.expr:
    while isinstance(node, ast.Call) and node.args and _function(node) in ("C", "I"):
        node = node.args[0]
    return node


def _quoted(node: ast.expr) -> str:
    """The name within Q(), or ""."""
    if isinstance(node, ast.Call) and _function(node) == "Q" and node.args:
        first = node.args[0]
        return str(first.value) if isinstance(first, ast.Constant) else ""
    return ""


def _function(call: ast.Call) -> str:
    return getattr(call.func, "id", "")


def _parsed(text: str) -> ast.expr | None:
    try:
        return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError):
        return None
