"""The interaction of two exposures: fitting it, or reading it from a user's model."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_flag, check_option
from stratmodels.estimators.interaction.fit import JointFit
from stratmodels.estimators.interaction.joint_effects import joint_effects
from stratmodels.estimators.interaction.layout import (
    CODING,
    MAX_GLM_STRATA,
    joint_layout,
)
from stratmodels.estimators.interaction.results import InteractionResults
from stratmodels.estimators.model import Model
from stratmodels.messages import Caution
from stratmodels.methods import interaction
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.design import Design, Exposure, joint_exposure
from stratmodels.regression import conditional, glm
from stratmodels.regression.foreign import ForeignFit
from stratmodels.regression.layout import MANY, SMALL, Layout, NoFit
from stratmodels.tables.tables import Tables
from stratmodels.wording import counted

if TYPE_CHECKING:
    from statsmodels.base.model import LikelihoodModelResults


class Interaction(Model):
    """Additive and multiplicative interaction of two exposures: ``y ~ a * b | s``.

    Confidence intervals for RERI and AP are ``"mover"`` or ``"delta"``. To set
    reference levels, pass ``reference={"a": level, "b": level}``.

    Parameters
    ----------
    tables : Tables
        From the ``tables`` of another Interaction. Start with `from_formula`.
    measure : {"rr", "or", "irr"}, optional
        Case-control data need ``"or"``.

    References
    ----------
    - Hosmer and Lemeshow (1992), Epidemiology 3:452-456,
      doi:10.1097/00001648-199209000-00012
    - Zou (2008), Am J Epidemiol 168:212-224, doi:10.1093/aje/kwn104
    - Knol and VanderWeele (2012), Int J Epidemiol 41:514-520, doi:10.1093/ije/dyr218

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oral_cancer")
    >>> model = st.Interaction.from_formula(
    ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
    ... )
    >>> model.fit()
    <Interaction alcohol * smoking (odds ratio): RERI 3.74, multiplicative 0.915>
    """

    _title = "Interaction"
    _measures = ("rr", "or", "irr")
    _n_exposures = 2

    def __init__(self, tables: Tables, measure: str | None = None) -> None:
        super().__init__(tables, measure)
        if not self._design.exposure.factors:
            raise StratModelsError(
                "Interaction needs two exposures, and these tables have one. Use "
                "Interaction.from_formula('y ~ a * b | s', data)."
            )

    def fit(
        self, recode: bool = False, method: str | None = None
    ) -> InteractionResults:
        """Estimate the joint ratios, and the interaction between them.

        Parameters
        ----------
        recode : bool
            Take the cell with the lowest risk as the reference. RERI, AP and S need
            that when an exposure is clearly protective. It can reverse RERI's sign.
        method : {"glm", "conditional"}, optional
            A GLM with a term per stratum, or the likelihood given each stratum's
            events. By default the GLM, unless its terms can be expected to move an odds
            ratio's confidence limit by 0.2 standard errors, there are over 1,000 strata
            or, with counts, 10 or more that have under 30 subjects each.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "y": [20, 10, 40, 50]}
        >>> model = st.Interaction.from_formula("y ~ a * b", data, trials=[100] * 4)
        >>> res = model.fit(recode=True)
        >>> round(float(res.effect["RERI"]), 2)
        -2.0
        """
        if method is not None:
            check_option("method", method, ("glm", "conditional"))
        if check_flag("recode", recode) and self._design.n_groups > 1:
            raise StratModelsError(
                "recode=True could give each by= group another reference. Choose one "
                "for all with reference={exposure: level}."
            )
        fits = []
        for group in range(self._design.n_groups):
            try:
                fits.append(self._fit_group(group, method))
            except NoFit as why:
                reason = f"The joint ratios cannot be estimated. {why}"
                if self._design.groups is None:
                    raise StratModelsError(f"{reason} {self._cells()}") from None
                fits.append(JointFit.failed(reason))
        joint = joint_effects(
            self._design, self._measure.name, fits, recode, self._record
        )
        return InteractionResults(self, joint)

    @staticmethod
    def from_results(
        fit: LikelihoodModelResults, a: str, b: str, *, recode: bool = False
    ) -> InteractionResults:
        """Read the interaction from a fitted statsmodels model, with its covariance.

        Parameters
        ----------
        fit : statsmodels results
            A logit, log-binomial, Poisson or Cox model that holds ``a * b``.
        a, b : str
            The two-level exposures, by variable or by term.
        recode : bool
            As in `fit`.

        Returns
        -------
        InteractionResults
            Its ``model`` is the statsmodels model.

        Examples
        --------
        >>> import stratmodels as st
        >>> import statsmodels.formula.api as smf
        >>> cells = st.datasets.load("oral_cancer")
        >>> data = cells.loc[cells.index.repeat(cells["n"])]
        >>> fit = smf.logit("cancer ~ alcohol * smoking", data).fit(disp=0)
        >>> found = st.Interaction.from_results(fit, "alcohol", "smoking")
        >>> round(float(found.effect["RERI"]), 2)
        3.74
        """
        own = ForeignFit.read(fit)
        if own.is_ordinal:
            raise StratModelsError(
                f"This {own.kind} models an outcome with several levels, so it has no "
                "single event. Code the event 0 and 1, and fit a logit model."
            )
        if not own.measure.endswith("ratio"):
            raise StratModelsError(
                f"This {own.kind} has an identity link, so it has no ratios: its "
                "product term is itself the additive interaction. For RERI, fit a "
                "logit, log-binomial, Poisson or Cox model."
            )
        if own.measure == "mean_ratio":
            raise StratModelsError(
                f"This {own.kind} gives ratios of means, and RERI needs ratios of "
                "risks, odds or rates. Fit a logit, log-binomial, Poisson or Cox model."
            )
        first, second = own.find_exposure(a), own.find_exposure(b)
        if first == second:
            raise StratModelsError(f"{a!r} and {b!r} are one term. Name two exposures.")
        at = [first, second, own.find_product(first, second)]
        if own.separated(at):
            raise StratModelsError(
                f"This {own.kind} has separation, so its ratios mean nothing. Check "
                "that each of the four cells has events, and for odds non-events."
            )
        if not own.converged:
            raise StratModelsError(
                f"This {own.kind} did not converge, so its ratios mean nothing. Fit it "
                "again with a larger maxiter=, or with another method=."
            )
        factors = [_factor(x, own.names[i]) for x, i in ((a, first), (b, second))]
        design = Design(own.outcome, own.event, joint_exposure(*factors))
        events, non_events = own.cell_counts([first, second])
        joint = _joint(fit, at, own.kind, own.warn_about_event())
        joint = replace(joint, events=events, non_events=non_events, df=own.df)
        recode = check_flag("recode", recode)
        if np.isnan(joint.covariance).any():
            raise StratModelsError(
                f"The covariance of this {own.kind} is NaN, so there can be no "
                "confidence intervals. Fit it with another kind of standard error."
            )
        return InteractionResults(
            fit.model, joint_effects(design, own.measure, [joint], recode)
        )

    def _fit_group(self, group: int, method: str | None) -> JointFit:
        whole = joint_layout(self._record, group)
        layout = whole.informing(self._measure)
        objection = self._against_glm(layout)
        if method == "glm" or (method is None and not objection):
            joint = self._fit_glm(whole, layout)
        else:
            notes = []
            if method is None:
                notes.append(f"{objection}, so a conditional model replaces the GLM.")
            if left_out := whole.sizes.any(axis=0).sum() - len(layout.codes):
                lost = counted(left_out, "stratum", "strata")
                notes.append(
                    f"It leaves out {lost} with no information on the effects."
                )
            joint = replace(self._fit_conditional(layout), notes=notes)
        events = layout.events.sum(axis=1)
        if self._measure.person_time:
            return replace(joint, events=events)
        return replace(
            joint, events=events, non_events=layout.sizes.sum(axis=1) - events
        )

    def _against_glm(self, layout: Layout) -> str:
        """Why a term for each stratum will not do, or ""."""
        if bias := layout.bias(self._measure):
            return f"Terms for the strata may inflate log odds ratios by {bias:.1%}"
        small = layout.count_small(self._measure)
        many = len(layout.codes) > MAX_GLM_STRATA or small >= MANY
        return "Strata are many" if many else ""

    def _fit_glm(self, whole: Layout, layout: Layout) -> JointFit:
        fit = glm.fit(whole, self._measure, MAX_GLM_STRATA)
        joint = replace(
            _joint(fit, [-3, -2, -1], f"GLM ({fit.kind})", fit.notes), glm=fit
        )
        small = layout.sizes.sum() < SMALL * len(layout.codes)
        many_small = small and layout.count_small(self._measure) >= MANY
        if layout.bias(self._measure) or (many_small and self._measure.short == "rr"):
            caution = Caution(
                "The strata are too small for a term each.", "Use method='conditional'."
            )
            return replace(joint, caution=caution)
        return joint

    def _fit_conditional(self, layout: Layout) -> JointFit:
        if self._measure.short != "rr":
            rates = self._measure.person_time
            logs, covariance, _ = conditional.maximize(layout, rates)
            kind = "conditional Poisson" if rates else "conditional logit"
            return JointFit(logs, covariance, kind, [])
        if len(layout.codes) < MANY:
            raise NoFit(
                f"Conditional risk ratios need {MANY} or more strata: use method='glm'."
            )
        logs, covariance, df = conditional.risk_ratios(layout)
        return JointFit(
            logs, covariance, "conditional Poisson, robust errors", [], df=df
        )

    def _cells(self) -> str:
        events, sizes = (x[0].sum(axis=1) for x in self._counts.by_level(3))
        a, b = (factor.name for factor in self._design.exposure.factors)
        word = "in" if self._counts.person_time else "of"
        names = ("neither", f"{a} alone", f"{b} alone", "both")
        cells = zip(names, events, sizes, strict=True)
        found = "; ".join(f"{name} {x:,.0f} {word} {n:,.10g}" for name, x, n in cells)
        return f"The events are: {found}. Use coarser exposures or fewer strata."


def _joint(
    fit: LikelihoodModelResults, at: list[int], kind: str, notes: list[str]
) -> JointFit:
    """From the coefficients of a, b and a:b."""
    params, covariance = np.asarray(fit.params), np.asarray(fit.cov_params())
    change = CODING[1:]
    joint = change @ covariance[np.ix_(at, at)] @ change.T
    return JointFit(change @ params[at], joint, kind, notes)


def _factor(name: str, term: str) -> Exposure:
    variable, marked, level = term.partition("[T.")
    if not marked:
        return Exposure(name, 0, (1,), (term,))
    name = variable if name == term else name
    return Exposure(name, f"not {level[:-1]}", (level[:-1],), (term,))


def interaction_from_risks(r00: float, r10: float, r01: float, r11: float) -> pd.Series:
    """Measures of interaction from four published risks or rates, without intervals.

    Parameters
    ----------
    r00, r10, r01, r11 : float
        With neither exposure, the first alone, the second alone, and both, all in
        one unit.

    Returns
    -------
    Series
        The ratios ``RR10``, ``RR01`` and ``RR11``; ``RERI``, ``AP``, ``S`` and
        ``multiplicative``; and in the risks' unit, ``interaction_contrast`` and
        ``expected_additive``. ``S`` is NaN unless the joint excess risk and the sum
        of the separate ones are positive.

    Examples
    --------
    >>> import stratmodels as st
    >>> found = st.interaction_from_risks(0.11, 0.67, 0.95, 4.50)
    >>> found[["RERI", "expected_additive"]].round(2)
    RERI                 27.18
    expected_additive     1.51
    dtype: float64
    """
    risks = []
    for name, given in {"r00": r00, "r10": r10, "r01": r01, "r11": r11}.items():
        risk = as_number(given)
        if risk is None or not 0 <= risk < np.inf or (name == "r00" and risk == 0):
            least = "above 0, as the others are divided by it"
            raise StratModelsError(
                f"{name}={given!r} must be one finite number, "
                f"{least if name == 'r00' else '0 or more'}."
            )
        risks.append(risk)
    ratios, additive = np.divide(risks[1:], risks[0]), risks[1] + risks[2] - risks[0]
    names = ["RR10", "RR01", "RR11", *interaction.ROWS[5:]]
    return pd.Series(
        [*ratios, *interaction.indices(*ratios), risks[3] - additive, additive],
        [*names, "interaction_contrast", "expected_additive"],
    )
