"""The results of `Interaction`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference import notes as wording
from stratmodels.methods import interaction
from stratmodels.methods.counts import Array, Counts
from stratmodels.methods.distributions import critical_value
from stratmodels.reading.design import Design, Exposure, joint_exposure
from stratmodels.regression import checks
from stratmodels.report.document import Summary
from stratmodels.report.interaction import summarize
from stratmodels.report.numbers import plain
from stratmodels.results.coefficients import Estimates
from stratmodels.results.stratified import Results
from stratmodels.tables.tables import Tables, tables_of
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import label_text

_WIDTH = len(interaction.ROWS)


class _NotForInteraction(StratModelsError, AttributeError):
    pass


@dataclass(frozen=True, eq=False)
class JointFit:
    """The three log ratios of one group, against the doubly unexposed."""

    logs: Array
    covariance: Array
    kind: str
    notes: list[str]
    reason: str = ""
    glm: Any = None

    @classmethod
    def failed(cls, reason: str) -> JointFit:
        return cls(np.full(3, np.nan), np.full((3, 3), np.nan), "", [], reason)


class InteractionResults(Estimates):
    """The joint ratios of two exposures, and the measures of their interaction.

    For exposures ``a`` and ``b`` the rows are ``a`` and ``b``, each alone; ``a & b``,
    both together; ``a | b``, the effect of a among those who have b; ``b | a``; and
    ``RERI``, ``AP``, ``S`` and ``multiplicative``. On the link scale, all rows but
    RERI and AP are logs.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oral_cancer")
    >>> joint = st.Interaction.from_formula(
    ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
    ... ).fit()
    >>> joint.effect.round(2)
    alcohol              3.33
    smoking              2.96
    alcohol & smoking    9.04
    alcohol | smoking    3.05
    smoking | alcohol    2.71
    RERI                 3.74
    AP                   0.41
    S                    1.87
    multiplicative       0.91
    dtype: float64
    """

    _methods = ("mover", "delta")

    def __init__(
        self, model: Any, design: Design, ratio: str, fits: list[JointFit], recode: bool
    ) -> None:
        self._ratio = ratio.replace("_", " ")
        # The reference cell, numbered a + 2 * b in the data's own coding.
        self._cell = int(np.argmin(np.append(-1e-9, fits[0].logs))) if recode else 0
        a, b = (
            _reversed(factor) if self._cell & bit else factor
            for factor, bit in zip(design.exposure.factors, (1, 2), strict=True)
        )
        self._fits = []
        for fit in fits:
            logs, covariance = interaction.recode(fit.logs, fit.covariance, self._cell)
            self._fits.append(replace(fit, logs=logs, covariance=covariance))
        found = [interaction.estimates(fit.logs, fit.covariance) for fit in self._fits]
        self._covariances = [covariance for _, covariance in found]
        joint = joint_exposure(a, b)
        within = " | ".join(joint.terms[:2]), " | ".join(joint.terms[1::-1])
        rows = (*joint.terms, *within, *interaction.ROWS[5:])
        if len(set(rows)) < _WIDTH:
            raise StratModelsError(
                "An exposure has the name of a row of the results (RERI, AP, S or "
                "multiplicative). Rename it, or wrap it in C()."
            )
        super().__init__(
            model,
            replace(design, exposure=replace(joint, levels=rows, terms=rows)),
            np.concatenate([params for params, _ in found]),
            np.concatenate([np.diag(covariance) for covariance in self._covariances]),
            np.tile(interaction.LOGGED, len(fits)),
        )

    @property
    def nobs(self) -> int:
        """Subjects, or with person-time events; for a user's own model, its rows."""
        return self.model.tables.nobs if self._counted else len(self.model.endog)

    @property
    def notes(self) -> list[str]:
        """Sentences on whatever was dropped, recoded or assumed."""
        design = self._design
        groups = pd.Index([""]) if design.groups is None else design.groups
        by_group = [[*fit.notes, *self._cautions(fit)] for fit in self._fits]
        said = list(design.notes)
        for text in dict.fromkeys(text for texts in by_group for text in texts):
            marked = np.array([text in texts for texts in by_group])
            said += wording.where(groups, marked, text)
        if self._cell:
            cell = " and ".join(
                f"{factor.name} = {label_text(factor.reference)}"
                for factor in design.exposure.factors
            )
            said.append(f"Recoded: the reference is {cell}, which has the lowest risk.")
        if self._ratio == "odds ratio":
            said.append(
                "From odds ratios, RERI, AP and S describe risks only if the outcome "
                "is rare in the population."
            )
        return said

    @property
    def crude(self) -> InteractionResults:
        """The results for the collapsed table, with the same reference cell."""
        self._need_counts("crude")
        return type(self.model)(self._tables().collapse(), self.model.measure).fit()

    def summary(self, alpha: float = 0.05, *, method: str | None = None) -> Summary:
        """The two-by-two table of effects of Knol and VanderWeele (2012).

        Parameters
        ----------
        alpha, method
            As in `conf_int`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> joint = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... ).fit()
        >>> "RERI" in joint.summary(method="delta").as_text()
        True
        """
        return summarize(self, check_alpha(alpha), self._method(method))

    def fit_glm(self) -> Any:
        """The fitted statsmodels GLM behind these results, in the data's own coding.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> joint = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... ).fit()
        >>> joint.fit_glm().params.index.tolist()
        ['Intercept', 'alcohol', 'smoking', 'alcohol:smoking']
        """
        self._need_counts("fit_glm()")
        if len(self._fits) > 1 or self._fits[0].glm is None:
            raise StratModelsError(
                "No single GLM stands behind these results. Fit one group, with "
                "method='glm'."
            )
        return self._fits[0].glm

    def cross_check(self) -> pd.DataFrame:
        """Compare the three joint ratios with their Mantel-Haenszel estimates.

        The frame is laid out as in `Results.cross_check`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> joint = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... ).fit()
        >>> bool(joint.cross_check()["agrees"].all())
        True
        """
        self._need_counts("cross_check()")
        theirs = MantelHaenszel(self._tables(), self.model.measure).fit().params
        ours = np.arange(len(self._params)).reshape(-1, _WIDTH)[:, :3].ravel()
        rows = [
            checks.close(self, row, "MantelHaenszel", param, "", self._ratio)
            for row, param in zip(ours.tolist(), theirs, strict=True)
        ]
        return pd.DataFrame(rows, theirs.index)

    def plot_interaction(self, *, group: Any = None, ax: Any = None) -> Any:
        """Draw bars that split each cell's ratio into its parts.

        Parameters
        ----------
        group : optional
            The ``by=`` group to draw, if there are several.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> joint = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... ).fit()
        >>> figure = joint.plot_interaction()
        """
        from stratmodels.report.plots import excess_risk

        return excess_risk(self, group, ax)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(Results, name):
            raise AttributeError(f"InteractionResults has no attribute {name!r}")
        raise _NotForInteraction(
            f"{name} belongs to the results for one exposure. Use summary_frame() or "
            "plot_interaction(), or fit MantelHaenszel(res.model.tables) to compare "
            "each joint level with the doubly unexposed."
        )

    def __repr__(self) -> str:
        a, b = (factor.name for factor in self._design.exposure.factors)
        text = f"{len(self._fits):,} groups; see summary_frame()"
        if len(self._fits) == 1:
            reri, ratio = map(plain, self.effect.iloc[[5, 8]])
            text = f"RERI {reri}, multiplicative {ratio}"
        return f"<Interaction {a} * {b} ({self._ratio}): {text}>"

    @property
    def _counted(self) -> bool:
        return isinstance(self.model, Model)

    def _need_counts(self, what: str) -> None:
        if not self._counted:
            raise StratModelsError(
                f"{what} needs the counts, which a fitted model does not have. Use "
                "Interaction.from_formula."
            )

    def _tables(self) -> Tables:
        """The counts, with the reference cell of these results."""
        tables, order = self.model.tables, np.arange(4) ^ self._cell
        events, sizes = (x[:, order] for x in tables._record.counts.by_level(3))
        counts = Counts.from_levels(events, sizes, tables._record.counts.person_time)
        exposure = joint_exposure(*self._design.exposure.factors)
        design = replace(self._design, exposure=exposure)
        return tables_of(
            Tabulation.of(counts, tables._record.labels, design, tables._record.codes)
        )

    def _cautions(self, fit: JointFit) -> list[str]:
        if fit.reason:
            return [fit.reason]
        said = []
        if fit.logs.min() < -1e-9:
            said.append(
                "An exposure is protective: the reference is not the cell with the "
                "lowest risk, so RERI, AP and S can mislead. Pass recode=True."
            )
        if np.isnan(interaction.indices(*np.exp(fit.logs))[2]):
            said.append(_NO_SYNERGY)
        return said

    def _find_limits(self, alpha: float, method: str) -> tuple[Array, Array]:
        lower, upper = super()._find_limits(alpha, method)
        z = float(critical_value(alpha))
        for group, fit in enumerate(self._fits if method == "mover" else []):
            for row, margin in interaction.mover_margins(
                fit.logs, fit.covariance, z
            ).items():
                at = _WIDTH * group + row
                lower[at], upper[at] = self._params[at] + [-1, 1] * margin
        return lower, upper

    def _find_deviates(self, value: float, method: str) -> Array:
        deviates = super()._find_deviates(value, method)
        for group, fit in enumerate(self._fits if method == "mover" else []):
            own = self._params[_WIDTH * group :]
            for row, z in interaction.mover_deviates(
                fit.logs, fit.covariance, own
            ).items():
                deviates[_WIDTH * group + row] = z
        return deviates

    def _covariance_within(self, group: int) -> Array:
        return self._covariances[group]

    def _reasons(self) -> Array:
        reasons = [fit.reason or _NO_SYNERGY for fit in self._fits]
        return np.array(reasons, dtype=object).repeat(_WIDTH)


_NO_SYNERGY = (
    "S does not exist: it needs a positive joint excess risk, and a positive sum of "
    "the separate ones."
)


def _reversed(factor: Exposure) -> Exposure:
    term = f"{factor.name}[T.{label_text(factor.reference)}]"
    return Exposure(factor.name, factor.levels[0], (factor.reference,), (term,))
