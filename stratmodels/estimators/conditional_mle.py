"""The conditional maximum-likelihood estimator, with exact limits."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from stratmodels.errors import check_flag
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference import conditional_regression
from stratmodels.inference.conditional_tails import SHARES, TITLES, Exact
from stratmodels.inference.estimates import WALD, LimitMethod
from stratmodels.inference.fit import Fit, OwnTest
from stratmodels.messages import Note, named
from stratmodels.methods import conditional
from stratmodels.regression import checks
from stratmodels.results.stratified import Results


class ConditionalMLE(Model):
    """The common odds ratio or rate ratio, given the margins of each stratum.

    Confidence intervals are ``"exact"``, ``"mid-p"`` or ``"wald"``. It refuses data
    whose exposed events can have more than 5,000,000 totals; use `MantelHaenszel` for
    those.

    Parameters
    ----------
    tables : Tables
    measure : {"or", "irr"}, optional

    References
    ----------
    - Gart (1971), Int Stat Rev 39:148-169.
    - Breslow and Day (1980), Statistical Methods in Cancer Research, volume I.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oc_mi")
    >>> model = st.ConditionalMLE.from_formula(
    ...     "mi ~ oc | age", data, freq_weights="n"
    ... )
    >>> model.fit()
    <Conditional maximum-likelihood odds ratio: oc 4.00 (95% CI 2.23 to 7.02)>
    """

    _title = "Conditional maximum-likelihood"
    _measures = ("or", "irr")

    def fit(self, progress: bool = False, *, joint: bool = False) -> Results:
        """Estimate the common ratio.

        Parameters
        ----------
        progress : bool
            Show a progress bar over the comparisons, here and for exact intervals and
            tests.
        joint : bool
            With three or more exposure levels, put all in one conditional likelihood,
            as conditional logit does. The fit then has Wald confidence intervals,
            `cov_params` has the covariance between levels, and the data may have any
            size. By default, each level is compared with the reference alone, with an
            exact interval.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts(3, 4, 1, 4)
        >>> model = st.ConditionalMLE(tables)
        >>> model.fit()
        <Conditional maximum-likelihood odds ratio: exposure 6.41 (95% CI 0.212 to 626)>
        >>> data = st.datasets.load("esoph")
        >>> formula = "ncases + ncontrols ~ alcgp | agegp"
        >>> model = st.ConditionalMLE.from_formula(formula, data)
        >>> res = model.fit(joint=True)
        >>> res.effect.round(2).tolist()
        [38.47, 4.15, 7.34]
        """
        options = {
            "progress": check_flag("progress", progress),
            "joint": check_flag("joint", joint),
        }
        together = joint and self._design.n_levels > 1
        fit = self._fit_jointly() if together else self._fit_exactly(progress)
        return Results(self, replace(fit, options=options), MantelHaenszel)

    def _fit_exactly(self, progress: bool) -> Fit:
        t = self._counts
        estimate = Exact(t, progress).estimate()
        exact = Exact(t, progress, estimate.params)
        methods = {
            name: LimitMethod(
                partial(exact.limits, name), partial(exact.deviates, name)
            )
            for name in SHARES
        }
        return replace(
            self._start(estimate),
            notes=[self._note_on_levels()] if self._design.n_levels > 1 else [],
            methods={**methods, "wald": WALD},
            own_tests={
                name: OwnTest(title, partial(exact.test, name))
                for name, title in TITLES.items()
            },
            own_crude=bool(
                conditional.outcomes(t.collapsed()).max() <= conditional.MAX_OUTCOMES
            ),
            cross_checks=[checks.conditional_likelihood],
        )

    def _note_on_levels(self) -> str:
        model = "Poisson regression" if self._counts.person_time else "logit"
        return Note(
            f"Each level of {named(self._design.exposure.name)} is compared with the "
            "reference alone, without the other levels' subjects. Conditional "
            f"{model} uses all levels at once and can differ.",
            "fit(joint=True) gives its estimates.",
        )

    def _fit_jointly(self) -> Fit:
        estimate, blocks = conditional_regression.joint_estimate(
            self._counts, self._design.n_levels
        )
        return replace(
            self._start(estimate),
            details={"Levels": "joint"},
            variant=("joint",),
            notes=[
                Note(
                    f"All levels of {named(self._design.exposure.name)} are in one "
                    "conditional likelihood, with Wald confidence intervals. The tests "
                    "of association and homogeneity still compare each level with the "
                    "reference alone.",
                    "So do the exact intervals that you get without joint=True.",
                )
            ],
            covariance=partial(conditional_regression.joint_covariance, blocks),
            find_cautions=conditional_regression.joint_cautions,
            own_crude=True,
            cross_checks=[checks.joint_likelihood],
        )
