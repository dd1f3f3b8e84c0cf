"""The results of `Interaction`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, warn_about_inference
from stratmodels.estimators.interaction import joint_effects
from stratmodels.estimators.interaction.joint_effects import WIDTH, JointEffects
from stratmodels.estimators.interaction.layout import MAX_GLM_STRATA, joint_layout
from stratmodels.estimators.interaction.plots import excess_risk
from stratmodels.estimators.interaction.summary import summarize
from stratmodels.estimators.model import Model
from stratmodels.inference import modification
from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import TextArray
from stratmodels.methods.interaction import RERI
from stratmodels.methods.measures import get_measure
from stratmodels.reading.design import Extent
from stratmodels.regression import checks, glm
from stratmodels.report import canvas
from stratmodels.report.document import Summary, titled
from stratmodels.report.numbers import plain
from stratmodels.report.style import Style, checked_style
from stratmodels.results.base import BaseResults, check_max_rows
from stratmodels.results.hypothesis import HypothesisTest
from stratmodels.results.stratified import Results
from stratmodels.tables.tables import record_of, tables_of
from stratmodels.tables.tabulation import Tabulation
from stratmodels.wording import level_text

if TYPE_CHECKING:
    from statsmodels.base.model import LikelihoodModel

# The estimates of six by= groups.
_USUAL_ROWS = 6 * WIDTH


class _NotForInteraction(StratModelsError, AttributeError):
    pass


class InteractionResults(BaseResults):
    """The joint ratios of two exposures, and the measures of their interaction.

    For exposures ``a`` and ``b`` the rows are ``a`` and ``b``, each alone; ``a & b``,
    both together; ``a | b``, the effect of a among those who have b; ``b | a``; and
    ``RERI``, ``AP``, ``S`` and ``multiplicative``. On the link scale, all rows but
    RERI and AP are logs.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oral_cancer")
    >>> model = st.Interaction.from_formula(
    ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
    ... )
    >>> joint = model.fit()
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

    def __init__(
        self,
        model: Model | LikelihoodModel,
        joint: JointEffects,
    ) -> None:
        super().__init__(joint.estimates)
        self.model: Any = model
        self._joint = joint

    @property
    def nobs(self) -> int:
        """Subjects, or with person-time events; for a user's own model, its rows."""
        if self._joint.tables is None:
            theirs: LikelihoodModel = self.model
            return len(theirs.endog)
        return self._joint.tables.nobs

    @property
    def crude(self) -> InteractionResults:
        """The results for the collapsed table, with the same reference cell."""
        tables = tables_of(self._tables("crude").collapsed())
        return type(self.model)(tables, self.model.measure).fit()

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        max_rows: int | None = _USUAL_ROWS,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """The two-by-two table of effects of Knol and VanderWeele (2012).

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        max_rows : int or None
            The most estimates to show, of which a ``by=`` group has nine. One group is
            always shown, and None shows all.
        title : str, optional
            Replaces the default title.
        style : Style, optional
            The labels, digits and notes to use.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> model = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... )
        >>> joint = model.fit()
        >>> summary = joint.summary(method="delta")
        >>> "RERI" in summary.as_text()
        True
        """
        rows = self._estimates.rows(alpha, method)
        said = joint_effects.all_notes(self._joint, method)
        groups = max(check_max_rows(max_rows) // WIDTH, 1)
        return titled(summarize(self._joint, rows, said, groups), title, style)

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """A tidy row for each term, as in `Results.summary_frame`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> model = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... )
        >>> joint = model.fit()
        >>> frame = joint.summary_frame()
        >>> round(float(frame.loc["RERI", "effect"]), 2)
        3.74
        """
        return self._frame(self._effect_columns(alpha, method, adjust), alpha, method)

    def test_modification(self, method: str | None = None) -> HypothesisTest:
        """Wald's test, for each term, that it is the same in all ``by=`` groups.

        Parameters
        ----------
        method : {"wald"}, optional
            There is no other test of these terms.

        References
        ----------
        - Wald (1943), Trans Am Math Soc 54:426-482,
          doi:10.1090/S0002-9947-1943-0012401-3

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"a": [0, 1] * 4, "b": [0, 0, 1, 1] * 2, "g": list("ffffmmmm")}
        >>> data["y"] = [10, 20, 30, 60, 12, 22, 28, 40]
        >>> model = st.Interaction.from_formula(
        ...     "y ~ a * b", data, trials=[200] * 8, by="g"
        ... )
        >>> res = model.fit()
        >>> test = res.test_modification()
        >>> bool(test.pvalue["RERI"] < 0.05)
        False
        """
        if method is not None:
            modification.check_method(method, ["wald"], "for an interaction's terms")
        return self._test(modification.wald(self._estimates, self._joint.design))

    def fit_glm(self, kind: str | None = None) -> Any:
        """The statsmodels GLM that gave these results, in the data's own coding.

        After a conditional fit, it returns the GLM that was not used, with a warning.

        Parameters
        ----------
        kind : {"modified-poisson"}, optional
            Risk ratios from a Poisson GLM with robust errors instead.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> model = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... )
        >>> joint = model.fit()
        >>> glm = joint.fit_glm()
        >>> glm.params.index.tolist()
        ['Intercept', 'alcohol', 'smoking', 'alcohol:smoking']
        """
        self._tables("fit_glm()")
        if len(self._joint.fits) > 1:
            raise StratModelsError(
                "Each by= group has its own GLM. Fit one group, with subset=."
            )
        measure = get_measure(self.model.measure)
        if glm.asks_for_poisson(kind, measure):
            layout = joint_layout(record_of(self.model.tables), 0)
            return checks.warned(
                glm.fit(layout, measure, MAX_GLM_STRATA, modified_poisson=True)
            )
        (fit,) = self._joint.fits
        if fit.glm is not None:
            return fit.glm
        theirs = self.model.fit(method="glm").fit_glm()
        differs = f"These results come from {fit.kind}, and the GLM's can differ."
        warn_about_inference(" ".join([differs, *theirs.cautions]))
        return theirs

    def cross_check(self) -> pd.DataFrame:
        """Compare the three joint ratios with their Mantel-Haenszel estimates.

        The frame is laid out as in `Results.cross_check`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> model = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... )
        >>> joint = model.fit()
        >>> checks = joint.cross_check()
        >>> bool(checks["agrees"].all())
        True
        """
        tables, ratio = self._tables("cross_check()"), self._joint.ratio
        measure = get_measure(self.model.measure)
        theirs = mantel_haenszel.estimate(tables.counts, measure)
        ours = np.arange(len(self._estimates.params)).reshape(-1, WIDTH)[:, :3].ravel()
        # Here the regression is ours, and is the efficient one.
        excess = theirs.variance - self._estimates.bse[ours] ** 2
        rows = [
            checks.close(self._estimates, row, "MantelHaenszel", ratio, param, more)
            for row, param, more in zip(
                ours.tolist(), theirs.params, excess, strict=True
            )
        ]
        return pd.DataFrame(rows, tables.design.comparison_index())

    def plot_interaction(
        self, *, group: Any = None, ax: Any = None, style: Style | None = None
    ) -> Any:
        """Draw bars that split each cell's ratio into its parts.

        Parameters
        ----------
        group : optional
            The ``by=`` group to draw, if there are several.
        ax : matplotlib Axes, optional
        style : Style, optional

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("oral_cancer")
        >>> model = st.Interaction.from_formula(
        ...     "cancer ~ alcohol * smoking", data, freq_weights="n", measure="or"
        ... )
        >>> joint = model.fit()
        >>> figure = joint.plot_interaction()
        """
        joint, design = self._joint, self._joint.design
        groups = pd.Index([""]) if design.groups is None else design.groups
        at = canvas.choose(groups, group, "group")
        if reason := joint.fits[at].reason:
            raise StratModelsError(f"There is nothing to draw. {reason}")
        rows = slice(at * WIDTH, (at + 1) * WIDTH)
        intervals = self._estimates.intervals(0.05)[rows]
        caution = joint_effects.cautions(joint)[rows][RERI]
        return excess_risk(
            design.exposure.factors,
            joint.ratio,
            intervals,
            caution,
            ax,
            checked_style(style),
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(Results, name):
            raise AttributeError(f"InteractionResults has no attribute {name!r}")
        raise _NotForInteraction(
            f"{name} belongs to the results for one exposure. Use summary_frame() or "
            "plot_interaction(), or fit MantelHaenszel(res.model.tables) to compare "
            "each joint level with the doubly unexposed."
        )

    def _notes(self) -> list[str]:
        return joint_effects.all_notes(self._joint)

    def _adjusted_for(self) -> Sequence[Hashable]:
        tables = self._joint.tables
        return tables.labels.names if tables and tables.stratified else ()

    def _extent(self) -> Extent | None:
        return self._joint.design.extent

    def _estimand(self) -> dict[str, str]:
        design = self._joint.design
        cell = tuple(factor.reference for factor in design.exposure.factors)
        return {"event": design.event, "reference": level_text(cell)}

    def _data_notes(self) -> Sequence[str]:
        return self._joint.design.notes

    def _reasons(self) -> TextArray:
        return joint_effects.reasons(self._joint)

    def _cautions(self, method: str | None) -> TextArray:
        return joint_effects.cautions(self._joint, method)

    def __repr__(self) -> str:
        a, b = (factor.name for factor in self._joint.design.exposure.factors)
        text = f"{len(self._joint.fits):,} groups; see summary_frame()"
        if len(self._joint.fits) == 1:
            reri, ratio = map(plain, self.effect.iloc[[5, 8]])
            text = f"RERI {reri}, multiplicative {ratio}"
        return f"<Interaction {a} * {b} ({self._joint.ratio}): {text}>"

    def _tables(self, what: str) -> Tabulation:
        if self._joint.tables is None:
            raise StratModelsError(
                f"{what} needs the counts, which a fitted model does not have. Use "
                "Interaction.from_formula."
            )
        return self._joint.tables
