"""statsmodels' GLM and its results, for rows that each stand for many subjects.

statsmodels takes a row for an observation in its likelihood, its counts and its
averages. These subclasses put those right, and refuse what cannot be put right. This
module imports statsmodels, so import it inside functions.
"""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.genmod import generalized_linear_model as statsmodels_glm
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary

from stratmodels.errors import StratModelsError
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import tail_area
from stratmodels.regression.contrasts import of_exposure
from stratmodels.regression.glm_frames import DesignRows, design_rows
from stratmodels.regression.glm_likelihood import Sample
from stratmodels.wording import counted

_OWN_MODEL = "Fit statsmodels' glm() to a row for each subject."
_WEIGHTED = (
    "its weights make a standard population, and are not numbers of subjects, so it "
    "has no likelihood. Compare models with MantelHaenszel(...).fit().fit_glm()."
)
_SHARED_ROWS = (
    "a row stands for all the subjects of a cell who have one outcome, and "
    f"statsmodels would count it once. {_OWN_MODEL}"
)


class NotApplicable(StratModelsError, AttributeError):
    """An AttributeError too, so that statsmodels' own tables leave the figure out."""


def _refuse(name: str, why: str) -> NoReturn:
    raise NotApplicable(f"{name} does not apply to this GLM: {why}")


class GLM(statsmodels_glm.GLM):
    """A GLM that knows the subjects behind its rows, also when it is fitted again."""

    # None in the copies with other columns that statsmodels makes for its own use.
    sample: Sample | None = None
    # Which model it is, what was left out or assumed, and what deserves a warning.
    kind: str = ""
    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()

    @quiet
    def loglike(self, params: FloatArray, scale: float | None = None) -> float:
        if self.sample is None or self.sample.weighted:
            return super().loglike(params, scale)
        linear = self.sample.linear(np.asarray(params))
        return self.sample.loglike(self.family.fitted(linear))

    def fit(self, *args: Any, **options: Any) -> Any:
        if (sample := self.sample) is None:
            return super().fit(*args, **options)
        if sample.weighted and sample.measure.person_time:
            _refuse(
                "Fitting again",
                "statsmodels would treat the weighted person-time as observed, and "
                "give wrong standard errors. Use t_test() or wald_test() on this fit.",
            )
        if sample.by_subject:
            options.setdefault("cov_type", "HC0")
        plain = super().fit(*args, **options)
        robust = plain.cov_type.lower() not in ("nonrobust", "fixed scale")
        if robust and not (sample.by_subject or sample.measure.person_time):
            raise StratModelsError(
                f"cov_type={plain.cov_type!r} would treat each cell of the table as "
                "one subject. For risk ratios with robust errors, use "
                "fit_glm('modified-poisson')."
            )
        found = plain._results  # noqa: SLF001
        found.__class__ = SampleResults
        found._count_subjects()  # noqa: SLF001
        return plain


