"""What the name of a term in a statsmodels fit says about it."""

from __future__ import annotations

import ast
import re

LEVEL = re.compile(r"(.+?)\[T\.(.*)\]", re.DOTALL)


def aliases(name: str) -> set[str]:
    """For "C(x)[T.1]", both "C(x)" and "x". Nothing for a product of terms."""
    if len(_factors(name)) > 1:
        return set()
    factor = match[1] if (match := LEVEL.fullmatch(name)) else name
    inner = re.fullmatch(r"C\((.+?)(, .*)?\)", factor)
    variable = inner[1] if inner else factor
    quoted = re.fullmatch(r"Q\(['\"](.*)['\"]\)", variable)
    return {factor, variable, quoted[1] if quoted else variable}


def term_key(name: str) -> tuple[str, str]:
    """A term's variable and level, where a bare 0/1 variable has the level 1."""
    match = LEVEL.fullmatch(name)
    level = match[2] if match else "1"
    variable = min(aliases(name), key=len, default=name)
    return variable, "1" if level in ("1.0", "True") else level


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
    for factor in _factors(name):
        factor = match[1] if (match := LEVEL.fullmatch(factor)) else factor
        try:
            nodes = list(ast.walk(ast.parse(factor, mode="eval")))
        except SyntaxError:
            found.add(factor)
            continue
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
