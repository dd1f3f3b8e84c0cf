"""What every estimator shares: its tables, its measure, and `from_formula`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option, warn_about_inference
from stratmodels.estimators.fit_keywords import explain_keywords
from stratmodels.estimators.group_model import GroupModel
from stratmodels.inference import (
    association,
    cautions,
    group_totals,
    homogeneity,
    impact,
    modification,
    study_design,
    trend,
)
from stratmodels.inference.fit import EstimatorInfo, Fit, Rule, Tests
from stratmodels.messages import filled
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import PooledEffect
from stratmodels.methods.measures import Measure, get_measure
from stratmodels.reading.keywords import refuse_keywords
from stratmodels.reading.request import Request, caller_environment
from stratmodels.reading.survey import Survey
from stratmodels.regression import checks
from stratmodels.tables.from_formula import read_tabulation
from stratmodels.tables.labels import weights_by_label
from stratmodels.tables.tables import Tables, record_of, tables_of

_Model = TypeVar("_Model", bound="Model")
_INDEPENDENT_SUBJECTS = Tests(
    association.test, trend.test, homogeneity.test, modification.test
)


class Model(GroupModel):
    """The base of all estimators, which take the same arguments.

    Parameters
    ----------
    tables : Tables
        The counts. For a formula and data, use `from_formula`.
    measure : str, optional
        ``"odds_ratio"``, ``"risk_ratio"``, ``"risk_difference"``, ``"rate_ratio"`` or
        ``"rate_difference"``; or ``"or"``, ``"rr"``, ``"rd"``, ``"irr"``, ``"ird"``.
        By default the estimator's first that suits the data.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26])
    >>> st.MantelHaenszel(tables, measure="rr")
    <MantelHaenszel risk ratio on counts: 2 strata, 106 subjects>
    """

    _title: ClassVar[str]
    _measures: ClassVar[tuple[str, ...]] = ("or", "rr", "rd", "irr", "ird")
    _n_exposures: ClassVar[int] = 1
    # False if the estimate averages effects that may differ between strata.
    _common_effect: ClassVar[bool] = True
    _takes_survey: ClassVar[bool] = False

    @explain_keywords
    def __init__(self, tables: Tables, measure: str | None = None) -> None:
        name = type(self).__name__
        if not isinstance(tables, Tables):
            raise StratModelsError(
                f"{name}() takes Tables, not {type(tables).__name__}. Use "
                f"{name}.from_formula(formula, data), or build Tables with "
                "from_counts, from_rates or from_array."
            )
        self._tables, self._record = tables, record_of(tables)
        if self._record.survey and not self._takes_survey:
            raise StratModelsError(
                f"{name} needs independent subjects, so it cannot allow for a survey "
                "design. Use MantelHaenszel or Standardized. To see whether a second "
                "exposure changes the effect, pass it as by= and call "
                "test_modification()."
            )
        self._counts, self._design = self._record.counts, self._record.design
        self._measure = self._choose(measure)
        if note := study_design.case_control_note(self._record, self._measure):
            self._design = replace(self._design, notes=(*self._design.notes, note))
            self._record = replace(self._record, design=self._design)
            if measure is None:
                warn_about_inference(note)

    def __init_subclass__(cls) -> None:
        if "fit" in vars(cls):
            cls.fit = explain_keywords(vars(cls)["fit"])

    @classmethod
    def from_formula(
        cls: type[_Model],
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        measure: str | None = None,
        freq_weights: Any = None,
        trials: Any = None,
        person_time: Any = None,
        event: Any = None,
        reference: Any = None,
        by: str | Sequence[str] | None = None,
        survey: Survey | None = None,
        missing: str = "drop",
        eval_env: Any = 0,
        **unknown: Any,
    ) -> _Model:
        """Build the model from ``outcome ~ exposure | stratum`` and data.

        Takes `measure`, and the arguments of `Tables.from_formula`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oc_mi")
        >>> st.MantelHaenszel.from_formula("mi ~ oc | age", data, freq_weights="n")
        <MantelHaenszel odds ratio on counts: 4 strata, 1,571 subjects>
        """
        refuse_keywords(unknown, cls.from_formula)
        if measure is not None:
            get_measure(measure)
        request = Request(
            formula,
            subset,
            freq_weights,
            trials,
            person_time,
            event,
            reference,
            by,
            missing,
            caller_environment(eval_env),
            survey,
        )
        return cls(tables_of(read_tabulation(request, data, cls._n_exposures)), measure)

    @property
    def tables(self) -> Tables:
        """The counts."""
        return self._tables

    @property
    def measure(self) -> str:
        """The measure's full name, such as ``"odds_ratio"``."""
        return self._measure.name

    @property
    def endog_names(self) -> str:
        """The outcome's name."""
        return self._design.outcome

    @property
    def exog_names(self) -> list[str]:
        """The exposure's terms, as a GLM names them."""
        return list(self._design.exposure.terms)

    def _choose(self, name: str | None) -> Measure:
        own, person_time = type(self).__name__, self._counts.person_time
        suited = [
            measure
            for measure in map(get_measure, self._measures)
            if measure.person_time == person_time
        ]
        if not suited:
            raise StratModelsError(
                f"{own} needs counts of subjects, but the data are person-time. Use "
                "MantelHaenszel, MiettinenNurminen for a score confidence interval, or "
                "ConditionalMLE for an exact interval of a rate ratio."
            )
        if name is None:
            return suited[0]
        measure, names = get_measure(name), [m.name for m in suited]
        if measure.person_time != person_time:
            need = (
                "needs counts of subjects, but the data are person-time"
                if person_time
                else "needs person-time: pass person_time=, or use Tables.from_rates"
            )
            listed = ", ".join(map(repr, names))
            raise StratModelsError(
                f"measure={name!r} {need}. These data suit {listed}."
            )
        check_option("measure", measure.name, names, at=f"for {own}")
        return measure

    def _start(
        self,
        estimate: PooledEffect,
        wald_rules: Callable[[Fit, PooledEffect], list[Rule]] | None = None,
    ) -> Fit:
        """A fit with Wald limits and the usual tests, for an estimator to add to.

        `wald_rules` are the estimator's own, as `cautions.of_wald` takes them.
        """
        estimator = EstimatorInfo(
            type(self).__name__, self._title, self._measures, self._common_effect
        )
        return Fit(
            estimator=estimator,
            tables=self._record,
            measure=self._measure,
            estimate=estimate,
            tests=_INDEPENDENT_SUBJECTS,
            cross_checks=(checks.stratified_table, checks.glm),
            glm=checks.fit_glm,
            find_cautions=cautions.on_limits,
            caution_rules={
                "wald": partial(cautions.of_wald, wald_rules),
                "score": cautions.of_score,
            },
            group_levels=group_totals.exact_levels,
            population_fraction=impact.common_fraction if self._common_effect else None,
        )

    def _weights(
        self, argument: str, given: Any, schemes: Sequence[str]
    ) -> str | FloatArray:
        """The name of a scheme, or an (M, K) array from a mapping of stratum labels."""
        if isinstance(given, str):
            return check_option(argument, given, schemes)
        if not isinstance(given, (Mapping, pd.Series)):
            raise StratModelsError(
                f"{argument} must be one of {', '.join(map(repr, schemes))}, or a "
                f"mapping {{stratum label: weight}}; not {type(given).__name__}."
            )
        weights = weights_by_label(argument, given, self._record.labels)
        return np.append(weights, 0.0)[self._record.stratum_codes]

    def _refuse(self, strata: BoolArray, message: str) -> list[Rule]:
        """Raise if any of `strata` is marked; in a batch, fail those comparisons alone.

        The strata's names replace ``{strata}`` in the message.
        """
        if not strata.any():
            return []
        message = filled(message, "{strata}", self._record.name_strata(strata))
        if self._design.groups is None:
            raise StratModelsError(message)
        return [(strata.sum(axis=-1) > 0, message)]

    def __repr__(self) -> str:
        name, title = type(self).__name__, self._measure.title
        return f"<{name} {title} on {self._record.headline()}>"