class SampleResults(statsmodels_glm.GLMResults):
    """A fitted statsmodels GLM of a table's cells.

    `llf`, `llnull`, `aic`, `bic`, the pseudo R-squared, `nobs` and `df_model` are those
    of the same model on a row for each subject. `deviance`, `pearson_chi2`, `df_resid`
    and the residuals are those of the rows that were fitted.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._count_subjects()

    def _count_subjects(self) -> None:
        """Replace statsmodels' counts of rows."""
        self._sample: Sample = self.model.sample
        self.nobs = self._sample.nobs
        self.df_model = self.model.df_model + len(self._sample.left_out.codes)
        # For the denominator of an F test.
        self.df_resid_inference = max(self.nobs - self.df_model - 1, 1)
        self.term_contrasts = of_exposure(self._sample.whole.exposure)

    @property
    def kind(self) -> str:
        """Which model it is, such as "logit"."""
        return self.model.kind

    @property
    def notes(self) -> list[str]:
        """What was left out or assumed, and the cautions."""
        return list(self.model.notes)

    @property
    def cautions(self) -> list[str]:
        """Why its figures may not hold."""
        return list(self.model.cautions)

    # statsmodels' own forms of these three change the warning filters as they run.
    @property
    @quiet
    def bse(self) -> FloatArray:
        # Rounding can take a robust variance of 0 below it.
        return np.sqrt(np.maximum(np.diag(self.cov_params()), 0))

    @property
    @quiet
    def tvalues(self) -> FloatArray:
        return self.params / self.bse

    @property
    def pvalues(self) -> FloatArray:
        df = np.array(self.df_resid_inference, dtype=float) if self.use_t else None
        return tail_area(self.tvalues, df=df)

    def _with_likelihood(self, name: str) -> Sample:
        if self._sample.weighted:
            _refuse(name, _WEIGHTED)
        return self._sample

    def llf_scaled(self, scale: float | None = None) -> float:
        """The log-likelihood. Binomial and Poisson ones have no scale."""
        return self.llf

    @property
    def llf(self) -> float:
        self._with_likelihood("The log-likelihood")
        return self.model.loglike(self.params)

    @property
    def llnull(self) -> float:
        return self._with_likelihood("llnull").null_loglike

    @property
    def null(self) -> FloatArray:
        if self._sample.weighted:
            mean = np.average(self.model.endog, weights=self.model.iweights)
            return np.full(len(self.mu), mean)
        time = 1.0 if self._time is None else self._time
        return np.full(len(self.mu), self._sample.overall) * time

    @property
    def _time(self) -> FloatArray | None:
        logged = getattr(self.model, "exposure", None)
        return None if logged is None else np.exp(logged)

    @property
    def null_deviance(self) -> float:
        """It exceeds `deviance` by the likelihood-ratio statistic, on `df_model`."""
        if self._sample.weighted:
            return self.family.deviance(self._endog, self.null, self._iweights)
        return self.deviance + 2 * (self.llf - self.llnull)

    @property
    def bic(self) -> float:
        return self.bic_llf

    @property
    def bic_deviance(self) -> float:
        sample = self._with_likelihood("bic_deviance")
        n, deviance = sample.n_outcomes, 2 * (sample.saturated_loglike - self.llf)
        return deviance - (n - self.df_model - 1) * np.log(n)

    def info_criteria(
        self, crit: str, scale: float | None = None, dk_params: int = 0
    ) -> float:
        """The "aic", "bic" or "qaic", as in statsmodels."""
        sample = self._with_likelihood(crit.upper())
        if crit.lower() != "bic":
            return super().info_criteria(crit, scale, dk_params)
        size = self.df_model + 1 + dk_params
        return -2 * self.llf + size * np.log(sample.n_outcomes)

    def pseudo_rsquared(self, kind: str = "cs") -> float:
        """Cox and Snell's ("cs") or McFadden's ("mcf"), as in statsmodels."""
        sample = self._with_likelihood("A pseudo R-squared")
        if kind.lower() in ("cs", "lr") or kind.lower().startswith("cox"):
            return -np.expm1(2 * (self.llnull - self.llf) / sample.n_outcomes)
        return super().pseudo_rsquared(kind)

    def _design(
        self, exog: Any, transform: bool | None
    ) -> tuple[DesignRows, pd.Index] | None:
        """None if `exog` is a design matrix already."""
        if transform is False:
            return None
        if hasattr(exog, "to_pandas"):
            exog = exog.to_pandas()
        elif isinstance(exog, Mapping):
            scalars = not any(map(pd.api.types.is_list_like, exog.values()))
            exog = pd.DataFrame([exog] if scalars else dict(exog))
        elif isinstance(exog, pd.Series):
            one_row = exog.index.inferred_type == "string"
            exog = exog.to_frame().T if one_row else exog.to_frame()
        if not isinstance(exog, pd.DataFrame):
            return None
        if list(exog.columns) == self.model.exog_names:
            return None
        return design_rows(self._sample, self.family.link, exog), exog.index

    @quiet
    def predict(
        self,
        exog: Any = None,
        transform: bool = True,
        exposure: Any = None,
        offset: Any = None,
        **options: Any,
    ) -> Any:
        """Risks or rates for a frame with the exposure and the strata, as in the data.

        With ``exposure=``, a rate ratio's GLM predicts events in that person-time. An
        array, or a frame with ``transform=False``, is taken as the design matrix.
        """
        if (found := self._design(exog, transform)) is None:
            return super().predict(exog, False, exposure, offset, **options)
        rows, index = found
        offset = rows.offset + (0.0 if offset is None else np.asarray(offset))
        means = self.model.predict(self.params, rows.exog, exposure, offset, **options)
        return pd.Series(means, index)

    @quiet
    def get_prediction(
        self,
        exog: Any = None,
        exposure: Any = None,
        offset: Any = None,
        transform: bool = True,
        which: str | None = None,
        **options: Any,
    ) -> Any:
        """Predictions with confidence intervals, for what `predict` takes."""
        if options.get("average") and which is None:
            # statsmodels would ignore the request.
            which = "mean"
        found = self._design(exog, transform)
        if exog is None:
            if options.get("average") and options.get("agg_weights") is None:
                _refuse("An average over the rows", "they are cells. Pass your data.")
            # Left to itself, statsmodels fails on a saturated model.
            exog = self.model.data.orig_exog
            exposure = self._time if exposure is None else exposure
        if found is None:
            return super().get_prediction(
                exog, exposure, offset, False, which, **options
            )
        rows, index = found
        if which is not None and rows.left_out.any():
            _refuse(
                "which= or average=",
                "some rows are in strata that the fit left out. Call "
                "get_prediction(frame) alone, or predict(frame).",
            )
        offset = rows.offset + (0.0 if offset is None else np.asarray(offset))
        design = pd.DataFrame(rows.exog, index)
        result = super().get_prediction(
            design, exposure, offset, False, which, **options
        )
        if rows.left_out.any():
            slope = self.family.link.inverse_deriv(result.linpred.predicted_mean)
            result.linpred.var_pred += rows.offset_variance
            result.var_pred += rows.offset_variance * slope**2
        return result

    def get_distribution(
        self,
        exog: Any = None,
        exposure: Any = None,
        offset: Any = None,
        var_weights: Any = 1.0,
        n_trials: Any = 1.0,
    ) -> Any:
        """The distribution of the outcome, for what `predict` takes."""
        if self._sample.by_subject or self._sample.weighted:
            _refuse(
                "get_distribution()",
                "its family only serves to estimate the means. Use predict().",
            )
        mean = np.asarray(self.predict(exog, True, exposure, offset))
        trials = {} if self._sample.measure.person_time else {"n_trials": n_trials}
        return self.family.get_distribution(mean, 1.0, var_weights, **trials)

    def _require_cells(self, name: str) -> None:
        self._with_likelihood(name)
        if self._sample.by_subject:
            _refuse(name, _SHARED_ROWS)

    def get_hat_matrix_diag(self, observed: bool = True) -> FloatArray:
        """The leverage of each cell."""
        self._require_cells("Leverage or influence")
        return super().get_hat_matrix_diag(observed)

    def score_test(self, *args: Any, **options: Any) -> Any:
        """statsmodels' score test, for further columns with a value for each cell."""
        self._require_cells("score_test()")
        return super().score_test(*args, **options)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        *args: Any,
        **options: Any,
    ) -> Any:
        """A test of each coefficient, then of all the levels or strata of a term."""
        fitted, width = self._sample.fitted, len(self.params)
        first_level, rows = width - len(fitted.terms), np.eye(width)
        joint = []
        # The strata that were left out have no coefficient to test.
        if first_level > 2 and not len(self._sample.left_out.codes):
            joint.append((fitted.strata_term, rows[1:first_level]))
        if len(fitted.terms) > 1 and not fitted.exposure.factors:
            joint.append((fitted.exposure.name, rows[first_level:]))
        joint += extra_constraints or []
        return super().wald_test_terms(skip_single, joint, *args, **options)

    def get_margeff(self, *args: Any, **options: Any) -> NoReturn:
        """Refused: statsmodels would average over cells, and not over subjects."""
        _refuse(
            "get_margeff()",
            "statsmodels would average over its cells, and not over their subjects. "
            "Use Standardized with measure='rd' or 'ird', or average predict(data).",
        )

    def t_test_pairwise(self, *args: Any, **options: Any) -> NoReturn:
        """Refused: it needs a statsmodels formula."""
        _refuse(
            "t_test_pairwise()",
            "it needs a statsmodels formula. Give t_test() a row for each pair.",
        )

    def plot_added_variable(self, *args: Any, **options: Any) -> NoReturn:
        """Refused: statsmodels would give all cells the same weight."""
        _refuse(
            "plot_added_variable()",
            f"statsmodels would ignore the sizes of its cells. {_OWN_MODEL}",
        )

    def plot_ceres_residuals(self, *args: Any, **options: Any) -> NoReturn:
        """Refused: no term is continuous."""
        _refuse(
            "plot_ceres_residuals()",
            "it smooths over a continuous term, and every term here is 0 or 1.",
        )

    def remove_data(self) -> None:
        """Drop the rows. The table stays, for the likelihood and `predict`."""
        # In statsmodels 0.14, the GLM's own method calls itself forever in a subclass.
        self._data_attr += ["_endog", "_n_trials"]
        # The summary needs these two, which are kept once they have been read.
        _ = self.deviance, self.pearson_chi2
        LikelihoodModelResults.remove_data(self)

    def _remarks(self) -> list[str]:
        sample = self._sample
        rows = "subjects" if sample.by_subject else "cells"
        if sample.weighted:
            said = "The rows are weighted to a standard, so there is no likelihood."
        else:
            whole = counted(sample.n_outcomes, "subject")
            if sample.measure.person_time:
                cells = counted(sample.n_outcomes, "cell")
                whole = f"{counted(sample.nobs, 'event')} in {cells} of person-time"
            said = (
                f"The likelihood is that of {whole}. The deviance, Pearson chi2 and "
                f"residual df are those of the {rows} in the fit."
            )
        if hasattr(self, "constraints"):
            said += " The model was fitted under linear constraints."
        return textwrap.wrap(" ".join([said, *self.notes]), 78)

    def summary(
        self,
        yname: str | None = None,
        xname: list[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Summary:
        """statsmodels' summary, with a note on what its figures count."""
        left = [
            ("Dep. Variable:", None),
            ("Model:", None),
            ("Model Family:", [type(self.family).__name__]),
            ("Link Function:", [type(self.family.link).__name__]),
            ("Method:", [self.method]),
            ("Date:", None),
            ("Time:", None),
            ("No. Iterations:", [str(self.fit_history["iteration"])]),
            ("Covariance Type:", [self.cov_type]),
        ]
        right = [
            ("No. Observations:", [str(self._sample.n_outcomes)]),
            ("Df Residuals:", None),
            ("Df Model:", None),
            ("Scale:", [f"{self.scale:#8.5g}"]),
            ("Deviance:", [f"{self.deviance:#8.5g}"]),
            ("Pearson chi2:", [f"{self.pearson_chi2:#6.3g}"]),
        ]
        if not self._sample.weighted:
            right.insert(4, ("Log-Likelihood:", None))
            right.append(("Pseudo R-squ. (CS):", [f"{self.pseudo_rsquared():#6.4g}"]))
        title = title or "Generalized Linear Model Regression Results"
        found = Summary()
        found.add_table_2cols(self, title, left, right, yname, xname)
        found.add_table_params(self, yname, xname, alpha, self.use_t)
        found.add_extra_txt(self._remarks())
        return found

    def summary2(
        self,
        yname: str | None = None,
        xname: list[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> summary2.Summary:
        """statsmodels' other summary, with a note on what its figures count."""
        found = summary2.Summary()
        found.add_base(self, alpha, float_format, title, xname, yname)
        found.add_text(" ".join(self._remarks()))
        return found
