"""Reading a statsmodels fit that the user made."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.methods.counts import Array
from stratmodels.wording import listing

_BY_MODEL = {
    "Logit": "odds_ratio",
    "ConditionalLogit": "odds_ratio",
    "Poisson": "rate_ratio",
    "ConditionalPoisson": "rate_ratio",
    "NegativeBinomial": "rate_ratio",
    "PHReg": "hazard_ratio",
}
_LEVEL = re.compile(r"(.+?)\[T\.(.*)\]", re.DOTALL)


@dataclass(frozen=True, eq=False)
class ForeignFit:
    results: Any
    names: list[str]
    measure: str
    kind: str

    @classmethod
    def read(cls, fit: Any) -> ForeignFit:
        model: Any = getattr(fit, "model", None)
        if not (hasattr(model, "exog_names") and hasattr(fit, "cov_params")):
            raise StratModelsError(
                f"Expected a fitted model, not {type(fit).__name__}. Call .fit() first."
            )
        kind = type(model).__name__
        if family := getattr(model, "family", None):
            link = type(family.link).__name__.lower()
            kind = f"{kind} ({type(family).__name__}, {link} link)"
        else:
            link = "identity" if kind in ("OLS", "WLS", "GLS") else ""
        timed = any(getattr(model, x, None) is not None for x in ("offset", "exposure"))
        risks = not timed and np.all((model.endog >= 0) & (model.endog <= 1))
        # A Poisson model of fractions has rates; one of 0s and 1s has risks.
        if "Binomial," not in kind:
            risks = risks and np.isin(model.endog, (0, 1)).all()
        what = "risk" if risks or "(Binomial," in kind else "rate"
        measure = {
            "logit": "odds_ratio",
            "log": f"{what}_ratio",
            "identity": f"{what}_difference",
        }.get(link, _BY_MODEL.get(kind))
        if measure is None:
            raise StratModelsError(
                f"The coefficients of this {kind} are neither log ratios nor "
                "differences. Use a logit, log-binomial, Poisson or Cox model."
            )
        if kind == "Poisson":
            measure = f"{what}_ratio"
        return cls(fit, list(map(str, model.exog_names)), measure, kind)

    @property
    def converged(self) -> bool:
        details = getattr(self.results, "mle_retvals", None) or {}
        return bool(details.get("converged", getattr(self.results, "converged", True)))

    def column(self, position: int) -> Array:
        return np.asarray(self.results.model.exog)[:, position]

    def find_terms(self, wanted: list[str]) -> list[int]:
        """The positions of these terms, with or without C() around the variable."""
        keys = {_key(name) for name in wanted}
        return [i for i, name in enumerate(self.names) if _key(name) in keys]

    def find_exposure(self, wanted: str) -> int:
        """The position of a 0/1 term, named in full or by its variable."""
        found = [i for i, name in enumerate(self.names) if name == wanted] or [
            i for i, name in enumerate(self.names) if wanted in _aliases(name)
        ]
        if not found:
            raise StratModelsError(
                f"The model has no term for {wanted!r} on its own, with treatment "
                f"coding. Its terms are {listing(self.names, len(self.names))}. Fit "
                "it with an intercept and 'a * b'."
            )
        name = self.names[found[0]]
        factor = _LEVEL.fullmatch(name)
        if factor and sum(factor[1] in _aliases(other) for other in self.names) > 1:
            raise StratModelsError(
                f"{wanted!r} has more than two levels in the model. Interaction needs "
                "two: combine levels, or fit a subset."
            )
        if len(found) > 1 or not np.isin(self.column(found[0]), (0, 1)).all():
            raise StratModelsError(
                f"The term {name!r} must enter once and be coded 0 and 1. Recode it, "
                "or wrap it in C()."
            )
        return found[0]

    def find_product(self, first: int, second: int) -> int:
        """The position of the two terms' product, their only other allowed use."""
        a, b = self.names[first], self.names[second]
        product = self.column(first) * self.column(second)
        others = [
            i
            for i in range(np.shape(self.results.model.exog)[1])
            if i not in (first, second)
        ]
        found = [i for i in others if np.array_equal(self.column(i), product)]
        if len(found) != 1:
            raise StratModelsError(
                f"The model needs exactly one term for the product of {a!r} and {b!r}. "
                "Fit it with 'a * b'."
            )
        exposures = _variables(a) | _variables(b)
        for name in (self.names[i] for i in others if i != found[0]):
            if exposures & _variables(name):
                raise StratModelsError(
                    f"The term {name!r} also involves an exposure, so the joint ratios "
                    "are not single numbers. Drop it, or fit each group on its own."
                )
        return found[0]


def _aliases(name: str) -> set[str]:
    """For "C(x)[T.1]", both "C(x)" and "x". Nothing for a product of terms."""
    if len(_factors(name)) > 1:
        return set()
    factor = match[1] if (match := _LEVEL.fullmatch(name)) else name
    inner = re.fullmatch(r"C\((.+?)(, .*)?\)", factor)
    variable = inner[1] if inner else factor
    quoted = re.fullmatch(r"Q\(['\"](.*)['\"]\)", variable)
    return {factor, variable, quoted[1] if quoted else variable}


def _key(name: str) -> tuple[str, str]:
    """A term's variable and level, where a bare 0/1 variable has the level 1."""
    match = _LEVEL.fullmatch(name)
    level = match[2] if match else "1"
    variable = min(_aliases(name), key=len, default=name)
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


def _variables(name: str) -> set[str]:
    """The variables that a term's name mentions, without the functions it calls."""
    found = set()
    for factor in _factors(name):
        factor = match[1] if (match := _LEVEL.fullmatch(factor)) else factor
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
