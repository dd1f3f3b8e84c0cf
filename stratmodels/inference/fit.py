"""`Fit`: all that an estimator found, and the ways it offers to find more.

Functions stand in it as data. Each is a module's own function or a `functools.partial`
of one, never a lambda, so that results pickle.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from stratmodels.inference import level_contrasts
from stratmodels.inference.estimates import WALD, Estimates, LimitMethod, by_group
from stratmodels.inference.named_test import NamedTest
from stratmodels.methods.arrays import Array, FloatArray, TextArray
from stratmodels.methods.counts import Counts, PooledEffect, Statistic
from stratmodels.methods.measures import Measure
from stratmodels.methods.zero_cells import Strata
from stratmodels.reading.design import Design
from stratmodels.tables.tabulation import Tabulation

# The comparisons that a sentence holds for, and the sentence.
Rule: TypeAlias = tuple[Array, str]


class EstimatorInfo(NamedTuple):
    name: str
    title: str
    # The short names of the measures that it can estimate.
    measures: tuple[str, ...]
    # False if the estimate averages effects that may differ between strata.
    common_effect: bool


class AssociationOptions(NamedTuple):
    method: str | None = None
    correction: bool = False
    alternative: str = "two-sided"
    value: float | None = None


class HomogeneityOptions(NamedTuple):
    method: str | None = None
    zero_cells: str | None = None
    draws: int = 20_000
    seed: int = 0
    progress: bool = False


class ModificationTest(Protocol):
    def __call__(self, fit: Fit, method: str | None = None) -> NamedTest: ...


class Tests(NamedTuple):
    """The tests that suit the way the subjects were sampled."""

    association: Callable[[Fit, AssociationOptions], NamedTest]
    # From the scores and the alternative.
    trend: Callable[[Fit, Any, str], NamedTest]
    homogeneity: Callable[[Fit, HomogeneityOptions], NamedTest]
    modification: ModificationTest


class OwnTest(NamedTuple):
    """A test of association that belongs to one estimator."""

    title: str
    # From the link-scale null value and the alternative. By default, the test that the
    # limits of the same name invert.
    run: Callable[[float, str], Statistic] | None = None


class ExtraColumn(NamedTuple):
    """A further number for each comparison, for `summary_frame` and the summary."""

    column: str
    label: str
    values: FloatArray
    # Whether the summary shows it as a percentage.
    is_share: bool = False


class Check(NamedTuple):
    """A row of `cross_check`."""

    source: str
    quantity: str
    ours: float
    theirs: float
    expected: str
    agrees: bool
    note: str


# Gives the checks of one comparison.
CrossCheck: TypeAlias = Callable[["Fit", int], Iterator[Check]]


def _unknown_between_levels(fit: Fit) -> FloatArray:
    design = fit.design
    shape = design.n_groups, design.n_levels, design.n_levels
    return by_group(np.full(shape, np.nan), design.disjoint_groups)


@dataclass(frozen=True, eq=False)
class Fit:
    """Comparisons run group by group and, within a group, level by level."""

    estimator: EstimatorInfo
    tables: Tabulation
    measure: Measure
    estimate: PooledEffect
    tests: Tests
    cross_checks: Sequence[CrossCheck]
    # Fits the matching statsmodels GLM, or the kind that is named.
    glm: Callable[[Fit, str | None], Any]
    # From a method's name, why each comparison's limits may not hold, or "".
    find_cautions: Callable[[Fit, str], Array]
    # From alpha, each level's crude risk or rate and its limits, the reference's first.
    group_levels: Callable[[Fit, float], Array]
    # The estimator's rules for each method's limits, which `find_cautions` applies.
    caution_rules: Mapping[str, Callable[[Fit], list[Rule]]] = field(
        default_factory=dict
    )
    # Further notes, if they take work and can wait until they are read.
    deferred_notes: Callable[[Fit], list[str]] | None = None
    # The arguments of `fit`, and what the summary's header says about them.
    options: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, str] = field(default_factory=dict)
    # What tells the fit from others of its estimator, in `compare`.
    variant: tuple[str, ...] = ()
    notes: Sequence[str] = ()
    # The comparisons that have no estimate, and why.
    failures: Sequence[Rule] = ()
    # Those that have an estimate but no standard error, and why.
    without_errors: Sequence[Rule] = ()
    # The strata after a rule for zero cells, if the estimator has one.
    strata: Strata | None = None
    # The first is the default.
    methods: Mapping[str, LimitMethod] = field(default_factory=lambda: {"wald": WALD})
    df: FloatArray | None = None
    covariance: Callable[[Fit], Array] = _unknown_between_levels
    # The first is the default; without any, that is the Cochran-Mantel-Haenszel test.
    own_tests: Mapping[str, OwnTest] = field(default_factory=dict)
    # The estimator's classical test of homogeneity, if not the measure's.
    own_homogeneity: str | None = None
    # Whether the estimator suits the crude table too. Otherwise Mantel-Haenszel does.
    own_crude: bool = False
    # The log of 1 less the population attributable fraction, and its variance.
    population_fraction: Callable[[Fit], tuple[Array, Array]] | None = None
    extra_columns: Sequence[ExtraColumn] = ()
    # Further rows of the summary: from alpha, each comparison's estimate and limits.
    effects: Mapping[str, Callable[[Fit, float], Array]] = field(default_factory=dict)
    # From alpha, each group's standardized risk or rate, standard error and limits.
    standardized: Callable[[Fit, float], dict[str, Array]] | None = None
    _cautions: dict[str, Array] = field(default_factory=dict, init=False)

    @property
    def counts(self) -> Counts:
        return self.tables.counts

    @property
    def design(self) -> Design:
        return self.tables.design

    @property
    def index(self) -> pd.Index:
        return self.estimates.index

    @property
    def size(self) -> int:
        """The number of comparisons."""
        return len(self.estimate.params)

    @property
    def stratum_counts(self) -> Counts:
        """The counts that each stratum's own estimate comes from."""
        return self.counts if self.strata is None else self.strata.counts

    @cached_property
    def estimates(self) -> Estimates:
        params = self.estimate.params
        for failed, _ in self.failures:
            params = np.where(failed, np.nan, params)
        return Estimates(
            estimator=self.estimator.name,
            labels=self.design.comparison_index(),
            params=params,
            variance=self.estimate.variance,
            logged=self.measure.is_ratio,
            methods=self.methods,
            df=self.df,
            covariance=partial(self.covariance, self),
            contrast_cautions=partial(
                level_contrasts.cautions, self.tables, self.measure, self.estimate
            ),
            name=self._name(),
            measure=self.measure.name,
            terms=self.design.exposure.terms,
        )

    @cached_property
    def homogeneity(self) -> NamedTest:
        """The default test."""
        return self.tests.homogeneity(self, HomogeneityOptions())

    @property
    def inverted_tests(self) -> dict[str, str]:
        """The titles of the estimator's own tests, which its limits invert."""
        titles = {name: own.title for name, own in self.own_tests.items()}
        return titles | {
            k: x.test_title for k, x in self.methods.items() if x.test_title
        }

    def cautions(self, method: str | None = None) -> TextArray:
        method = self.estimates.choose(method)
        if method not in self._cautions:
            found = self.find_cautions(self, method)
            self._cautions[method] = self.design.with_data_caution(found)
        return self._cautions[method]

    def _name(self) -> str:
        title = self.estimator.title
        if self.variant:
            return f"{title} ({', '.join(self.variant)})"
        return title if self.tables.stratified else f"{title} (crude)"
