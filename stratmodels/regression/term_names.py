"""What the name of a term in a statsmodels fit says about it."""

from __future__ import annotations

import ast
import re

LEVEL = re.compile(r"(.+?)\[T\.(.*)\]", re.DOTALL)


def tidy(name: str) -> str:
    """One spelling of an expression: patsy and formulaic quote and space it apart."""
    node = _parsed(name)
    return name if node is None else ast.unparse(node)


def factor_of(name: str) -> str:
    """For "C(x)[T.1]", "C(x)". A product of terms stays as it is."""
    if len(_factors(name)) > 1:
        return name
    return match[1] if (match := LEVEL.fullmatch(name)) else name


def variable_of(name: str) -> str:
    """For "C(Q('x'), Treatment(2))[T.1]", "x". A product of terms stays as it is."""
    if len(_factors(name)) > 1:
        return name
    if (node := _parsed(factor_of(name))) is None:
        return factor_of(name)
    while isinstance(node, ast.Call) and node.args:
        function, first = getattr(node.func, "id", ""), node.args[0]
        if function == "Q" and isinstance(first, ast.Constant):
            return str(first.value)
        if function not in ("C", "I"):
            break
        node = first
    return ast.unparse(node)


def aliases(name: str) -> set[str]:
    """For "C(x)[T.1]", both "C(x)" and "x". Nothing for a product of terms."""
    if len(_factors(name)) > 1:
        return set()
    return {tidy(factor_of(name)), variable_of(name)}


def _parsed(text: str) -> ast.expr | None:
    try:
        return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError):
        return None


def _factors(name: str) -> list[str]:
    """Split at the colons that lie outside brackets."""
    factors, depth = [""], 0
    for character in name:
        depth += (character in "([") - (character in ")]")
        if character == ":" and depth == 0:
            factors.append("")
        else:
            factors[-1] += character
    return factors


def variables(name: str) -> set[str]:
    """The variables that a term's name mentions, without the functions it calls."""
    found = set()
    for factor in map(factor_of, _factors(name)):
        if (parsed := _parsed(factor)) is None:
            found.add(factor)
            continue
        nodes = list(ast.walk(parsed))
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        functions = {id(part) for call in calls for part in ast.walk(call.func)}
        found |= {
            n.id for n in nodes if isinstance(n, ast.Name) and id(n) not in functions
        }
        found |= {
            ast.unparse(call.args[0]).strip("'\"")
            for call in calls
            if getattr(call.func, "id", "") == "Q" and call.args
        }
    return found
