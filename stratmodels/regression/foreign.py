"""Reading a statsmodels fit that the user made."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from stratmodels.errors import StratModelsError, warn
from stratmodels.methods.counts import Array
from stratmodels.reading import vocabulary
from stratmodels.reading.coding.levels import meaning
from stratmodels.regression.term_names import LEVEL, aliases, term_key, variables
from stratmodels.wording import listing

_BY_MODEL = {
    "Logit": "odds_ratio",
    "ConditionalLogit": "odds_ratio",
    "Poisson": "rate_ratio",
    "ConditionalPoisson": "rate_ratio",
    "NegativeBinomial": "rate_ratio",
    "PHReg": "hazard_ratio",
}
_NO_INTERCEPT = ("PHReg", "ConditionalLogit", "ConditionalPoisson")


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
        if kind not in _BY_MODEL and (family := getattr(model, "family", None)):
            link = type(family.link).__name__.lower()
            kind = f"{kind} ({type(family).__name__}, {link} link)"
        else:
            link = "identity" if kind in ("OLS", "WLS", "GLS") else ""
        what = getattr(fit, "quantity", None) or _quantity(model, kind)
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
        if kind not in _NO_INTERCEPT and not _spans_a_constant(model.exog):
            raise StratModelsError(
                f"This {kind} has no intercept, so its coefficients do not compare "
                "groups. Fit it with one: use a formula, or sm.add_constant."
            )
        return cls(fit, list(map(str, model.exog_names)), measure, kind)

    @property
    def outcome(self) -> str:
        """The outcome's name, or the first of a binomial model's two columns."""
        names = self.results.model.endog_names
        return str(names[0] if isinstance(names, list) else names)

    @property
    def event(self) -> str:
        level = self._modelled_level()
        return f"{level[1]} = {level[2]}" if level else f"{self.outcome}, as modelled"

    def caution_about_event(self) -> list[str]:
        """Warn if statsmodels picked the event, and may have picked the wrong one."""
        level = self._modelled_level()
        if not level or meaning(level[2]) in vocabulary.EVENT | vocabulary.TRUE:
            return []
        text = (
            f"The {self.kind} takes {self.event} as the event, because it is the first "
            "level. To model the other, code the outcome 0 and 1 and fit again."
        )
        warn(text)
        return [text]

    def _modelled_level(self) -> re.Match[str] | None:
        if not isinstance(self.results.model.endog_names, list):
            return None
        return re.fullmatch(r"(.+?)\[(.*)\]", self.outcome, re.DOTALL)

    def separated(self, positions: list[int]) -> bool:
        """Whether the ratio of one of these 0/1 terms is really 0 or infinite.

        Robust errors stay small when it is, so the data are checked too.
        """
        model = self.results.model
        plain: Any = getattr(self.results, "normalized_cov_params", None)
        for covariance in (self.results.cov_params(), plain):
            if np.ndim(covariance) and (np.diag(covariance)[positions] > 1e6).any():
                return True
        outcome = np.asarray(getattr(model, "status", model.endog), dtype=float)
        weights = getattr(model, "freq_weights", 1) * getattr(model, "var_weights", 1)
        cell = sum(2**i * self.column(at).astype(int) for i, at in enumerate(positions))
        present = np.bincount(cell) > 0
        needed = [outcome, 1 - outcome] if self.measure == "odds_ratio" else [outcome]
        return not all(np.bincount(cell, weights * x)[present].all() for x in needed)

    @property
    def converged(self) -> bool:
        details = getattr(self.results, "mle_retvals", None) or {}
        return bool(details.get("converged", getattr(self.results, "converged", True)))

    def column(self, position: int) -> Array:
        return np.asarray(self.results.model.exog)[:, position]

    def find_terms(self, wanted: list[str]) -> list[int]:
        """The positions of these terms, with or without C() around the variable."""
        keys = {term_key(name) for name in wanted}
        return [i for i, name in enumerate(self.names) if term_key(name) in keys]

    def find_exposure(self, wanted: str) -> int:
        """The position of a 0/1 term, named in full or by its variable."""
        found = [i for i, name in enumerate(self.names) if name == wanted] or [
            i for i, name in enumerate(self.names) if wanted in aliases(name)
        ]
        if not found:
            raise StratModelsError(
                f"The model has no term for {wanted!r} on its own, with treatment "
                f"coding. Its terms are {listing(self.names, len(self.names))}. Fit "
                "it with an intercept and 'a * b'."
            )
        name = self.names[found[0]]
        factor = LEVEL.fullmatch(name)
        if factor and sum(factor[1] in aliases(other) for other in self.names) > 1:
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
        exposures = variables(a) | variables(b)
        for name in (self.names[i] for i in others if i != found[0]):
            if exposures & variables(name):
                raise StratModelsError(
                    f"The term {name!r} also involves an exposure, so the joint ratios "
                    "are not single numbers. Drop it, or fit each group on its own."
                )
        return found[0]


def _quantity(model: Any, kind: str) -> str:
    """Whether the model's fitted values are risks, rates or other means."""
    if "(Binomial," in kind:
        return "risk"
    timed = any(getattr(model, x, None) is not None for x in ("offset", "exposure"))
    if not timed and np.isin(model.endog, (0, 1)).all():
        return "risk"
    return "rate" if "Poisson" in kind or "NegativeBinomial" in kind else "mean"


def _spans_a_constant(exog: Array) -> bool:
    if np.any((np.ptp(exog, axis=0) == 0) & (exog[0] != 0)):
        return True
    ones = np.ones(len(exog))
    return np.allclose(exog @ np.linalg.lstsq(exog, ones, rcond=None)[0], ones)
