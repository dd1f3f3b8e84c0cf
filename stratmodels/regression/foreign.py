"""Reading a statsmodels fit that the user made."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, warn_about_inference
from stratmodels.messages import Caution
from stratmodels.methods.arrays import Array
from stratmodels.reading import vocabulary
from stratmodels.reading.coding.levels import meaning
from stratmodels.regression import contrasts, foreign_models, sample_size
from stratmodels.regression.contrasts import Contrast, level_key
from stratmodels.regression.model_columns import Column, columns_of
from stratmodels.regression.sample_size import Size
from stratmodels.regression.term_names import tidy
from stratmodels.wording import listing

if TYPE_CHECKING:
    from statsmodels.base.model import LikelihoodModelResults

# A singular value of columns of length 1 that is below this is 0 but for rounding.
_ROUNDING = 1e-11
# A log ratio with a larger variance was still running off when the fit stopped.
_ENDLESS_VARIANCE = 1e6


@dataclass(frozen=True, eq=False)
class ForeignFit:
    results: LikelihoodModelResults
    # Of the terms, without further parameters such as a dispersion.
    columns: list[Column]
    measure: str
    kind: str

    @classmethod
    def read(cls, fit: LikelihoodModelResults) -> ForeignFit:
        foreign_models.check_readable(fit)
        kind, measure = foreign_models.describe(fit.model)
        if is_ours := hasattr(fit, "term_contrasts"):
            # The Gaussian family of a standardized difference would not tell.
            measure = fit.model.sample.measure.name
        return cls(fit, columns_of(fit.model, by_name=is_ours), measure, kind)

    @property
    def names(self) -> list[str]:
        return [column.term for column in self.columns]

    @property
    def is_ours(self) -> bool:
        """Whether `fit_glm` made it."""
        return hasattr(self.results, "term_contrasts")

    @property
    def label(self) -> str:
        return f"GLM ({self.results.kind})" if self.is_ours else self.kind

    @property
    def size(self) -> Size:
        if not self.is_ours:
            return sample_size.size_of(self.results, self.measure)
        # Its rows may lack the strata that say nothing of the effect.
        nobs = round(self.results.nobs)
        return Size(None, nobs) if self.measure.startswith("rate") else Size(nobs, None)

    @property
    def is_ordinal(self) -> bool:
        return self.measure == foreign_models.CUMULATIVE

    @property
    def outcome(self) -> str:
        """The outcome's name, or the first of a binomial model's two columns."""
        names = self.results.model.endog_names
        return str(names[0] if isinstance(names, list) else names)

    @property
    def event(self) -> str:
        if self.is_ours:
            return self.results.model.sample.whole.event
        if self.is_ordinal:
            return f"a higher {self.outcome}"
        if self.measure == "hazard_ratio":
            # Its outcome is the time, and it keeps no name for the status.
            return "a status of 1"
        level = self._modelled_level()
        return f"{level[1]} = {level[2]}" if level else f"{self.outcome}, as modelled"

    @property
    def outcome_order(self) -> list[Hashable]:
        """The values of an ordered outcome, from the lowest up."""
        return list(self.results.model.labels) if self.is_ordinal else []

    @property
    def non_events(self) -> tuple[str, set[str]]:
        """The outcome, and the keys of its levels that do not count as the event."""
        model = self.results.model
        if level := self._modelled_level():
            others = [name[len(level[1]) + 1 : -1] for name in model.endog_names[1:]]
            return level[1], set(map(level_key, others))
        return self.outcome, {"0"}

    def warn_about_event(self) -> list[str]:
        """Warn if statsmodels picked the event, and may have picked the wrong one."""
        level = self._modelled_level()
        if not level or meaning(level[2]) in vocabulary.EVENT | vocabulary.TRUE:
            return []
        text = Caution(
            f"The {self.kind} takes {self.event} as the event, because it is the first "
            "level.",
            "To model the other, code the outcome 0 and 1 and fit again.",
        )
        warn_about_inference(text)
        return [text]

    def _modelled_level(self) -> re.Match[str] | None:
        if not isinstance(self.results.model.endog_names, list):
            return None
        return re.fullmatch(r"(.+?)\[(.*)\]", self.outcome, re.DOTALL)

    def separated(self, positions: list[int]) -> bool:
        """Whether the ratio of one of these two-valued terms is really 0 or infinite.

        Robust errors stay small when it is, so the data are checked too.
        """
        plain: Any = getattr(self.results, "normalized_cov_params", None)
        if hasattr(self.results, "results_constrained"):
            # It belongs to a fit that took no step, or is missing.
            plain = None
        spans = np.array([np.ptp(self.column(at)) for at in positions])
        for covariance in (self.results.cov_params(), plain):
            variances = np.diag(covariance)[positions] if np.ndim(covariance) else 0
            if (variances * spans**2 > _ENDLESS_VARIANCE).any():
                return True
        if self.is_ordinal:
            outcome, _ = self._outcomes()
            return any(_apart(outcome, self.column(at)) for at in positions)
        return self._has_empty_cell(positions)

    def separated_in(self, weights: Mapping[int, float], position: int) -> bool:
        """Whether this term makes an estimable sum of coefficients infinite."""
        if self.is_estimable({position: 1.0}):
            return self.separated([position])
        # With a column for every level, only the differences have finite variances.
        at, steps = list(weights), np.array(list(weights.values()))
        covariance = np.asarray(self.results.cov_params())[np.ix_(at, at)]
        unbounded = steps @ covariance @ steps > _ENDLESS_VARIANCE
        return bool(unbounded) or self._has_empty_cell([position])

    def _has_empty_cell(self, positions: list[int]) -> bool:
        events, non_events = self.cell_counts(positions)
        present = events + non_events > 0
        needed = [events, non_events] if self.measure == "odds_ratio" else [events]
        return not all(counts[present].all() for counts in needed)

    def is_estimable(self, weights: Mapping[int, float]) -> bool:
        """Whether the data fix this sum of coefficients.

        Of terms that repeat others, statsmodels shares out the effect without a word.
        """
        # Constraints can fix what the data do not.
        if self.is_ours or hasattr(self.results, "results_constrained"):
            return True
        lengths, free = self._free_directions
        at = list(weights)
        scaled = np.array(list(weights.values())) / lengths[at]
        moved = np.linalg.norm(free[:, at] @ scaled)
        return bool(moved < _ROUNDING**0.5 * np.linalg.norm(scaled))

    @cached_property
    def _free_directions(self) -> tuple[Array, Array]:
        """Each column's length, and the null space of the columns at length 1."""
        exog = np.asarray(self.results.model.exog, dtype=float)
        lengths = np.linalg.norm(exog, axis=0)
        if (strata := foreign_models.baselines(self.results.model)) is not None:
            # What is constant within each stratum cancels from such a likelihood.
            exog = exog - pd.DataFrame(exog).groupby(strata).transform("mean").values
        triangle = np.linalg.qr(exog, mode="r")
        lengths[lengths == 0] = 1.0
        _, values, directions = np.linalg.svd(triangle / lengths)
        return lengths, directions[np.count_nonzero(values > _ROUNDING) :]

    def cell_counts(self, positions: list[int]) -> tuple[Array, Array]:
        """Events and non-events by these two-valued terms; rates have endless ones."""
        outcome, weights = self._outcomes()
        upper = [self.column(at) > self.column(at).min() for at in positions]
        cell = sum(2**i * column for i, column in enumerate(upper))
        size = 2 ** len(positions)
        events = np.bincount(cell, weights * outcome, size)
        if self.measure in ("odds_ratio", "risk_ratio"):
            return events, np.bincount(cell, weights * (1 - outcome), size)
        return events, np.where(np.bincount(cell, weights, size) > 0, np.inf, 0.0)

    @property
    def share_of_events(self) -> float:
        outcome, weights = self._outcomes()
        if outcome.ndim > 1 or self.is_ordinal:
            return np.nan
        return float(weights @ outcome / weights.sum())

    def _outcomes(self) -> tuple[Array, Array]:
        """Each row's outcome, and the subjects that it stands for."""
        model = self.results.model
        outcome = sample_size.outcomes_of(self.results)
        weights = np.ones(len(outcome))
        for name in ("freq_weights", "var_weights", "n_trials"):
            weights = weights * getattr(model, name, 1)
        return outcome, weights

    @property
    def df(self) -> float:
        """The clusters less 1, if the covariance rests on clusters."""
        clusters = foreign_models.clusters(self.results)
        return np.inf if clusters is None else max(clusters - 1.0, 1.0)

    @property
    def converged(self) -> bool:
        return foreign_models.converged(self.results)

    def column(self, position: int) -> Array:
        return np.asarray(self.results.model.exog)[:, position].astype(float)

    def is_binary(self, position: int) -> bool:
        return len(np.unique(self.column(position))) == 2

    def columns_of(self, variable: str) -> list[int]:
        return [i for i, x in enumerate(self.columns) if x.variable == variable]

    def contrast(self, position: int) -> Contrast:
        """The two levels that a coefficient compares."""
        column = self.columns[position]
        # A GLM made by this package has dummy variables under the exposure's names.
        # The second marks a plain GLM whose exposure was coded here.
        for known in ("term_contrasts", "exposure_contrasts"):
            if column.name in (own := getattr(self.results, known, {})):
                return own[column.name]
        if column.level is not None:
            reference = "" if column.reference is None else level_key(column.reference)
            return Contrast(column.variable, level_key(column.level), reference)
        values = np.unique(self.column(position))
        if len(values) == 2 and np.ptp(values) == 1 and not column.levels:
            return Contrast(column.variable, *map(level_key, values[::-1]))
        return Contrast(column.variable)

    def find_exposure(self, wanted: str) -> int:
        """The position of a 0/1 term, named in full or by its variable."""
        variable, level, _ = contrasts.of_name(str(wanted))
        found = [i for i, x in enumerate(self.columns) if wanted in (x.name, x.term)]
        if not found and not level:
            found = [
                i
                for i, x in enumerate(self.columns)
                if len(x.factors) == 1
                and (x.variable in (wanted, variable) or tidy(x.factors[0]) == variable)
                and not x.lacks_treatment_coding
            ]
        if not found:
            raise StratModelsError(
                f"The model has no term for {wanted!r} on its own, with treatment "
                f"coding. Its terms are {listing(self.names, len(self.names))}. Fit "
                "it with an intercept and 'a * b'."
            )
        name = self.names[found[0]]
        factors = self.columns[found[0]].factors
        if sum(x.factors == factors for x in self.columns) > 1:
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
        others = [i for i in range(len(self.names)) if i not in (first, second)]
        found = [i for i in others if np.array_equal(self.column(i), product)]
        if len(found) != 1:
            raise StratModelsError(
                f"The model needs exactly one term for the product of {a!r} and {b!r}. "
                "Fit it with 'a * b'."
            )
        exposures = self.columns[first].mentions | self.columns[second].mentions
        for column in (self.columns[i] for i in others if i != found[0]):
            if exposures & column.mentions:
                name = column.term
                raise StratModelsError(
                    f"The term {name!r} also involves an exposure, so the joint ratios "
                    "are not single numbers. Drop it, or fit each group on its own."
                )
        return found[0]


def _apart(outcome: Array, column: Array) -> bool:
    """Whether no outcome of one group lies above any outcome of the other."""
    one, other = outcome[column == column.min()], outcome[column > column.min()]
    return bool(one.max() <= other.min() or other.max() <= one.min())
